using HrtfPinn;
using Unity.InferenceEngine;
using UnityEngine;

/// <summary>Plays an AudioSource through an ONNX model that Unity runs. Not yet tried in Unity.
/// The model cannot be asked how it was made, so make it in just this way:
///
/// hrtf-export subject.sofa -o subject.onnx --compact --playback --split-delay --axes unity
///     --sample-rate 48000 --taps 256
/// </summary>
[RequireComponent(typeof(AudioSource))]
public sealed class HrtfInference : MonoBehaviour
{
    const int Taps = 256, FilterRate = 48000;

    public ModelAsset model;
    public Transform head;

    Worker worker;
    Tensor<float> direction;
    volatile HrtfMixer mixer;
    volatile HrtfVoice voice;

    void OnEnable()
    {
        GetComponent<AudioSource>().spatialBlend = 0; // or Unity would pan it as well
        worker = new Worker(ModelLoader.Load(model), BackendType.CPU);
        direction = new Tensor<float>(new TensorShape(1, 3));
        AudioSettings.OnAudioConfigurationChanged += Open;
        Open(false);
    }

    // Another device may have another rate, at which the old filters would be out of tune.
    void Open(bool deviceWasChanged)
    {
        mixer?.Dispose();
        AudioSettings.GetDSPBufferSize(out int frames, out int buffers);
        mixer = HrtfMixer.ForSpectra(Taps, FilterRate, AudioSettings.outputSampleRate, 1, frames);
        voice = mixer.AddVoice();
    }

    void OnDisable()
    {
        AudioSettings.OnAudioConfigurationChanged -= Open;
        mixer?.Dispose();
        direction?.Dispose();
        worker?.Dispose();
    }

    void LateUpdate()
    {
        Vector3 toward = Quaternion.Inverse(head.rotation) * (transform.position - head.position);
        direction.CompleteAllPendingOperations();
        direction[0] = toward.x;
        direction[1] = toward.y;
        direction[2] = toward.z;
        worker.Schedule(direction);
        voice.SetSpectra(Output("hrtf").AsReadOnlySpan(), Output("delay").AsReadOnlySpan());

        string problem = mixer.NextProblem();
        if (problem != null) Debug.LogError($"HRTF: {problem}", this);
    }

    void OnAudioFilterRead(float[] data, int channels)
    {
        voice?.Take(data, channels);
        mixer?.Mix(data, channels);
    }

    Tensor<float> Output(string output)
    {
        var tensor = (Tensor<float>)worker.PeekOutput(output);
        tensor.CompleteAllPendingOperations();
        return tensor;
    }
}
