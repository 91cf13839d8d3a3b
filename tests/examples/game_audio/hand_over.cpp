// The hand-over between threads, with a stand-in for the model that can stall or fail.
#include <mixer.h>

#include "../../support/native.h"

namespace {

constexpr size_t TAPS = 8, FRAMES = 256;
thread_local size_t heap_calls = 0;

// A steady input of 1 comes out as x on the left and -x on the right, unless a filter is torn.
struct Gains : FilterSource {
    std::vector<Filter> filters(const std::vector<Direction> &directions) override {
        asked++;
        while (stalled) std::this_thread::yield();
        if (broken) throw std::runtime_error("broken");
        std::vector<Filter> result;
        for (const Direction &direction : directions) {
            result.emplace_back(TAPS, direction[0] / TAPS);
            result.back().resize(2 * TAPS, -direction[0] / TAPS);
        }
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
            CHECK(stereo[2 * frame] == -stereo[2 * frame + 1]);
        return stereo[2 * frames - 2];
    }

    const std::vector<float> ones = std::vector<float>(FRAMES, 1);
    float stereo[2 * FRAMES];
};

void place(Mixer &mixer, size_t source, float gain) {
    const size_t before = heap_calls;
    CHECK(mixer.set_direction(source, {gain, 0, 0}) && heap_calls == before);
}

void a_late_or_failed_worker_leaves_the_last_filter() {
    Gains model;
    Mixer mixer(model, 1, 48000);
    Audio audio;
    place(mixer, 0, 1);
    mixer.wait();
    CHECK(audio.play(mixer, TAPS) == 1);

    model.stalled = true;
    const int asked = model.asked;
    place(mixer, 0, 2);
    while (model.asked == asked) std::this_thread::yield();
    place(mixer, 0, 3);
    for (int block = 0; block < 10; block++) CHECK(audio.play(mixer) == 1);
    model.stalled = false;
    mixer.wait();
    CHECK(audio.play(mixer, FRAMES / 2) == 2 && audio.play(mixer, FRAMES / 2) == 3);

    CHECK(!mixer.error());
    model.broken = true;
    place(mixer, 0, 4);
    mixer.wait();
    CHECK(audio.play(mixer) == 3 && strcmp(mixer.error(), "broken") == 0);
}

void a_tail_rings_out_and_the_next_sound_starts_in_place() {
    Gains model;
    Mixer mixer(model, 1, 48000);
    Audio audio;
    place(mixer, 0, 1);
    mixer.wait();
    audio.play(mixer);
    CHECK(audio.play(mixer, TAPS / 2, true) == 0.5f && audio.play(mixer, FRAMES, true) == 0);
    place(mixer, 0, 5);
    mixer.wait();
    CHECK(audio.play(mixer, TAPS) == 5);
}

void three_threads_race() {
    Gains model;
    Mixer mixer(model, 3, 48000);
    Audio audio;
    std::atomic<bool> done{false};
    std::thread game([&] {
        // Relaxed, so that the test adds no ordering that could hide a race.
        for (size_t turn = 0; model.asked.load(std::memory_order_relaxed) < 200; turn++)
            place(mixer, turn % 3, float(turn % 1000));
        for (size_t source = 0; source < 3; source++) place(mixer, source, 7);
        done = true;
    });
    for (size_t block = 0; !done; block++) audio.play(mixer, 1 + block * 37 % FRAMES);
    game.join();
    mixer.wait();
    audio.play(mixer);
    CHECK(audio.play(mixer) == 21);
}

}  // namespace

// ThreadSanitizer calls these on every allocation and release.
extern "C" void __sanitizer_malloc_hook(void *, size_t) { heap_calls++; }
extern "C" void __sanitizer_free_hook(void *) { heap_calls++; }

int main() {
    const size_t before = heap_calls;
    a_late_or_failed_worker_leaves_the_last_filter();
    CHECK(heap_calls > before);
    a_tail_rings_out_and_the_next_sound_starts_in_place();
    three_threads_race();
}
