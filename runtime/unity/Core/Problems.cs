using System.Threading;

namespace HrtfPinn
{
    internal enum Problem { BadBlock, NotStereo, UnequalBlocks, Unheard, FirstStatus }

    /// <summary>What went wrong on the audio thread, which may neither throw nor build a text. It
    /// sets a flag for each problem and each status of the C library.</summary>
    internal sealed class Problems
    {
        const int Flags = 64;
        readonly bool[] happened = new bool[Flags], given = new bool[Flags];

        public void Report(Problem problem) => Volatile.Write(ref happened[(int)problem], true);

        public bool Check(int status)
        {
            if (status != 0) Report(Problem.FirstStatus + status);
            return status == 0;
        }

        /// <summary>For the game's thread: one that it has not been given yet, or null.</summary>
        public string Next()
        {
            for (int flag = 0; flag < Flags; flag++)
            {
                if (given[flag] || !Volatile.Read(ref happened[flag])) continue;
                given[flag] = true;
                return Text((Problem)flag);
            }
            return null;
        }

        static string Text(Problem problem)
        {
            switch (problem)
            {
                case Problem.BadBlock:
                    return "a block of sound is longer than the mixer's mostFrames, or does not " +
                        "hold whole frames of its channels";
                case Problem.NotStereo:
                    return "the output has one channel; set the speaker mode to stereo";
                case Problem.UnequalBlocks:
                    return "a source's block is not as long as the listener's, and was dropped";
                case Problem.Unheard:
                    return "a source has played for a second without being mixed; the listener's " +
                        "audio callback does not run";
                default:
                    return Native.Text(problem - Problem.FirstStatus);
            }
        }
    }
}
