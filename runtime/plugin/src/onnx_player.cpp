// An ONNX model, through the spatialiser and its worker thread.
#include <spatialiser.h>

#include <algorithm>
#include <cmath>
#include <stdexcept>

#include "player.h"

namespace {

class OnnxPlayer : public Player {
public:
    OnnxPlayer(const Bytes &model, double sample_rate) {
        const spatialiser_settings settings = {model.data(), model.size(), sample_rate, 1, "sofa"};
        char error[512];
        spatialiser_.reset(spatialiser_create(&settings, error, sizeof error));
        if (!spatialiser_) throw std::runtime_error(error);
    }

    void play(const Block &block) override {
        spatialiser *s = spatialiser_.get();
        const auto [x, y, z] = block.placement.metres;
        const float loss = REFERENCE_METRES / std::max(REFERENCE_METRES, std::hypot(x, y, z));
        spatialiser_set_position_metres(s, 0, x, y, z);
        spatialiser_set_gain(s, 0, block.placement.gain * loss);
        if (block.is_offline && block.placement.metres != waited_for_) spatialiser_wait(s);
        waited_for_ = block.is_offline ? block.placement.metres : Direction{};
        spatialiser_process(s, &block.mono, stereo_.data(), block.frames);
        for (size_t frame = 0; frame < block.frames; frame++) {
            block.left[frame] = stereo_[2 * frame];
            block.right[frame] = stereo_[2 * frame + 1];
        }
    }

    size_t latency_frames() const override {
        return spatialiser_latency_frames(spatialiser_.get());
    }
    const char *error() const override { return spatialiser_error(spatialiser_.get()); }

private:
    std::unique_ptr<spatialiser, void (*)(spatialiser *)> spatialiser_{nullptr,
                                                                       spatialiser_destroy};
    std::vector<float> stereo_ = std::vector<float>(2 * MOST_FRAMES);
    Direction waited_for_{};  // zero, where no source can be, if the last block did not wait
};

}  // namespace

std::unique_ptr<Player> open_onnx(const Bytes &model, double sample_rate) {
    return std::make_unique<OnnxPlayer>(model, sample_rate);
}
