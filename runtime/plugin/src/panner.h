#pragma once

#include <DistrhoPlugin.hpp>
#include <functional>

#include "model_choice.h"

#define MODEL_KEY "model"

START_NAMESPACE_DISTRHO

// The plugin as DPF sees it.
class Panner : public Plugin {
public:
    Panner();

    ModelChoice::Report report() const { return choice_.report(); }
    // On the main thread, for the user: it calls `on_choice`, which loading a project does not.
    void choose(const char *path);

    std::function<void()> on_choice = [] {};
    // The one that this thread made last. DPF's CLAP has no other way to it.
    static inline thread_local Panner *newest = nullptr;

protected:
    const char *getLabel() const override { return "hrtf_panner"; }
    const char *getMaker() const override { return DISTRHO_PLUGIN_BRAND; }
    const char *getLicense() const override { return "MIT"; }
    const char *getDescription() const override {
        return "Places a sound around the listener's own head, for headphones";
    }
    int64_t getUniqueId() const override { return d_cconst('h', 'r', 't', 'f'); }
    uint32_t getVersion() const override;

    void initAudioPort(bool input, uint32_t index, AudioPort &port) override;
    void initParameter(uint32_t index, Parameter &parameter) override;
    void initState(uint32_t index, State &state) override;

    float getParameterValue(uint32_t index) const override;
    void setParameterValue(uint32_t index, float value) override;
    String getState(const char *key) const override;
    void setState(const char *key, const char *value) override;

    void sampleRateChanged(double sample_rate) override;
    void activate() override;
    void run(const float **inputs, float **outputs, uint32_t frames) override;

private:
    void announce_latency();

    std::array<std::atomic<float>, CONTROLS> values_;
    std::atomic<bool> has_failed_{false};
    Swapper swapper_;
    mutable ModelChoice choice_{swapper_};
};

END_NAMESPACE_DISTRHO
