using System;
using System.Runtime.InteropServices;
using System.Threading;

namespace HrtfPinn
{
    /// <summary>Mono blocks on their way from a source's callback to the listener's. It holds two,
    /// so the callbacks may come in either order, and on different threads.</summary>
    internal sealed class BlockQueue
    {
        readonly float[][] blocks;
        readonly int[] lengths = new int[2];
        int written, read; // they wrap around together

        public BlockQueue(int mostFrames) =>
            blocks = new[] { new float[mostFrames], new float[mostFrames] };

        /// <summary>Adds the mean of the first two channels. False if there is no room.</summary>
        public bool Write(float[] interleaved, int channels, int frames)
        {
            if (written - Volatile.Read(ref read) == 2) return false;
            float[] mono = blocks[written & 1];
            int second = channels > 1 ? 1 : 0;
            for (int frame = 0, i = 0; frame < frames; frame++, i += channels)
                mono[frame] = 0.5f * (interleaved[i] + interleaved[i + second]);
            lengths[written & 1] = frames;
            Volatile.Write(ref written, written + 1);
            return true;
        }

        /// <summary>Moves the oldest block out, and returns its frames: 0 if there is none.
        /// </summary>
        public int Read(IntPtr to)
        {
            if (Volatile.Read(ref written) == read) return 0;
            int frames = lengths[read & 1];
            Marshal.Copy(blocks[read & 1], 0, to, frames);
            Volatile.Write(ref read, read + 1);
            return frames;
        }
    }
}
