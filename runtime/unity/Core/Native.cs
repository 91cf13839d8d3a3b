using System;
using System.Runtime.InteropServices;

namespace HrtfPinn
{
    /// <summary>The part of hrtf.h that is used. UIntPtr is size_t, and int a status.</summary>
    internal static class Native
    {
#if UNITY_IOS && !UNITY_EDITOR
        const string Library = "__Internal";
#else
        const string Library = "hrtf";
#endif
        const CallingConvention C = CallingConvention.Cdecl;

        [StructLayout(LayoutKind.Sequential)]
        public struct Info
        {
            public UIntPtr Bins, Taps;
            public float SampleRate;
            public IntPtr FrequenciesHz;
            public int Axes;
            public float Gain, RemovedDelaySeconds;
            public IntPtr Credit;
        }

        [StructLayout(LayoutKind.Sequential)]
        public struct Settings
        {
            public IntPtr Model;
            public float SampleRate;
            public UIntPtr Sources, MostFrames, FilterTaps;
            public float FilterRate;
        }

        public static string Text(int status) => Marshal.PtrToStringAnsi(hrtf_status_text(status));

        /// <summary>Binds the audio thread's calls now, so that it neither waits nor throws for
        /// them. Without a renderer, each one does nothing.</summary>
        public static void Load()
        {
            IntPtr none = IntPtr.Zero;
            UIntPtr zero = UIntPtr.Zero;
            float nothing = 0;
            try
            {
                hrtf_renderer_process(none, null, zero, null, null);
                hrtf_renderer_set_position(none, zero, null);
                hrtf_renderer_set_reference_distance(none, zero, 0);
                hrtf_renderer_set_gain(none, zero, 0);
                hrtf_renderer_set_spectra(none, zero, null, ref nothing);
                hrtf_renderer_stop(none, zero);
                hrtf_renderer_fade_in(none, zero);
                hrtf_renderer_is_sounding(none, zero);
            }
            catch (Exception error) when (error is DllNotFoundException
                || error is EntryPointNotFoundException || error is BadImageFormatException)
            {
                throw new HrtfException(
                    "the native library `hrtf` is missing, too old or for another processor; " +
                    "build it as docs/unity.md says, and restart Unity", error);
            }
        }

        [DllImport(Library, CallingConvention = C)]
        static extern IntPtr hrtf_status_text(int status);

        [DllImport(Library, CallingConvention = C)]
        public static extern UIntPtr hrtf_model_bytes(IntPtr data, UIntPtr bytes);

        [DllImport(Library, CallingConvention = C)]
        public static extern int hrtf_open_in(
            IntPtr data, UIntPtr bytes, IntPtr memory, UIntPtr memoryBytes, out IntPtr model);

        [DllImport(Library, CallingConvention = C)]
        public static extern IntPtr hrtf_model_info(IntPtr model);

        [DllImport(Library, CallingConvention = C)]
        public static extern UIntPtr hrtf_renderer_bytes(ref Settings settings);

        [DllImport(Library, CallingConvention = C)]
        public static extern int hrtf_renderer_open_in(
            ref Settings settings, IntPtr memory, UIntPtr memoryBytes, out IntPtr renderer);

        [DllImport(Library, CallingConvention = C)]
        public static extern int hrtf_renderer_process(
            IntPtr renderer, IntPtr[] inputs, UIntPtr frames, [Out] float[] left,
            [Out] float[] right);

        [DllImport(Library, CallingConvention = C)]
        public static extern int hrtf_renderer_set_position(
            IntPtr renderer, UIntPtr source, float[] metres);

        [DllImport(Library, CallingConvention = C)]
        public static extern int hrtf_renderer_set_reference_distance(
            IntPtr renderer, UIntPtr source, float metres);

        [DllImport(Library, CallingConvention = C)]
        public static extern int hrtf_renderer_set_gain(
            IntPtr renderer, UIntPtr source, float gain);

        [DllImport(Library, CallingConvention = C)]
        public static extern int hrtf_renderer_set_spectra(
            IntPtr renderer, UIntPtr source, float[] spectra, ref float delaysSeconds);

        [DllImport(Library, CallingConvention = C)]
        public static extern UIntPtr hrtf_renderer_tail(IntPtr renderer);

        [DllImport(Library, CallingConvention = C)]
        public static extern int hrtf_renderer_fade_in(IntPtr renderer, UIntPtr source);

        [DllImport(Library, CallingConvention = C)]
        public static extern int hrtf_renderer_stop(IntPtr renderer, UIntPtr source);

        [DllImport(Library, CallingConvention = C)]
        public static extern int hrtf_renderer_is_sounding(IntPtr renderer, UIntPtr source);
    }
}
