// Just enough of Unity's names for the components to compile and be called. It is not Unity, and
// says nothing of when Unity calls them.
using System;
using System.Collections.Generic;
using System.Linq;

namespace UnityEngine
{
    public class Object { public string name = "asset"; }

    public class ScriptableObject : Object
    {
        public static T CreateInstance<T>() where T : ScriptableObject, new() => new T();
    }

    public class Component : Object
    {
        public List<Component> siblings;
        public Transform transform => GetComponent<Transform>();
        public T GetComponent<T>() => siblings.OfType<T>().FirstOrDefault();
        public T[] GetComponents<T>() => siblings.OfType<T>().ToArray();
        public bool TryGetComponent<T>(out T found) => (found = GetComponent<T>()) != null;
    }

    public class Behaviour : Component
    {
        public bool enabled = true;
        public bool isActiveAndEnabled => enabled;
    }

    public class MonoBehaviour : Behaviour { }
    public class AudioListener : Behaviour { }

    public class AudioSource : Behaviour
    {
        public float spatialBlend = 1;
        public bool spatialize, isPlaying = true;
        public int timeSamples;
        public Object outputAudioMixerGroup;
    }

    public class Transform : Component
    {
        public Vector3 position;
        public Quaternion rotation;
    }

    public struct Vector3
    {
        public float x, y, z;
        public Vector3(float x, float y, float z) { this.x = x; this.y = y; this.z = z; }
        public static Vector3 operator -(Vector3 a, Vector3 b) =>
            new Vector3(a.x - b.x, a.y - b.y, a.z - b.z);
        public static Vector3 operator *(Vector3 a, float b) => new Vector3(a.x * b, a.y * b, a.z * b);
    }

    // Turns about the vertical only: to the right, as in Unity.
    public struct Quaternion
    {
        public double yaw;
        public static Quaternion Inverse(Quaternion q) => new Quaternion { yaw = -q.yaw };
        public static Vector3 operator *(Quaternion q, Vector3 v) => new Vector3(
            (float)(v.x * Math.Cos(q.yaw) + v.z * Math.Sin(q.yaw)), v.y,
            (float)(v.z * Math.Cos(q.yaw) - v.x * Math.Sin(q.yaw)));
    }

    public static class AudioSettings
    {
        public delegate void AudioConfigurationChangeHandler(bool deviceWasChanged);
        public static event AudioConfigurationChangeHandler OnAudioConfigurationChanged;
        public static int outputSampleRate = 48000, frames = 256;
        public static double dspTime;
        public static void GetDSPBufferSize(out int length, out int count) { length = frames; count = 4; }
        public static void Announce() => OnAudioConfigurationChanged?.Invoke(true);
    }

    public static class Debug
    {
        public static void LogError(object message, Object context) => Console.WriteLine(message);
    }

    public class AddComponentMenu : Attribute { public AddComponentMenu(string path) { } }
    public class DefaultExecutionOrder : Attribute { public DefaultExecutionOrder(int order) { } }
    public class DisallowMultipleComponent : Attribute { }
    public class HideInInspector : Attribute { }
    public class MinAttribute : Attribute { public MinAttribute(float least) { } }
    public class RequireComponent : Attribute { public RequireComponent(Type needed) { } }
    public class TooltipAttribute : Attribute { public TooltipAttribute(string text) { } }
}

namespace UnityEditor.AssetImporters
{
    public class ScriptedImporterAttribute : Attribute
    {
        public ScriptedImporterAttribute(int version, string extension) { }
    }

    public abstract class ScriptedImporter
    {
        public abstract void OnImportAsset(AssetImportContext context);
    }

    public class AssetImportContext
    {
        public string assetPath;
        public UnityEngine.Object mainObject;
        public void AddObjectToAsset(string identifier, UnityEngine.Object added) { }
        public void SetMainObject(UnityEngine.Object main) => mainObject = main;
    }
}

namespace Unity.InferenceEngine
{
    public enum BackendType { CPU }
    public class ModelAsset { }
    public class Model { }
    public static class ModelLoader { public static Model Load(ModelAsset asset) => new Model(); }

    public struct TensorShape
    {
        public int length;
        public TensorShape(int rows, int columns) => length = rows * columns;
    }

    public abstract class Tensor : IDisposable
    {
        public void CompleteAllPendingOperations() { }
        public void Dispose() { }
    }

    public class Tensor<T> : Tensor
    {
        public T[] values;
        public Tensor(TensorShape shape) => values = new T[shape.length];
        public T this[int index] { set => values[index] = value; }
        public ReadOnlySpan<T> AsReadOnlySpan() => new ReadOnlySpan<T>(values);
    }

    // Prints its input, and answers with the files that are named after the outputs.
    public class Worker : IDisposable
    {
        public Worker(Model model, BackendType backend) { }
        public void Schedule(Tensor input) =>
            Console.WriteLine(string.Join(" ", ((Tensor<float>)input).values));
        public Tensor PeekOutput(string name) =>
            new Tensor<float>(default(TensorShape)) { values = Script.Floats(name) };
        public void Dispose() { }
    }
}
