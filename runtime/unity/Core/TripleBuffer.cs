using System.Threading;

namespace HrtfPinn
{
    /// <summary>Hands the newest array from one thread to another. Neither ever waits: each owns
    /// one of three, and swaps it for the spare one in a single atomic step.</summary>
    internal sealed class TripleBuffer
    {
        const int Fresh = 4;
        readonly float[][] slots;
        int writing = 0, reading = 1, spare = 2;

        public TripleBuffer(int length) =>
            slots = new[] { new float[length], new float[length], new float[length] };

        /// <summary>For the writer, to fill and then publish.</summary>
        public float[] Draft => slots[writing];

        public void Publish() => writing = Interlocked.Exchange(ref spare, writing | Fresh) & ~Fresh;

        /// <summary>For the reader: the array published last, or null if none is new.</summary>
        public float[] Take()
        {
            if ((Volatile.Read(ref spare) & Fresh) == 0) return null;
            reading = Interlocked.Exchange(ref spare, reading) & ~Fresh;
            return slots[reading];
        }
    }
}
