#include "panner.h"

#include <hrtf.h>

#include <DistrhoPluginUtils.hpp>
#include <algorithm>
#include <cmath>
#include <cstdlib>
#include <cstring>

#include "offline.h"

START_NAMESPACE_DISTRHO

Panner::Panner() : Plugin(PARAMETERS, 0, 1) {
    newest = this;
    for (unsigned index = 0; index < CONTROLS; index++)
        values_[index] = CONTROL_TABLE[index].initial;
    announce_latency();
    if (isDummyInstance()) return;
    const char *preferred = std::getenv("HRTF_PANNER_MODEL");
    choice_.choose(preferred ? preferred : "", getSampleRate());
}

void Panner::choose(const char *path) {
    setState(MODEL_KEY, path);
    on_choice();
}

uint32_t Panner::getVersion() const {
    return d_version(HRTF_VERSION_MAJOR, HRTF_VERSION_MINOR, HRTF_VERSION_PATCH);
}

void Panner::initAudioPort(bool input, uint32_t index, AudioPort &port) {
    port.groupId = kPortGroupStereo;
    Plugin::initAudioPort(input, index, port);
}

void Panner::initParameter(uint32_t index, Parameter &parameter) {
    if (index == STATUS) {
        parameter.hints = kParameterIsOutput | kParameterIsInteger;
        parameter.symbol = "status";
        parameter.name = "Status";
        // A VST3 host shows the default until it has processed a block.
        parameter.ranges = ParameterRanges(float(choice_.status()), 0, STATUSES - 1);
        parameter.enumValues.count = STATUSES;
        parameter.enumValues.restrictedMode = true;
        parameter.enumValues.values =
            new ParameterEnumerationValue[STATUSES]{{BUILT_IN_HEAD, "Built-in head"},
                                                    {MODEL_FILE, "Model file"},
                                                    {MISSING_FILE, "Missing file"},
                                                    {BAD_FILE, "Bad file"}};
        return;
    }
    const Control &control = CONTROL_TABLE[index];
    parameter.hints = kParameterIsAutomatable;
    parameter.symbol = control.symbol;
    parameter.name = control.name;
    parameter.unit = control.unit;
    parameter.description = control.description;
    parameter.ranges = ParameterRanges(control.initial, control.least, control.most);
}

void Panner::initState(uint32_t, State &state) {
    state.hints = kStateIsFilenamePath;
    state.key = MODEL_KEY;
    state.label = "Model";
}

float Panner::getParameterValue(uint32_t index) const {
    if (index < CONTROLS) return values_[index];
    return float(has_failed_ ? BAD_FILE : choice_.status());
}

// Not every host keeps to the ranges. An angle beyond its own still means a direction.
void Panner::setParameterValue(uint32_t index, float value) {
    if (index >= CONTROLS || !std::isfinite(value)) return;
    const Control &control = CONTROL_TABLE[index];
    const bool is_angle = index != DISTANCE && index != GAIN;
    values_[index] =
        is_angle ? std::remainder(value, 360.0f) : std::clamp(value, control.least, control.most);
}

String Panner::getState(const char *) const { return String(report().path.c_str()); }

void Panner::setState(const char *key, const char *value) {
    if (!std::strcmp(key, MODEL_KEY)) choice_.choose(value, getSampleRate());
}

// DPF would have a CLAP host restart the plugin for it, so formats/clap.cpp reports it there.
void Panner::announce_latency() {
    if (std::strcmp(getPluginFormatName(), "CLAP"))
        setLatency(uint32_t(latency_frames_at(getSampleRate())));
}

void Panner::sampleRateChanged(double sample_rate) {
    choice_.set_sample_rate(sample_rate);
    announce_latency();
}

// Some hosts call this on the audio thread.
void Panner::activate() { swapper_.reset(); }

void Panner::run(const float **inputs, float **outputs, uint32_t frames) {
    std::array<float, CONTROLS> values;
    std::copy(values_.begin(), values_.end(), values.begin());
    swapper_.process(inputs, outputs, frames, placement_of(values), OfflineScope::is_inside());
    has_failed_ = swapper_.has_failed();
}

Plugin *createPlugin() { return new Panner; }

END_NAMESPACE_DISTRHO
