// The listener is at (1000, 0, 0) and faces +y. The argument is the number of channels of a sound.
#include "unreal.h"

int main(int, char **arguments) {
    const int channels = std::stoi(arguments[1]);
    const auto module = MakeModule();
    module->StartupModule();
    const auto plugin = IModularFeatures::factory->CreateNewSpatializationPlugin(nullptr);
    plugin->Initialize({3, 48000});
    const auto render = [&](const float *at, const std::vector<float> &stereo) {
        const FSpatializationParams where{{1000, 0, 0}, {M_PI / 2}, {at[0], at[1], at[2]}};
        TArray<float> input{stereo};
        if (channels == 1) {
            input.items.resize(stereo.size() / 2);
            for (size_t i = 0; i < input.items.size(); i++)
                input.items[i] = (stereo[2 * i] + stereo[2 * i + 1]) / 2;
        }
        FAudioPluginSourceOutputData output{{stereo}};
        plugin->ProcessAudio({2, &input, channels, &where}, output);
        return output.AudioBuffer.items;
    };
    play(600, render, [&] { plugin->OnReleaseSource(2); });
    module->ShutdownModule();
}
