// Runs lines of words between tabs, from the standard input: each calls the static method of
// that name in the class named by the argument. Sound comes from the file "sound" and goes to "heard".
using System;
using System.Globalization;
using System.IO;
using System.Linq;
using System.Reflection;

public static class Script
{
    static float[] sound;
    static BinaryWriter heard;

    public static float[] Floats(string path)
    {
        byte[] bytes = File.ReadAllBytes(path);
        var values = new float[bytes.Length / sizeof(float)];
        Buffer.BlockCopy(bytes, 0, values, 0, bytes.Length);
        return values;
    }

    // The mean of the first two channels is the sound. The others hold what must not be heard.
    public static float[] Block(int first, int frames, int channels)
    {
        float[] weights = channels == 1 ? new[] { 1f } : new[] { 1.5f, 0.5f, 9, 9, 9, 9 };
        return Enumerable.Range(0, frames * channels)
            .Select(i => sound[first + i / channels] * weights[i % channels]).ToArray();
    }

    public static void Hear(float[] block) => Array.ForEach(block, heard.Write);

    static void Main(string[] arguments)
    {
        CultureInfo.CurrentCulture = CultureInfo.InvariantCulture;
        sound = Floats("sound");
        using (heard = new BinaryWriter(File.Create("heard")))
            for (string line; (line = Console.ReadLine()) != null;)
                Call(Type.GetType(arguments[0]), line.Split('\t'));
    }

    static void Call(Type commands, string[] words)
    {
        MethodInfo method = commands.GetMethod(words[0]);
        object[] values = method.GetParameters()
            .Select((wanted, i) => Convert.ChangeType(words[i + 1], wanted.ParameterType)).ToArray();
        try
        {
            method.Invoke(null, values);
        }
        catch (TargetInvocationException error) when (error.InnerException is HrtfPinn.HrtfException)
        {
            Console.WriteLine(error.InnerException.Message);
        }
    }
}
