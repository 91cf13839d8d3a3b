// A small SDL2 "game": the main loop moves one source, and the audio callback plays it.
#include <SDL.h>
#include <spatialiser.h>

#include <algorithm>
#include <atomic>
#include <cmath>
#include <cstdio>
#include <map>
#include <memory>
#include <random>
#include <stdexcept>
#include <string>
#include <vector>

namespace {

constexpr char USAGE[] =
    "usage: host MODEL.onnx [--wav FILE] [--azimuth DEGREES] [--orbit SECONDS] [--gain DB] "
    "[--rate HZ]";
constexpr char HELP[] = R"(
Plays a sound through an HRTF model. Wear headphones.

  --wav FILE         the sound; by default, 8 s of noise bursts
  --azimuth DEGREES  where it starts: 0 is front, 90 left, -90 right
  --orbit SECONDS    the time of a turn to the left, or 0; by default 4, but 0 with --azimuth
  --gain DB          change the level, by at most 100 dB either way
  --rate HZ          the engine's sample rate; by default 48000
  -h, --help         show this)";
constexpr double PI = 3.14159265358979323846;
constexpr Uint16 BLOCK_FRAMES = 256;
constexpr Uint32 GAME_TICK_MS = 5;

struct Options {
    std::string model, wav;
    double azimuth_degrees, orbit_seconds, gain_db;
    int rate;
};

struct Scene {
    std::unique_ptr<spatialiser, void (*)(spatialiser *)> plugin{nullptr, spatialiser_destroy};
    std::vector<float> sound;  // whole blocks
    std::atomic<size_t> played{0};
    std::atomic<bool> clipped{false};
};

void require(bool condition, const std::string &what) {
    if (!condition) throw std::runtime_error(what + ": " + SDL_GetError());
}

Options parse(int argc, char **argv) {
    std::map<std::string, std::string> given{
        {"--wav", ""}, {"--azimuth", "0"}, {"--orbit", ""}, {"--gain", "0"}, {"--rate", "48000"}};
    if (argc % 2) throw std::runtime_error(USAGE);
    bool placed = false;
    for (int i = 2; i < argc; i += 2) {
        if (!given.count(argv[i])) throw std::runtime_error(USAGE);
        given[argv[i]] = argv[i + 1];
        placed |= argv[i] == std::string("--azimuth");
    }
    if (given["--orbit"].empty()) given["--orbit"] = placed ? "0" : "4";
    const auto number = [&](const std::string &name) {
        char *end = nullptr;
        const double value = std::strtod(given[name].c_str(), &end);
        if (given[name].empty() || *end || !(std::abs(value) < 1e9))
            throw std::runtime_error(name + " takes a number");
        return value;
    };
    if (std::abs(number("--gain")) > 100) throw std::runtime_error("--gain takes -100 to 100 dB");
    return {argv[1],           given["--wav"],   number("--azimuth"),
            number("--orbit"), number("--gain"), int(number("--rate"))};
}

spatialiser *create_plugin(const Options &options) {
    size_t bytes = 0;
    SDL_RWops *file = SDL_RWFromFile(options.model.c_str(), "rb");
    void *model = file ? SDL_LoadFile_RW(file, &bytes, 1) : nullptr;
    require(model, "cannot read " + options.model);
    const spatialiser_settings settings = {model, bytes, double(options.rate), 1, "sofa"};
    char error[512];
    spatialiser *plugin = spatialiser_create(&settings, error, sizeof error);
    SDL_free(model);
    if (!plugin) throw std::runtime_error(error);
    return plugin;
}

std::vector<float> noise_bursts(int rate) {
    std::minstd_rand random;
    std::uniform_real_distribution<float> noise(-0.04f, 0.04f);
    std::vector<float> sound(8 * size_t(rate));
    for (size_t frame = 0; frame < sound.size(); frame++)
        sound[frame] = noise(random) * float(std::exp(-6 * std::fmod(5.0 * frame / rate, 1)));
    return sound;
}

std::vector<float> read_mono(const std::string &path, int rate) {
    SDL_AudioSpec spec;
    Uint8 *data = nullptr;
    Uint32 bytes = 0;
    require(SDL_LoadWAV(path.c_str(), &spec, &data, &bytes), "cannot read " + path);
    SDL_AudioStream *stream =
        SDL_NewAudioStream(spec.format, spec.channels, spec.freq, AUDIO_F32SYS, 1, rate);
    require(stream && !SDL_AudioStreamPut(stream, data, int(bytes)) &&
                !SDL_AudioStreamFlush(stream),
            "cannot convert " + path);
    std::vector<float> sound(size_t(SDL_AudioStreamAvailable(stream)) / sizeof(float));
    SDL_AudioStreamGet(stream, sound.data(), int(sound.size() * sizeof(float)));
    SDL_FreeAudioStream(stream);
    SDL_FreeWAV(data);
    if (!std::all_of(sound.begin(), sound.end(), [](float v) { return std::isfinite(v); }))
        throw std::runtime_error(path + " holds NaN or infinite samples");
    return sound;
}

void SDLCALL fill(void *context, Uint8 *stream, int bytes) {
    Scene &scene = *static_cast<Scene *>(context);
    float *stereo = reinterpret_cast<float *>(stream);
    const size_t frames = size_t(bytes) / (2 * sizeof(float)), at = scene.played;
    const float *mono = at + frames <= scene.sound.size() ? &scene.sound[at] : nullptr;
    spatialiser_process(scene.plugin.get(), &mono, stereo, frames);
    for (float *sample = stereo; sample < stereo + 2 * frames; sample++) {
        if (std::abs(*sample) > 1) scene.clipped = true;
        *sample = std::clamp(*sample, -1.0f, 1.0f);
    }
    scene.played = at + frames;
}

void move_source(Scene &scene, const Options &options) {
    const double seconds = double(scene.played) / options.rate;
    const double turns = options.orbit_seconds ? seconds / options.orbit_seconds : 0;
    const double azimuth = 2 * PI * (options.azimuth_degrees / 360 + turns);
    spatialiser_set_position(scene.plugin.get(), 0, float(std::cos(azimuth)),
                             float(std::sin(azimuth)), 0);
}

void play(const Options &options) {
    Scene scene;
    scene.plugin.reset(create_plugin(options));
    scene.sound =
        options.wav.empty() ? noise_bursts(options.rate) : read_mono(options.wav, options.rate);
    // Silence follows, for the filter's tail and for what the device still holds.
    const size_t blocks = (scene.sound.size() + size_t(options.rate) / 5) / BLOCK_FRAMES;
    scene.sound.resize(blocks * BLOCK_FRAMES);
    move_source(scene, options);
    spatialiser_set_gain(scene.plugin.get(), 0, float(std::pow(10, options.gain_db / 20)));
    spatialiser_wait(scene.plugin.get());

    require(SDL_Init(SDL_INIT_AUDIO | SDL_INIT_EVENTS) == 0, "cannot start SDL");
    const SDL_AudioSpec spec = {options.rate, AUDIO_F32SYS, 2, 0, BLOCK_FRAMES, 0, 0, fill, &scene};
    const SDL_AudioDeviceID device = SDL_OpenAudioDevice(nullptr, 0, &spec, nullptr, 0);
    require(device, "cannot open the audio device");
    SDL_PauseAudioDevice(device, 0);
    while (scene.played < scene.sound.size() && !SDL_QuitRequested() &&
           SDL_GetAudioDeviceStatus(device) == SDL_AUDIO_PLAYING) {
        move_source(scene, options);
        SDL_Delay(GAME_TICK_MS);
    }
    const bool lost = SDL_GetAudioDeviceStatus(device) != SDL_AUDIO_PLAYING;
    SDL_CloseAudioDevice(device);
    SDL_Quit();
    if (scene.clipped) std::fputs("warning: the output clipped; lower --gain\n", stderr);
    if (lost) throw std::runtime_error("the audio device stopped");
    if (const char *error = spatialiser_error(scene.plugin.get())) throw std::runtime_error(error);
}

}  // namespace

int main(int argc, char **argv) {
    for (int i = 1; i < argc; i++)
        if (argv[i] == std::string("--help") || argv[i] == std::string("-h"))
            return std::printf("%s\n%s\n", USAGE, HELP) < 0;
    try {
        if (argc < 2 || argv[1][0] == '-') throw std::runtime_error(USAGE);
        play(parse(argc, argv));
        return 0;
    } catch (const std::exception &failure) {
        std::fprintf(stderr, "error: %s\n", failure.what());
        return 1;
    }
}
