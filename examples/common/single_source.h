// A C renderer of one source, for engines that want each sound back as stereo. It throws nothing.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <memory>
#include <vector>

#include "hrtf.h"

namespace hrtf_example {

// A packed model with the bytes that it reads. Sources on any thread may share it.
class Head {
public:
    Head(const unsigned char *packed, size_t bytes) : packed_(packed, packed + bytes) {
        status_ = bytes ? hrtf_open(packed_.data(), bytes, &model_) : HRTF_ERROR_NOT_PACKED;
    }
    Head(const Head &) = delete;
    Head &operator=(const Head &) = delete;
    ~Head() { hrtf_close(model_); }

    hrtf_status status() const { return status_; }
    const hrtf_model *model() const { return model_; }

private:
    std::vector<unsigned char> packed_;
    hrtf_model *model_ = nullptr;
    hrtf_status status_;
};

// Metres from the centre of the head, in its own frame.
struct Placement {
    double front = 0, left = 0, up = 0;
    float reference_metres = 0; // beyond it, 6 dB less for each doubling; 0 for no loss
};

// Open it on any thread but the audio thread. The other calls are for that one.
class SingleSource {
public:
    SingleSource() = default;
    SingleSource(const SingleSource &) = delete;
    SingleSource &operator=(const SingleSource &) = delete;
    ~SingleSource() { hrtf_renderer_close(renderer_); }

    // Call it once. If it fails, the source stays silent.
    hrtf_status open(std::shared_ptr<const Head> head, float sample_rate) {
        head_ = std::move(head);
        sample_rate_ = sample_rate;
        if (head_->status() != HRTF_OK) return head_->status();
        return hrtf_renderer_open(head_->model(), sample_rate, 1, PIECE, &renderer_);
    }

    // From one or two interleaved channels, which are averaged, to two. Any length works.
    void render(const Placement &place, const float *in, size_t channels, size_t frames,
                float *stereo) {
        if (!renderer_) {
            std::fill_n(stereo, 2 * frames, 0.0f);
            return;
        }
        aim(place);
        for (size_t done = 0; done < frames; done += PIECE) {
            const size_t count = std::min(PIECE, frames - done);
            for (size_t i = 0; i < count; i++) {
                const float *frame = in + (done + i) * channels;
                left_[i] = (frame[0] + frame[channels - 1]) / 2;
            }
            glide(double(count) / sample_rate_);
            process(left_.data(), count);
            for (size_t i = 0; i < count; i++) {
                stereo[2 * (done + i)] = left_[i];
                stereo[2 * (done + i) + 1] = right_[i];
            }
        }
    }

    // Ends the sound unheard, so that the next one does not start with its tail.
    void drop_tail() {
        if (!renderer_) return;
        for (size_t done = 0; done < hrtf_renderer_tail(renderer_); done += PIECE)
            process(nullptr, PIECE);
    }

private:
    static constexpr size_t PIECE = 256;
    static constexpr double LAG_SECONDS = 0.02, ARRIVED = 1e-5;

    // std::hypot of three may give 0 for a NaN.
    static double length_of(double x, double y, double z) {
        return std::sqrt(x * x + y * y + z * z);
    }

    void process(const float *mono, size_t frames) {
        hrtf_renderer_process(renderer_, &mono, frames, left_.data(), right_.data());
    }

    // As in the renderer, a value that is no position or distance leaves the old one.
    void aim(const Placement &place) {
        hrtf_renderer_set_reference_distance(renderer_, 0, place.reference_metres);
        const double metres = length_of(place.front, place.left, place.up);
        if (!(metres < 1e30)) return;
        const double scale = metres > 0 ? 1 / metres : 0;
        goal_ = {place.front * scale, place.left * scale, place.up * scale, metres};
    }

    // A game's frames do not keep step with the blocks, so the source would stop and start. The
    // direction and the distance glide apart: a straight line would take a jump through the head.
    void glide(double seconds) {
        const bool is_new = !hrtf_renderer_is_sounding(renderer_, 0);
        const double kept = is_new ? 0 : std::exp(-seconds / LAG_SECONDS);
        for (size_t i = 0; i < now_.size(); i++) {
            const double rest = kept * (now_[i] - goal_[i]);
            now_[i] = goal_[i] + (std::abs(rest) < ARRIVED ? 0 : rest);
        }
        const double length = length_of(now_[0], now_[1], now_[2]);
        const double scale = length > 0 ? now_[3] / length : 0;
        const auto position = in_the_models_axes(float(now_[0] * scale), float(now_[1] * scale),
                                                 float(now_[2] * scale));
        hrtf_renderer_set_position(renderer_, 0, position.data());
    }

    std::array<float, 3> in_the_models_axes(float front, float left, float up) const {
        switch (hrtf_model_info(head_->model())->axes) {
        case HRTF_AXES_UNITY:
            return {-left, up, front};
        case HRTF_AXES_UNREAL:
            return {front, -left, up};
        case HRTF_AXES_GODOT:
            return {-left, up, -front};
        default:
            return {front, left, up};
        }
    }

    std::shared_ptr<const Head> head_;
    hrtf_renderer *renderer_ = nullptr;
    float sample_rate_ = 0;
    std::array<double, 4> now_{}, goal_{}; // a direction, then metres
    std::array<float, PIECE> left_{}, right_{};
};

} // namespace hrtf_example
