using System.IO;
using UnrealBuildTool;

public class HrtfAudio : ModuleRules
{
    public HrtfAudio(ReadOnlyTargetRules Target) : base(Target)
    {
        PCHUsage = PCHUsageMode.UseExplicitOrSharedPCHs;
        PrivateDependencyModuleNames.AddRange(new[]
        {
            "Core", "CoreUObject", "Engine", "Projects", "AudioExtensions", "SignalProcessing",
        });

        string ThirdParty = Path.Combine(PluginDirectory, "ThirdParty");
        string Library =
            Target.Platform == UnrealTargetPlatform.Win64 ? "Windows/hrtf.lib" :
            Target.Platform == UnrealTargetPlatform.Mac ? "Darwin/libhrtf.a" : "Linux/libhrtf.a";
        PrivateIncludePaths.Add(Path.Combine(ThirdParty, "include"));
        PublicAdditionalLibraries.Add(Path.Combine(ThirdParty, Library));

        // Packages the model with the game.
        RuntimeDependencies.Add(Path.Combine(PluginDirectory, "Resources", "subject.hrtf"));
    }
}
