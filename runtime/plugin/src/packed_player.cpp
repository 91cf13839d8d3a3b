// A packed model, through the C renderer.
#include <hrtf.h>

#include <stdexcept>

#include "player.h"

namespace {

void check(hrtf_status status) {
    if (status == HRTF_ERROR_NO_TAPS)
        throw std::runtime_error(
            "the model has no impulse responses; export one from a SOFA file that has them");
    if (status != HRTF_OK) throw std::runtime_error(hrtf_status_text(status));
}

class PackedPlayer : public Player {
public:
    PackedPlayer(const Bytes &model, double sample_rate) : bytes_(model) {
        hrtf_model *opened = nullptr;
        check(hrtf_open(bytes_.data(), bytes_.size(), &opened));
        model_.reset(opened);
        hrtf_renderer *renderer = nullptr;
        check(hrtf_renderer_open(opened, float(sample_rate), 1, MOST_FRAMES, &renderer));
        renderer_.reset(renderer);
        check(hrtf_renderer_set_reference_distance(renderer, 0, REFERENCE_METRES));
        constexpr std::array names = {"sofa", "unity", "unreal", "godot"};
        axes_ = Axes(names.at(hrtf_model_info(opened)->axes));
    }

    void play(const Block &block) override {
        hrtf_renderer *renderer = renderer_.get();
        hrtf_renderer_set_position(renderer, 0, axes_.from_sofa(block.placement.metres).data());
        hrtf_renderer_set_gain(renderer, 0, block.placement.gain);
        hrtf_renderer_process(renderer, &block.mono, block.frames, block.left, block.right);
    }

    size_t latency_frames() const override { return hrtf_renderer_latency(renderer_.get()); }

private:
    const Bytes bytes_;
    std::unique_ptr<hrtf_model, void (*)(hrtf_model *)> model_{nullptr, hrtf_close};
    std::unique_ptr<hrtf_renderer, void (*)(hrtf_renderer *)> renderer_{nullptr,
                                                                        hrtf_renderer_close};
    Axes axes_{"sofa"};
};

}  // namespace

std::unique_ptr<Player> open_packed(const Bytes &model, double sample_rate) {
    return std::make_unique<PackedPlayer>(model, sample_rate);
}
