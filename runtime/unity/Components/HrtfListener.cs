using System.Collections.Generic;
using UnityEngine;

namespace HrtfPinn
{
    /// <summary>The head. It renders every <see cref="HrtfSource"/>, and adds them to what its
    /// AudioListener hears. Not yet tried in Unity.</summary>
    [AddComponentMenu("Audio/HRTF Listener")]
    [RequireComponent(typeof(AudioListener)), DisallowMultipleComponent]
    [DefaultExecutionOrder(-100)] // opens before the scene's sounds start
    public sealed class HrtfListener : MonoBehaviour
    {
        [Tooltip("A .hrtf file from hrtf-export. Read when this component is enabled.")]
        public HrtfAsset model;

        [Tooltip("How many HRTF Sources may share this renderer. Read when this is enabled."), Min(1)]
        public int mostVoices = 256;

        [Tooltip("The length of one unit of the scene."), Min(0.0001f)]
        public float metresPerUnit = 1;

        static readonly List<HrtfListener> Enabled = new List<HrtfListener>();

        AudioListener ears;
        HrtfModel chosen;
        volatile HrtfMixer mixer;

        /// <summary>The one enabled last whose AudioListener is on, or null.</summary>
        internal static HrtfListener Active => Enabled.FindLast(listener => listener.ears.enabled);

        /// <summary>Null after an error. It is another after each change of model or device.
        /// </summary>
        internal HrtfMixer Mixer => mixer;

        /// <summary>Plays this model in place of the asset: a player's own, say, from
        /// HrtfModel.Load. With null, plays the asset again.</summary>
        public void Use(HrtfModel other)
        {
            chosen = other;
            if (Enabled.Contains(this)) Open();
        }

        void OnEnable()
        {
            ears = GetComponent<AudioListener>();
            if (TryGetComponent(out AudioSource other))
                Debug.LogError(
                    "HRTF: Unity cannot tell whether to filter this object's AudioListener or its " +
                    "AudioSource; move the AudioSource to a child", other);
            Enabled.Add(this);
            AudioSettings.OnAudioConfigurationChanged += OnDeviceChanged;
            Open();
        }

        void OnDisable()
        {
            AudioSettings.OnAudioConfigurationChanged -= OnDeviceChanged;
            Enabled.Remove(this);
            Close();
        }

        void Update()
        {
            string problem = mixer?.NextProblem();
            if (problem != null) Debug.LogError($"HRTF: {problem}", this);
        }

        void OnAudioFilterRead(float[] data, int channels) => mixer?.Mix(data, channels);

        void OnDeviceChanged(bool deviceWasChanged) => Open();

        void Open()
        {
            Close();
            if (chosen == null && model == null)
            {
                Debug.LogError("HRTF: the listener has no model; drag a .hrtf file onto it", this);
                return;
            }
            try
            {
                AudioSettings.GetDSPBufferSize(out int frames, out int buffers);
                mixer = new HrtfMixer(
                    chosen ?? new HrtfModel(model.bytes, model.name),
                    AudioSettings.outputSampleRate, mostVoices, frames);
            }
            catch (HrtfException error)
            {
                Debug.LogError($"HRTF: {error.Message}", this);
            }
        }

        void Close()
        {
            mixer?.Dispose();
            mixer = null;
        }
    }
}
