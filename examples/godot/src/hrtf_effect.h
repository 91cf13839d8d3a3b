// A bus effect that places the bus's sound. It has not been run in Godot: see docs/godot.md.
#pragma once

#include <godot_cpp/classes/audio_effect.hpp>
#include <godot_cpp/classes/audio_effect_instance.hpp>
#include <godot_cpp/classes/audio_frame.hpp>

#include "single_source.h"
#include "triple_buffer.h"

namespace godot {

// For the main thread.
class HrtfEffect : public AudioEffect {
    GDCLASS(HrtfEffect, AudioEffect)
    friend class HrtfEffectInstance;

public:
    // Call it before the effect is put on a bus. Returns what is wrong, or an empty string.
    String load_model(const String &path);
    // From the centre of the head, in its own frame. The bus is silent until the first call.
    void place(const Vector3 &metres, float reference_distance);

    Ref<AudioEffectInstance> _instantiate() override;

protected:
    static void _bind_methods();

private:
    std::shared_ptr<const hrtf_example::Head> head;
    TripleBuffer<hrtf_example::Placement> placements{hrtf_example::Placement()};
    const hrtf_example::Placement *latest = nullptr; // the audio thread's
};

// For the audio thread. Godot makes one for each pair of loudspeakers.
class HrtfEffectInstance : public AudioEffectInstance {
    GDCLASS(HrtfEffectInstance, AudioEffectInstance)
    friend class HrtfEffect;

public:
    void _process(const void *input, AudioFrame *output, int32_t frames) override;

protected:
    static void _bind_methods() {}

private:
    Ref<HrtfEffect> effect;
    hrtf_example::SingleSource source;
};

} // namespace godot
