using System;
using UnityEngine;

namespace HrtfPinn
{
    /// <summary>Plays this object's AudioSource through the <see cref="HrtfListener"/>'s head, from
    /// where the object is. Not yet tried in Unity.</summary>
    [AddComponentMenu("Audio/HRTF Source")]
    [RequireComponent(typeof(AudioSource)), DisallowMultipleComponent]
    [DefaultExecutionOrder(10000)] // follows after the camera has moved
    public sealed class HrtfSource : MonoBehaviour
    {
        [Tooltip("Metres beyond which the sound loses 6 dB for each doubling. 0: no loss."), Min(0)]
        public float referenceDistance = 1;

        [Tooltip("Renders here, for the filters below this one and for reverb zones. A source " +
            "with a mixer group always does. Costs more than sharing the listener's renderer.")]
        public bool ownRenderer;

        AudioSource sound;
        float blendBefore;
        bool spatializeBefore, hasMissedListener, wantedOwn;
        HrtfMixer joined; // the listener's, when the voice was asked for
        volatile HrtfMixer own;
        volatile HrtfVoice voice;
        double lastBlockSeconds;

        /// <summary>Sends the position now, and not only at the end of the frame. Call it between
        /// moving the object and Play, or the sound may start where the object was.</summary>
        public void Follow()
        {
            if (!isActiveAndEnabled || sound == null) return;
            HrtfListener listener = HrtfListener.Active;
            HrtfMixer shared = listener?.Mixer;
            // The listener's renderer comes after the mixer groups, whose faders would do nothing.
            bool wantsOwn = ownRenderer || sound.outputAudioMixerGroup != null;
            bool findsRoom = voice == null && !wantsOwn && shared != null && shared.HasRoom;
            if (shared != joined || wantsOwn != wantedOwn || findsRoom) Join(shared, wantsOwn);
            if (voice == null) return;
            Transform head = listener.transform;
            Vector3 metres = Quaternion.Inverse(head.rotation) * (transform.position - head.position)
                * listener.metresPerUnit;
            voice.ReferenceDistance = referenceDistance;
            voice.SetPosition(metres.x, metres.y, metres.z);
        }

        void OnEnable()
        {
            sound = GetComponent<AudioSource>();
            if (GetComponents<AudioSource>().Length > 1 || TryGetComponent(out AudioListener ears))
                Debug.LogError(
                    "HRTF: Unity filters only one AudioSource or AudioListener of an object; give " +
                    "each an object of its own", this);
            // Unity would pan and attenuate the sound before it gets here.
            blendBefore = sound.spatialBlend;
            spatializeBefore = sound.spatialize;
            sound.spatialBlend = 0;
            sound.spatialize = false;
            Follow();
        }

        void OnDisable()
        {
            Join(null, false);
            sound.spatialBlend = blendBefore;
            sound.spatialize = spatializeBefore;
        }

        void LateUpdate()
        {
            Follow();
            bool missesListener = joined == null && HrtfListener.Active == null && sound.isPlaying;
            if (missesListener && !hasMissedListener)
                Debug.LogError("HRTF: no listener; add an HRTF Listener to the AudioListener", this);
            hasMissedListener = missesListener;
            string problem = own?.NextProblem();
            if (problem != null) Debug.LogError($"HRTF: {problem}", this);
        }

        void OnAudioFilterRead(float[] data, int channels)
        {
            HrtfVoice current = voice;
            if (current != null) current.Take(data, channels);
            else Array.Clear(data, 0, data.Length);

            HrtfMixer here = own;
            if (here == null) return;
            double seconds = AudioSettings.dspTime;
            if ((seconds - lastBlockSeconds) * here.SampleRate > 2.5 * here.MostFrames)
                here.DropTails();
            lastBlockSeconds = seconds;
            here.Mix(data, channels);
        }

        void Join(HrtfMixer shared, bool wantsOwn)
        {
            voice?.Dispose();
            own?.Dispose();
            voice = null;
            own = null;
            joined = shared;
            wantedOwn = wantsOwn;
            if (shared == null) return;
            try
            {
                if (wantsOwn)
                    own = new HrtfMixer(shared.Model, shared.SampleRate, 1, shared.MostFrames);
                HrtfVoice added = (own ?? shared).AddVoice();
                added.FadesIn = sound.isPlaying && sound.timeSamples > 0;
                voice = added;
            }
            catch (HrtfException error)
            {
                Debug.LogError($"HRTF: {error.Message}", this);
            }
        }
    }
}
