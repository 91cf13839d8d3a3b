// A spatialization plugin for Unreal Engine 5. It has not been run in Unreal: see docs/unreal.md.
#include "CoreMinimal.h"
#include "Features/IModularFeatures.h"
#include "IAudioExtensionPlugin.h"
#include "Interfaces/IPluginManager.h"
#include "Misc/FileHelper.h"
#include "Misc/Paths.h"
#include "Modules/ModuleManager.h"

THIRD_PARTY_INCLUDES_START
#include "single_source.h"
THIRD_PARTY_INCLUDES_END

DEFINE_LOG_CATEGORY_STATIC(LogHrtf, Log, All);

// Unreal may render several sources at once, so each has a renderer of its own.
class FHrtfSpatialization final : public IAudioSpatialization {
public:
    void Initialize(const FAudioPluginInitializationParams Params) override {
        Sources = std::vector<hrtf_example::SingleSource>(Params.NumSources);
        const FString Folder = IPluginManager::Get().FindPlugin(TEXT("HrtfAudio"))->GetBaseDir();
        const FString Path = FPaths::Combine(Folder, TEXT("Resources"), TEXT("subject.hrtf"));
        TArray<uint8> Packed;
        if (!FFileHelper::LoadFileToArray(Packed, *Path)) {
            UE_LOG(LogHrtf, Error, TEXT("%s cannot be read; make it with hrtf-export"), *Path);
            return;
        }
        const auto Head = std::make_shared<hrtf_example::Head>(Packed.GetData(), Packed.Num());
        for (hrtf_example::SingleSource &Source : Sources) {
            const hrtf_status Status = Source.open(Head, float(Params.SampleRate));
            if (Status != HRTF_OK) {
                UE_LOG(LogHrtf, Error, TEXT("%s: %s"), *Path,
                       UTF8_TO_TCHAR(hrtf_status_text(Status)));
                return;
            }
        }
    }

    bool IsSpatializationEffectInitialized() const override { return !Sources.empty(); }

    void OnReleaseSource(const uint32 SourceId) override { Sources[SourceId].drop_tail(); }

    void ProcessAudio(const FAudioPluginSourceInputData &Input,
                      FAudioPluginSourceOutputData &Output) override {
        // EmitterPosition has no length, and axes of its own.
        const FSpatializationParams &Where = *Input.SpatializationParams;
        const FVector Units = Where.ListenerOrientation.UnrotateVector(
            Where.EmitterWorldPosition - Where.ListenerPosition);
        // No loss with distance: Unreal has applied the sound's attenuation.
        const hrtf_example::Placement Place{Units.X * MetresPerUnit, -Units.Y * MetresPerUnit,
                                            Units.Z * MetresPerUnit, 0};
        Sources[Input.SourceId].render(Place, Input.AudioBuffer->GetData(), Input.NumChannels,
                                       Input.AudioBuffer->Num() / Input.NumChannels,
                                       Output.AudioBuffer.GetData());
    }

private:
    static constexpr double MetresPerUnit = 0.01;
    std::vector<hrtf_example::SingleSource> Sources;
};

class FHrtfFactory final : public IAudioSpatializationFactory {
public:
    FString GetDisplayName() override { return TEXT("HRTF Audio"); }
    bool SupportsPlatform(const FString &) override { return true; }
    int32 GetMaxSupportedChannels() override { return 2; }

    TAudioSpatializationPtr CreateNewSpatializationPlugin(FAudioDevice *) override {
        return MakeShared<FHrtfSpatialization, ESPMode::ThreadSafe>();
    }
};

class FHrtfAudioModule final : public IModuleInterface {
public:
    void StartupModule() override {
        IModularFeatures::Get().RegisterModularFeature(Factory.GetModularFeatureName(), &Factory);
    }

    void ShutdownModule() override {
        IModularFeatures::Get().UnregisterModularFeature(Factory.GetModularFeatureName(), &Factory);
    }

private:
    FHrtfFactory Factory;
};

IMPLEMENT_MODULE(FHrtfAudioModule, HrtfAudio)
