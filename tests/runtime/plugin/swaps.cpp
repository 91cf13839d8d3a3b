// For ThreadSanitizer: players are offered as fast as can be while another thread plays them.
#include <algorithm>
#include <atomic>
#include <cmath>
#include <thread>

#include "instance.h"
#include "swapper.h"

static std::atomic<int> alive{0}, heard{0};

struct Wire : Player {
    Wire() { alive++; }
    ~Wire() override {
        REQUIRE(!is_in_plugin);
        alive--;
    }
    void play(const Block &block) override {
        for (float *ear : {block.left, block.right}) std::copy_n(block.mono, block.frames, ear);
        heard += blocks++ == 0;
    }
    size_t latency_frames() const override { return latency_frames_at(8000); }

    int blocks = 0;
};

int main() {
    {
        Swapper swapper;
        swapper.offer(std::make_unique<Wire>(), 8000);
        std::thread audio([&] {
            is_in_plugin = true;
            std::vector<float> ones(150, 1), left(150), right(150);
            const float *inputs[] = {ones.data(), ones.data()};
            float *outputs[] = {left.data(), right.data()};
            while (heard < 500) {
                swapper.process(inputs, outputs, ones.size(), {}, false);
                for (const float sample : left) REQUIRE(std::abs(sample - 1) < 1e-6f);
            }
        });
        while (heard < 500) {
            swapper.offer(std::make_unique<Wire>(), 8000);
            REQUIRE(alive <= 4);
        }
        audio.join();
    }
    REQUIRE(alive == 0);
}
