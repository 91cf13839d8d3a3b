using System;
using System.Runtime.InteropServices;

namespace HrtfPinn
{
    /// <summary>Memory that never moves, freed by Dispose or with its owner.</summary>
    internal sealed class NativeMemory : SafeHandle
    {
        const int Alignment = 64; // the fastest for a model's weights

        public NativeMemory(long bytes) : base(IntPtr.Zero, true) =>
            SetHandle(Marshal.AllocHGlobal((IntPtr)(bytes + Alignment)));

        public IntPtr Start => handle + (int)(-handle.ToInt64() & (Alignment - 1));

        public override bool IsInvalid => handle == IntPtr.Zero;

        protected override bool ReleaseHandle()
        {
            Marshal.FreeHGlobal(handle);
            return true;
        }
    }
}
