// The hand-over between threads, with a stand-in for the model that can stall or fail.
#include <mixer.h>

#include <cmath>

#include "../../support/native.h"

namespace {

constexpr size_t TAPS = 8, FRAMES = 256;
thread_local size_t heap_calls = 0;

// A steady input of 1 comes out as x on the left and -x on the right, unless a filter is torn. On
// the grid x is that of a unit vector, so a longer one tells the worker's filters from the grid's.
struct Gains : FilterSource {
    size_t taps() const override { return TAPS; }
    double sample_rate() const override { return 48000; }
    std::vector<Filter> filters(const std::vector<Direction> &directions) override {
        asked++;
        while (stalled) std::this_thread::yield();
        if (broken) throw std::runtime_error("broken");
        std::vector<Filter> result(directions.size());
        for (size_t i = 0; i < result.size(); i++)
            for (const float gain : {directions[i][0], -directions[i][0]})
                for (size_t bin = 0; 2 * bin <= TAPS; bin++)
                    result[i].spectra.insert(result[i].spectra.end(), {gain, 0});
        return result;
    }

    std::atomic<bool> stalled{false}, broken{false};
    std::atomic<int> asked{0};
};

struct Audio {
    // Returns the left ear's last frame.
    float play(Mixer &mixer, size_t frames = FRAMES, bool silent = false) {
        const float *input = silent ? nullptr : ones.data(), *inputs[] = {input, input, input};
        const size_t before = heap_calls;
        mixer.process(inputs, stereo, frames);
        CHECK(heap_calls == before);
        for (size_t frame = 0; frame < frames; frame++)
            CHECK(std::abs(stereo[2 * frame] + stereo[2 * frame + 1]) < 0.01f);
        return stereo[2 * frames - 2];
    }

    bool settles_at(Mixer &mixer, float level) {
        for (int block = 0; block < 4; block++) play(mixer);
        return is_about(play(mixer), level);
    }

    static bool is_about(float value, float level) { return std::abs(value - level) < 1e-3f; }

    const std::vector<float> ones = std::vector<float>(FRAMES, 1);
    float stereo[2 * FRAMES];
};

void place(Mixer &mixer, size_t source, float gain) {
    const size_t before = heap_calls;
    CHECK(mixer.set_direction(source, {gain, 0, 0}) && heap_calls == before);
}

// Leaves the worker stuck in the query for this place.
void stall_at(Gains &model, Mixer &mixer, float gain) {
    model.stalled = true;
    const int asked = model.asked;
    place(mixer, 0, gain);
    while (model.asked == asked) std::this_thread::yield();
}

void a_late_or_failed_worker_leaves_the_last_filter() {
    Gains model;
    Mixer mixer(model, 1, 48000);
    Audio audio;
    place(mixer, 0, 5);
    mixer.wait();
    CHECK(audio.settles_at(mixer, 5));

    stall_at(model, mixer, 2);
    place(mixer, 0, 3);
    CHECK(audio.settles_at(mixer, 5));
    model.stalled = false;
    mixer.wait();
    CHECK(audio.settles_at(mixer, 3));

    CHECK(!mixer.error());
    model.broken = true;
    place(mixer, 0, 4);
    mixer.wait();
    CHECK(audio.settles_at(mixer, 3) && strcmp(mixer.error(), "broken") == 0);
}

void a_new_sound_starts_in_place_however_late_the_worker_is() {
    Gains model;
    Mixer mixer(model, 1, 48000);
    Audio audio;
    place(mixer, 0, 5);
    mixer.wait();
    audio.play(mixer);
    audio.play(mixer, 1, true);

    stall_at(model, mixer, -7);
    CHECK(Audio::is_about(audio.play(mixer, 64), -1));
    CHECK(mixer.stop(0) && !mixer.stop(1));
    place(mixer, 0, 2);
    audio.play(mixer);
    CHECK(Audio::is_about(audio.play(mixer, 64), 1));
    model.stalled = false;
    mixer.wait();
    CHECK(audio.settles_at(mixer, 2));

    CHECK(mixer.set_gain(0, 0.25f) && !mixer.set_gain(0, NAN) && !mixer.set_gain(1, 1));
    CHECK(audio.settles_at(mixer, 0.5f));
}

void three_threads_race() {
    Gains model;
    Mixer mixer(model, 3, 48000);
    Audio audio;
    std::atomic<bool> done{false};
    std::thread game([&] {
        // Relaxed, so that the test adds no ordering that could hide a race.
        for (size_t turn = 0; model.asked.load(std::memory_order_relaxed) < 200; turn++) {
            place(mixer, turn % 3, float(turn % 100));
            if (turn % 1000 == 0) CHECK(mixer.set_gain(turn % 3, 1));
        }
        for (size_t source = 0; source < 3; source++) place(mixer, source, 7);
        done = true;
    });
    for (size_t block = 0; !done; block++)
        audio.play(mixer, 1 + block * 37 % FRAMES, block % 5 == 0);
    game.join();
    mixer.wait();
    CHECK(audio.settles_at(mixer, 21));
}

}  // namespace

// ThreadSanitizer calls these on every allocation and release.
extern "C" void __sanitizer_malloc_hook(void *, size_t) { heap_calls++; }
extern "C" void __sanitizer_free_hook(void *) { heap_calls++; }

int main() {
    const size_t before = heap_calls;
    a_late_or_failed_worker_leaves_the_last_filter();
    CHECK(heap_calls > before);
    a_new_sound_starts_in_place_however_late_the_worker_is();
    three_threads_race();
}
