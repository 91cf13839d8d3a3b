// The binding's public calls, as commands of Script.
using System;
using System.Collections.Generic;
using System.Linq;
using HrtfPinn;

public static class Binding
{
    static HrtfModel model;
    static HrtfMixer mixer;
    static readonly Dictionary<int, HrtfVoice> Voices = new Dictionary<int, HrtfVoice>();

    public static void Load(string path) => model = HrtfModel.Load(path);
    public static void Credit() => Console.WriteLine(model.Credit);
    public static void Close() => mixer.Dispose();
    public static void Add(int voice) => Voices[voice] = mixer.AddVoice();
    public static void Remove(int voice) => Voices[voice].Dispose();
    public static void Gain(int voice, float gain) => Voices[voice].Gain = gain;
    public static void Reference(int voice, float metres) => Voices[voice].ReferenceDistance = metres;

    public static void Open(float rate, int voices, int frames) =>
        mixer = new HrtfMixer(model, rate, voices, frames);

    public static void OpenForSpectra(int taps, float rate, int frames) =>
        mixer = HrtfMixer.ForSpectra(taps, rate, rate, 1, frames);

    public static void Position(int voice, float right, float up, float front) =>
        Voices[voice].SetPosition(right, up, front);

    public static void Spectra(int voice, int values, float value, float delay) =>
        Voices[voice].SetSpectra(Enumerable.Repeat(value, values).ToArray(), new[] { delay, delay });

    public static void Take(int voice, int first, int frames, int channels)
    {
        float[] block = Script.Block(first, frames, channels);
        Voices[voice].Take(block, channels);
        if (block.Any(sample => sample != 0)) Console.WriteLine("the source is not left silent");
    }

    public static void Mix(int frames, int channels, float music)
    {
        float[] block = Enumerable.Repeat(music, frames * channels).ToArray();
        mixer.Mix(block, channels);
        Script.Hear(block);
    }

    public static void Problems()
    {
        for (string problem; (problem = mixer.NextProblem()) != null;) Console.WriteLine(problem);
    }

    public static void ForgetModel()
    {
        model = null;
        GC.Collect();
        GC.WaitForPendingFinalizers();
    }
}
