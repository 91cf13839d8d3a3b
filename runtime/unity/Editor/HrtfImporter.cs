using System.IO;
using UnityEditor.AssetImporters;
using UnityEngine;

namespace HrtfPinn
{
    /// <summary>Makes an asset of each .hrtf file. The listener checks it, so that importing works
    /// before the native library is built.</summary>
    [ScriptedImporter(1, "hrtf")]
    internal sealed class HrtfImporter : ScriptedImporter
    {
        public override void OnImportAsset(AssetImportContext context)
        {
            var asset = ScriptableObject.CreateInstance<HrtfAsset>();
            asset.bytes = File.ReadAllBytes(context.assetPath);
            context.AddObjectToAsset("model", asset);
            context.SetMainObject(asset);
        }
    }
}
