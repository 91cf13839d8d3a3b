// Does what hrtf_source_3d.gd does. The arguments are the model and the reference distance.
#include "hrtf_effect.h"

using namespace godot;

extern "C" bool hrtf_godot_init(void *, void *, GDExtensionInitialization *);

int main(int, char **arguments) {
    GDExtensionInitialization extension;
    hrtf_godot_init(nullptr, nullptr, &extension);
    extension.start(MODULE_INITIALIZATION_LEVEL_SCENE);
    Ref<HrtfEffect> first, effect; // the second shares the model of the first
    first.instantiate();
    first->load_model(arguments[1]);
    effect.instantiate();
    std::printf("%s", effect->load_model(arguments[1]).get_data());
    first = effect;
    AudioServer::get_singleton()->effects.push_back(effect);
    const Ref<AudioEffectInstance> instance = effect->_instantiate();
    const auto render = [&](const float *at, const std::vector<float> &input) {
        std::vector<float> output = input;
        effect->place({at[0], at[1], at[2]}, std::stof(arguments[2]));
        instance->_process(input.data(), reinterpret_cast<AudioFrame *>(output.data()), 600);
        return output;
    };
    play(600, render, [] {});
    extension.end(MODULE_INITIALIZATION_LEVEL_SCENE);
    return int(AudioServer::get_singleton()->effects.size());
}
