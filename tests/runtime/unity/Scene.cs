// The components on the stand-ins, as commands of Script. Object 0 is the listener.
using System;
using System.Collections.Generic;
using System.Linq;
using System.Reflection;
using HrtfPinn;
using UnityEditor.AssetImporters;
using UnityEngine;

public static class Scene
{
    const BindingFlags Private = BindingFlags.Instance | BindingFlags.NonPublic;
    public static readonly SortedDictionary<int, MonoBehaviour> Objects =
        new SortedDictionary<int, MonoBehaviour>();

    public static void Listener(string path, int voices, float metresPerUnit)
    {
        var context = new AssetImportContext { assetPath = path };
        if (path != "none") new HrtfImporter().OnImportAsset(context);
        var listener = new HrtfListener
        {
            model = (HrtfAsset)context.mainObject, mostVoices = voices, metresPerUnit = metresPerUnit,
        };
        Attach(0, listener, new AudioListener());
    }

    public static void Source(int id) => Attach(id, new HrtfSource(), new AudioSource());

    public static void Inference(int id) =>
        Attach(id, new HrtfInference { head = Objects[0].transform }, new AudioSource());

    public static void Group(int id) => Sound(id).outputAudioMixerGroup = new UnityEngine.Object();
    public static void Played(int id, int frames) => Sound(id).timeSamples = frames;
    public static void Blend(int id) => Console.WriteLine(Sound(id).spatialBlend);
    public static void Use(string path) => ((HrtfListener)Objects[0]).Use(HrtfModel.Load(path));
    public static void Wait(double seconds) => AudioSettings.dspTime += seconds;

    public static void Move(int id, float x, float y, float z, double yawDegrees)
    {
        Objects[id].transform.position = new Vector3(x, y, z);
        Objects[id].transform.rotation = new Quaternion { yaw = yawDegrees * Math.PI / 180 };
    }

    public static void Enable(int id, bool enabled)
    {
        Objects[id].enabled = enabled;
        Send(Objects[id], enabled ? "OnEnable" : "OnDisable");
    }

    public static void Device(int rate, int frames)
    {
        AudioSettings.outputSampleRate = rate;
        AudioSettings.frames = frames;
        AudioSettings.Announce();
    }

    public static void Frame()
    {
        foreach (string message in new[] { "Update", "LateUpdate" })
            foreach (MonoBehaviour script in Objects.Values.Where(script => script.enabled))
                Send(script, message);
    }

    // One source's sound goes through its filter, a group's fader, and the listener's filter.
    public static void Block(int id, int first, float fader)
    {
        float[] block = Script.Block(first, AudioSettings.frames, 2);
        Filter(id)(block, 2);
        block = block.Select(sample => sample * fader).ToArray();
        if (Objects.ContainsKey(0) && Objects[0].enabled) Filter(0)(block, 2);
        Script.Hear(block);
        Wait((double)AudioSettings.frames / AudioSettings.outputSampleRate);
    }

    public static Action<float[], int> Filter(int id) =>
        (Action<float[], int>)Objects[id].GetType().GetMethod("OnAudioFilterRead", Private)
            .CreateDelegate(typeof(Action<float[], int>), Objects[id]);

    static AudioSource Sound(int id) => Objects[id].GetComponent<AudioSource>();

    static void Send(MonoBehaviour script, string message) =>
        script.GetType().GetMethod(message, Private)?.Invoke(script, null);

    static void Attach(int id, MonoBehaviour script, Component audio)
    {
        var siblings = new List<Component> { new Transform(), audio, script };
        siblings.ForEach(component => component.siblings = siblings);
        script.enabled = false;
        Objects[id] = script;
    }
}
