// An audio thread plays, from its very first block, while the game's thread moves, adds and removes
// sources, changes the model and collects garbage.
using System;
using System.Linq;
using System.Threading;
using HrtfPinn;

public static class Stress
{
    const int Sources = 12, Frames = 256;
    public static volatile object Litter;
    static volatile int framesOfTheGame;

    // Prints the audio thread's garbage in bytes, the blocks with sound, and the highest sample.
    // With `litters`, it makes an object in each block, which shows that the count sees one.
    public static void Run(string path, int blocks, bool litters)
    {
        Scene.Listener(path, Sources, 1);
        for (int id = 1; id <= Sources; id++) Scene.Source(id);
        for (int id = 1; id <= Sources; id += 4) Scene.Group(id);
        for (int id = 0; id <= Sources; id++) Scene.Enable(id, true);
        var filters = Enumerable.Range(0, Sources + 1).Select(Scene.Filter).ToArray();
        HrtfMixer brought = HrtfMixer.ForSpectra(64, 48000, 48000, 1, Frames);
        HrtfVoice voice = brought.AddVoice();
        float[] sound = Script.Block(0, Frames, 2), data = new float[2 * Frames];
        long garbage = -1;
        int sounding = 0;
        float peak = 0;

        var audio = new Thread(() =>
        {
            long before = GC.GetAllocatedBytesForCurrentThread();
            for (int block = 0; block < blocks; block++)
            {
                while (framesOfTheGame < block / 4) Thread.Yield();
                for (int id = 1; id <= Sources; id++)
                {
                    if ((block / 20 + id) % 5 == 0) continue; // it is stopped
                    Array.Copy(sound, data, data.Length);
                    filters[id](data, 2);
                }
                Array.Copy(sound, data, data.Length);
                voice.Take(data, 2);
                filters[0](data, 2);
                if (data[Frames] != 0) sounding++;
                brought.Mix(data, 2);
                foreach (float sample in data) peak = Math.Max(peak, Math.Abs(sample));
                Scene.Wait(Frames / 48000.0);
                if (litters) Litter = new object();
            }
            garbage = GC.GetAllocatedBytesForCurrentThread() - before;
        });
        audio.Start();
        var random = new Random(1);
        for (; audio.IsAlive; framesOfTheGame++)
        {
            int id = 1 + random.Next(Sources);
            Scene.Move(id, random.Next(-20, 20) / 10f, 0, random.Next(-20, 20) / 10f, 0);
            if (framesOfTheGame % 3 == 0) Scene.Enable(id, !Scene.Objects[id].enabled);
            if (framesOfTheGame % 100 == 99) Scene.Use(path);
            if (framesOfTheGame % 50 == 49) GC.Collect();
            voice.SetSpectra(Enumerable.Repeat(id / 20f, 4 * 33).ToArray(), new[] { 0, id * 1e-5f });
            Scene.Frame();
            Thread.Sleep(1);
        }
        Console.WriteLine($"{garbage} {sounding} {peak} {brought.NextProblem()}");
    }
}
