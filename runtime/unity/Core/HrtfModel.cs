using System;
using System.IO;
using System.Runtime.InteropServices;
using System.Text;

namespace HrtfPinn
{
    /// <summary>A packed model, in any axes. It never changes, so mixers may share it, and it is
    /// freed with the last of them.</summary>
    public sealed class HrtfModel
    {
        internal readonly IntPtr Handle;
        internal readonly Axes Axes;
        readonly NativeMemory weights, memory;

        /// <summary>The name, licence and authors of the measurements.</summary>
        public string Credit { get; }

        /// <param name="packed">The content of a .hrtf file. It is copied.</param>
        /// <param name="name">What an error calls it.</param>
        /// <exception cref="HrtfException">It is no sound model, or the library is missing.
        /// </exception>
        public HrtfModel(byte[] packed, string name = "the model")
        {
            if (packed == null) throw new ArgumentNullException(nameof(packed));
            Native.Load();
            weights = new NativeMemory(packed.Length);
            Marshal.Copy(packed, 0, weights.Start, packed.Length);
            var bytes = (UIntPtr)packed.Length;
            UIntPtr needed = Native.hrtf_model_bytes(weights.Start, bytes);
            memory = new NativeMemory((long)needed);
            int status = Native.hrtf_open_in(weights.Start, bytes, memory.Start, needed, out Handle);
            if (status != 0) throw new HrtfException($"{name}: {Native.Text(status)}");
            var info = Marshal.PtrToStructure<Native.Info>(Native.hrtf_model_info(Handle));
            Axes = (Axes)info.Axes;
            Credit = Utf8(info.Credit);
            GC.KeepAlive(this);
        }

        /// <summary>Opens a .hrtf file.</summary>
        /// <exception cref="HrtfException">It cannot be read, or is no sound model.</exception>
        public static HrtfModel Load(string path)
        {
            byte[] packed;
            try
            {
                packed = File.ReadAllBytes(path);
            }
            catch (Exception error) when (error is IOException || error is ArgumentException
                || error is UnauthorizedAccessException || error is NotSupportedException)
            {
                throw new HrtfException($"cannot read the model '{path}': {error.Message}", error);
            }
            return new HrtfModel(packed, path);
        }

        static string Utf8(IntPtr text)
        {
            int length = 0;
            while (Marshal.ReadByte(text, length) != 0) length++;
            var bytes = new byte[length];
            Marshal.Copy(text, bytes, 0, length);
            return Encoding.UTF8.GetString(bytes);
        }
    }
}
