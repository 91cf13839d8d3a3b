using System;

namespace HrtfPinn
{
    /// <summary>A file, a setting or the native library is wrong. The message says which.</summary>
    public sealed class HrtfException : Exception
    {
        internal HrtfException(string message, Exception cause = null) : base(message, cause) { }
    }
}
