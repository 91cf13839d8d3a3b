using System;
using System.Threading;

namespace HrtfPinn
{
    /// <summary>One C renderer and the voices that share it. For each block, the audio thread calls
    /// Take on every voice that sounds, then Mix. The rest is for the game's thread.</summary>
    public sealed class HrtfMixer : IDisposable
    {
        const int Idle = 0, Mixing = 1, Disposed = 2;

        internal readonly HrtfModel Model; // null with ForSpectra
        internal readonly float SampleRate;
        internal readonly int MostFrames, SpectraLength;
        internal readonly Problems Problems = new Problems();

        readonly NativeMemory memory, samples;
        readonly IntPtr renderer;
        // The game's thread writes the first, and the audio thread follows it in the second.
        readonly HrtfVoice[] wanted, playing;
        readonly IntPtr[] inputs;
        readonly float[] left, right;
        readonly int tailFrames;
        int state;

        /// <param name="sampleRate">The audio's, in Hz, whatever the model's.</param>
        /// <param name="mostVoices">How many may exist at once. Silent ones cost next to nothing.
        /// </param>
        /// <param name="mostFrames">The longest block.</param>
        /// <exception cref="HrtfException">A setting is out of range.</exception>
        public HrtfMixer(HrtfModel model, float sampleRate, int mostVoices, int mostFrames)
            : this(model ?? throw new ArgumentNullException(nameof(model)), 0, 0, sampleRate,
                mostVoices, mostFrames)
        { }

        /// <summary>A mixer without a model, whose voices take spectra in place of positions.
        /// </summary>
        /// <param name="taps">The length of the filters whose spectra they are.</param>
        /// <param name="filterRate">Those filters' sample rate in Hz.</param>
        public static HrtfMixer ForSpectra(
            int taps, float filterRate, float sampleRate, int mostVoices, int mostFrames) =>
            new HrtfMixer(null, taps, filterRate, sampleRate, mostVoices, mostFrames);

        HrtfMixer(
            HrtfModel model, int taps, float filterRate, float sampleRate, int mostVoices,
            int mostFrames)
        {
            Native.Load();
            long sampleBytes = (long)mostVoices * mostFrames * sizeof(float);
            if (sampleBytes > int.MaxValue)
                throw new HrtfException($"{mostVoices} blocks of {mostFrames} frames exceed 2 GB");
            var settings = new Native.Settings
            {
                Model = model?.Handle ?? IntPtr.Zero,
                SampleRate = sampleRate,
                Sources = (UIntPtr)Math.Max(0, mostVoices),
                MostFrames = (UIntPtr)Math.Max(0, mostFrames),
                FilterTaps = (UIntPtr)Math.Max(0, taps),
                FilterRate = filterRate,
            };
            UIntPtr needed = Native.hrtf_renderer_bytes(ref settings);
            memory = new NativeMemory((long)needed);
            int status = Native.hrtf_renderer_open_in(
                ref settings, memory.Start, needed, out renderer);
            if (status != 0)
                throw new HrtfException(
                    $"cannot render {mostVoices} sources at {sampleRate} Hz in blocks of " +
                    $"{mostFrames}: {Native.Text(status)}");
            Model = model;
            SampleRate = sampleRate;
            MostFrames = mostFrames;
            SpectraLength = 4 * (taps / 2 + 1);
            samples = new NativeMemory(sampleBytes);
            wanted = new HrtfVoice[mostVoices];
            playing = new HrtfVoice[mostVoices];
            inputs = new IntPtr[mostVoices];
            left = new float[mostFrames];
            right = new float[mostFrames];
            tailFrames = (int)Native.hrtf_renderer_tail(renderer);
        }

        internal bool IsDisposed => Volatile.Read(ref state) == Disposed;

        internal bool HasRoom => Array.IndexOf(wanted, null) >= 0;

        /// <summary>A new voice. Dispose of it to make room for another.</summary>
        /// <exception cref="HrtfException">All are in use.</exception>
        public HrtfVoice AddVoice()
        {
            if (IsDisposed) throw new ObjectDisposedException(nameof(HrtfMixer));
            int slot = Array.IndexOf(wanted, null);
            if (slot < 0)
                throw new HrtfException(
                    $"all {wanted.Length} voices are in use; raise mostVoices, or free one");
            var voice = new HrtfVoice(this, slot);
            Volatile.Write(ref wanted[slot], voice);
            return voice;
        }

        /// <summary>Adds the voices to the first two channels of one interleaved block. A voice
        /// that has taken no block fades out. It never allocates, waits or throws.</summary>
        public void Mix(float[] data, int channels)
        {
            int frames = FramesOf(data, channels);
            if (frames == 0 || Interlocked.CompareExchange(ref state, Mixing, Idle) != Idle) return;
            try
            {
                for (int slot = 0; slot < inputs.Length; slot++) PrepareSlot(slot, frames);
                int status = Native.hrtf_renderer_process(
                    renderer, inputs, (UIntPtr)frames, left, right);
                if (channels == 1) Problems.Report(Problem.NotStereo);
                else if (Problems.Check(status)) AddTo(data, channels, frames);
            }
            finally
            {
                Volatile.Write(ref state, Idle);
            }
        }

        /// <summary>What has gone wrong on the audio thread, or null. Each problem is given once,
        /// so this may be called and logged every frame.</summary>
        public string NextProblem() => Problems.Next();

        /// <summary>Frees the renderer, once a Mix that is under way has ended. The audio thread
        /// may go on calling, and gets silence.</summary>
        public void Dispose()
        {
            var wait = new SpinWait();
            while (Interlocked.CompareExchange(ref state, Disposed, Idle) == Mixing)
                wait.SpinOnce();
            memory.Dispose();
            samples.Dispose();
        }

        /// <summary>For the audio thread, when Mix has not been called for a while: ends what was
        /// sounding then, unheard, so that the next sound neither starts with its tail nor travels
        /// from its place.</summary>
        internal void DropTails()
        {
            if (Interlocked.CompareExchange(ref state, Mixing, Idle) != Idle) return;
            Array.Clear(inputs, 0, inputs.Length);
            for (int done = 0; done < tailFrames; done += MostFrames)
                Native.hrtf_renderer_process(renderer, inputs, (UIntPtr)MostFrames, left, right);
            Volatile.Write(ref state, Idle);
        }

        internal void Remove(HrtfVoice voice, int slot) =>
            Interlocked.CompareExchange(ref wanted[slot], null, voice);

        /// <summary>0 for a block that cannot be played.</summary>
        internal int FramesOf(float[] data, int channels)
        {
            bool isWhole = data != null && channels > 0 && data.Length % channels == 0;
            if (isWhole && data.Length / channels <= MostFrames) return data.Length / channels;
            Problems.Report(Problem.BadBlock);
            return 0;
        }

        void PrepareSlot(int slot, int frames)
        {
            HrtfVoice voice = Volatile.Read(ref wanted[slot]);
            bool wasPlaying = inputs[slot] != IntPtr.Zero, isAnother = voice != playing[slot];
            playing[slot] = voice;
            if (wasPlaying && isAnother) Native.hrtf_renderer_stop(renderer, (UIntPtr)slot);
            IntPtr input = samples.Start + slot * MostFrames * sizeof(float);
            bool plays = voice != null && voice.Prepare(renderer, input, frames);
            // Unity's Stop and Pause end the callbacks in mid-wave.
            if (wasPlaying && !plays) Native.hrtf_renderer_stop(renderer, (UIntPtr)slot);
            inputs[slot] = plays ? input : IntPtr.Zero;
        }

        void AddTo(float[] data, int channels, int frames)
        {
            for (int frame = 0, i = 0; frame < frames; frame++, i += channels)
            {
                data[i] += left[frame];
                data[i + 1] += right[frame];
            }
        }
    }
}
