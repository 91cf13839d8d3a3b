using System;

namespace HrtfPinn
{
    /// <summary>One source of an <see cref="HrtfMixer"/>. Take is for the audio thread, and the
    /// rest for the game's. It is silent until it has had a position or spectra.</summary>
    public sealed class HrtfVoice : IDisposable
    {
        const float MostGain = 1e6f;
        // The distance input of a model can give a delay this far below zero.
        const float DelaySlackSeconds = 1e-4f;

        readonly HrtfMixer mixer;
        readonly Problems problems;
        readonly int slot;
        readonly BlockQueue blocks;
        readonly TripleBuffer news; // a position; or spectra, then two delays
        readonly Glide glide = new Glide();
        volatile float gain = 1, referenceDistance;
        volatile bool isDisposed;
        bool isPlaced;
        int framesUnheard;

        /// <summary>Set before the first Take, for a sound that is already in mid-wave.</summary>
        internal bool FadesIn;

        internal HrtfVoice(HrtfMixer mixer, int slot)
        {
            this.mixer = mixer;
            problems = mixer.Problems;
            this.slot = slot;
            blocks = new BlockQueue(mixer.MostFrames);
            news = new TripleBuffer(mixer.Model != null ? 3 : mixer.SpectraLength + 2);
        }

        /// <summary>A factor, 1 at first. A change is ramped.</summary>
        public float Gain
        {
            get => gain;
            set => gain = Math.Abs(value) <= MostGain ? value
                : throw new HrtfException($"a gain must be from -1e6 to 1e6, not {value}");
        }

        /// <summary>Metres beyond which a voice with a position loses 6 dB for each doubling.
        /// 0, as at first, means no loss.</summary>
        public float ReferenceDistance
        {
            get => referenceDistance;
            set => referenceDistance = value >= 0 ? value
                : throw new HrtfException($"a reference distance must be 0 or more, not {value}");
        }

        /// <summary>Metres from the centre of the head, in its own frame and in Unity's axes,
        /// whatever the model's.</summary>
        /// <exception cref="HrtfException">A value is not finite, or the mixer has no model.
        /// </exception>
        public void SetPosition(float right, float up, float front)
        {
            if (mixer.Model == null)
                throw new HrtfException("a mixer without a model takes spectra, not positions");
            if (!IsFinite(right) || !IsFinite(up) || !IsFinite(front))
                throw new HrtfException("a position is NaN or infinite");
            mixer.Model.Axes.FromUnity(right, up, front, news.Draft);
            news.Publish();
        }

        /// <summary>In place of a position, for <see cref="HrtfMixer.ForSpectra"/>: the outputs of
        /// an ONNX model made with --split-delay, for one direction. They are copied.</summary>
        /// <param name="spectra">[2][taps / 2 + 1][2]: ear, bin, (real, imaginary).</param>
        /// <param name="delaysSeconds">The left ear's and the right ear's.</param>
        /// <exception cref="HrtfException">A length is wrong, or the mixer has a model.</exception>
        public void SetSpectra(ReadOnlySpan<float> spectra, ReadOnlySpan<float> delaysSeconds)
        {
            int length = mixer.SpectraLength;
            if (mixer.Model != null)
                throw new HrtfException("a mixer with a model takes positions, not spectra");
            if (spectra.Length != length || delaysSeconds.Length != 2)
                throw new HrtfException(
                    $"the mixer's taps need {length} values of spectra and 2 delays, " +
                    $"not {spectra.Length} and {delaysSeconds.Length}");
            float[] draft = news.Draft;
            spectra.CopyTo(new Span<float>(draft));
            delaysSeconds.CopyTo(new Span<float>(draft, length, 2));
            for (int i = length; i < draft.Length; i++)
                if (draft[i] < 0 && draft[i] > -DelaySlackSeconds) draft[i] = 0;
            news.Publish();
        }

        /// <summary>Moves one block of interleaved sound to the mixer, and leaves silence. The
        /// first two channels are averaged. It never allocates, waits or throws.</summary>
        public void Take(float[] data, int channels)
        {
            int frames = mixer.FramesOf(data, channels);
            if (frames > 0 && !isDisposed && !mixer.IsDisposed)
            {
                framesUnheard = blocks.Write(data, channels, frames) ? 0 : framesUnheard + frames;
                if (framesUnheard > mixer.SampleRate)
                {
                    problems.Report(Problem.Unheard);
                    framesUnheard = 0;
                }
            }
            if (data != null) Array.Clear(data, 0, data.Length);
        }

        /// <summary>Fades the sound out, and frees its place in the mixer at once.</summary>
        public void Dispose()
        {
            isDisposed = true;
            mixer.Remove(this, slot);
        }

        /// <summary>Within Mix: tells the renderer what is new, and copies the next block to
        /// `input`. False if there is nothing to play.</summary>
        internal bool Prepare(IntPtr renderer, IntPtr input, int frames)
        {
            var source = (UIntPtr)slot;
            int framesRead = blocks.Read(input);
            if (framesRead != 0 && framesRead != frames) problems.Report(Problem.UnequalBlocks);
            if (framesRead != frames) return false;

            float[] latest = news.Take();
            if (mixer.Model != null)
            {
                bool isSounding = Native.hrtf_renderer_is_sounding(renderer, source) != 0;
                if (latest != null) glide.Aim(latest);
                glide.Advance(isSounding ? frames / mixer.SampleRate : double.PositiveInfinity);
                isPlaced |= latest != null;
                problems.Check(Native.hrtf_renderer_set_position(renderer, source, glide.Position));
                problems.Check(Native.hrtf_renderer_set_reference_distance(
                    renderer, source, referenceDistance));
            }
            else if (latest != null)
            {
                isPlaced |= problems.Check(Native.hrtf_renderer_set_spectra(
                    renderer, source, latest, ref latest[mixer.SpectraLength]));
            }
            problems.Check(Native.hrtf_renderer_set_gain(renderer, source, gain));
            if (isPlaced && FadesIn) Native.hrtf_renderer_fade_in(renderer, source);
            FadesIn &= !isPlaced;
            return isPlaced;
        }

        static bool IsFinite(float value) => Math.Abs(value) <= float.MaxValue;
    }
}
