using UnityEngine;

namespace HrtfPinn
{
    /// <summary>A .hrtf file among a project's assets.</summary>
    public sealed class HrtfAsset : ScriptableObject
    {
        [HideInInspector] public byte[] bytes = new byte[0];
    }
}
