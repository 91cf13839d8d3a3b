// Just enough of Unreal's names for the plugin to compile and be called. It is not Unreal.
#pragma once

#include <cmath>
#include <cstdint>
#include <memory>

#include "host.h"

using int32 = int32_t;
using uint32 = uint32_t;
using uint8 = uint8_t;

#define TEXT(text) text
#define UTF8_TO_TCHAR(text) text
#define THIRD_PARTY_INCLUDES_START
#define THIRD_PARTY_INCLUDES_END
#define DEFINE_LOG_CATEGORY_STATIC(...) struct Unused
#define UE_LOG(category, level, format, ...) std::printf(format "\n", __VA_ARGS__)
#define IMPLEMENT_MODULE(Class, name) \
    std::unique_ptr<IModuleInterface> MakeModule() { return std::make_unique<Class>(); }

struct FString {
    FString(std::string from) : text(from) {}
    FString(const char *from) : text(from) {}
    const char *operator*() const { return text.c_str(); }
    std::string text;
};

template <typename T>
struct TArray {
    T *GetData() { return items.data(); }
    int32 Num() const { return int32(items.size()); }
    std::vector<T> items;
};

struct FVector {
    FVector operator-(FVector other) const { return {X - other.X, Y - other.Y, Z - other.Z}; }
    double X, Y, Z;
};

// Turns about the vertical only: to the right, as in Unreal.
struct FQuat {
    FVector UnrotateVector(FVector v) const {
        const double c = std::cos(yaw), s = std::sin(yaw);
        return {v.X * c + v.Y * s, v.Y * c - v.X * s, v.Z};
    }
    double yaw;
};

struct FPaths {
    static FString Combine(FString a, FString b, FString c) {
        return a.text + "/" + b.text + "/" + c.text;
    }
};

struct FFileHelper {
    static bool LoadFileToArray(TArray<uint8> &to, const char *path) {
        to.items = read_file(path);
        return std::ifstream(path).good();
    }
};

struct IPlugin {
    FString GetBaseDir() const { return folder; }
    std::string folder;
};

struct IPluginManager {
    static IPluginManager Get() { return {}; }
    auto FindPlugin(std::string name) { return std::make_shared<IPlugin>(IPlugin{"Plugins/" + name}); }
};

enum class ESPMode { ThreadSafe };
template <typename T, ESPMode>
std::shared_ptr<T> MakeShared() { return std::make_shared<T>(); }

struct FSpatializationParams {
    FVector ListenerPosition;
    FQuat ListenerOrientation;
    FVector EmitterWorldPosition;
};

struct FAudioPluginInitializationParams { uint32 NumSources, SampleRate; };
struct FAudioPluginSourceOutputData { TArray<float> AudioBuffer; };

struct FAudioPluginSourceInputData {
    int32 SourceId;
    TArray<float> *AudioBuffer;
    int32 NumChannels;
    const FSpatializationParams *SpatializationParams;
};

struct IAudioSpatialization {
    virtual ~IAudioSpatialization() = default;
    virtual void Initialize(const FAudioPluginInitializationParams) = 0;
    virtual bool IsSpatializationEffectInitialized() const = 0;
    virtual void OnReleaseSource(const uint32) = 0;
    virtual void ProcessAudio(const FAudioPluginSourceInputData &, FAudioPluginSourceOutputData &) = 0;
};

class FAudioDevice;
using TAudioSpatializationPtr = std::shared_ptr<IAudioSpatialization>;

struct IAudioSpatializationFactory {
    virtual ~IAudioSpatializationFactory() = default;
    static const char *GetModularFeatureName() { return ""; }
    virtual FString GetDisplayName() = 0;
    virtual bool SupportsPlatform(const FString &) = 0;
    virtual int32 GetMaxSupportedChannels() = 0;
    virtual TAudioSpatializationPtr CreateNewSpatializationPlugin(FAudioDevice *) = 0;
};

struct IModularFeatures {
    static IModularFeatures Get() { return {}; }
    void RegisterModularFeature(const char *, IAudioSpatializationFactory *f) { factory = f; }
    void UnregisterModularFeature(const char *, IAudioSpatializationFactory *) { factory = nullptr; }
    static inline IAudioSpatializationFactory *factory;
};

struct IModuleInterface {
    virtual ~IModuleInterface() = default;
    virtual void StartupModule() = 0;
    virtual void ShutdownModule() = 0;
};

std::unique_ptr<IModuleInterface> MakeModule();
