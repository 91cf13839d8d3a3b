#include "hrtf_effect.h"

#include <map>
#include <string>

#include <godot_cpp/classes/audio_server.hpp>
#include <godot_cpp/classes/file_access.hpp>
#include <godot_cpp/core/class_db.hpp>
#include <godot_cpp/variant/utility_functions.hpp>

namespace godot {

using hrtf_example::Head;

void HrtfEffect::_bind_methods() {
    ClassDB::bind_method(D_METHOD("load_model", "path"), &HrtfEffect::load_model);
    ClassDB::bind_method(D_METHOD("place", "metres", "reference_distance"), &HrtfEffect::place);
}

String HrtfEffect::load_model(const String &path) {
    static std::map<std::string, std::weak_ptr<const Head>> in_use;
    std::weak_ptr<const Head> &shared = in_use[path.utf8().get_data()];
    head = shared.lock();
    if (head) return String();
    if (!FileAccess::file_exists(path))
        return path + String(" is missing; an export needs *.hrtf in its filter of other files");
    const PackedByteArray packed = FileAccess::get_file_as_bytes(path);
    const auto opened = std::make_shared<const Head>(packed.ptr(), size_t(packed.size()));
    if (opened->status() != HRTF_OK)
        return path + String(": ") + String(hrtf_status_text(opened->status()));
    shared = head = opened;
    return String();
}

void HrtfEffect::place(const Vector3 &metres, float reference_distance) {
    placements.draft() = {-metres.z, -metres.x, metres.y, reference_distance};
    placements.publish();
}

Ref<AudioEffectInstance> HrtfEffect::_instantiate() {
    Ref<HrtfEffectInstance> instance;
    instance.instantiate();
    instance->effect = Ref<HrtfEffect>(this);
    if (head) {
        const float rate = AudioServer::get_singleton()->get_mix_rate();
        const hrtf_status status = instance->source.open(head, rate);
        if (status != HRTF_OK)
            UtilityFunctions::push_error(String("HRTF: ") + String(hrtf_status_text(status)));
    }
    return instance;
}

void HrtfEffectInstance::_process(const void *input, AudioFrame *output, int32_t frames) {
    static_assert(sizeof(AudioFrame) == 2 * sizeof(float));
    if (const hrtf_example::Placement *fresh = effect->placements.take()) effect->latest = fresh;
    if (effect->latest)
        source.render(*effect->latest, static_cast<const float *>(input), 2, size_t(frames),
                      reinterpret_cast<float *>(output));
    else
        std::fill_n(output, frames, AudioFrame{0, 0});
}

} // namespace godot
