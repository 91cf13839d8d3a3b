#include "swapper.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace {

constexpr double FADE_SECONDS = 0.05;
// The renderer's tail is at most 65536 frames of filter, and as many of delay.
constexpr size_t MOST_TAIL_BLOCKS = 2 * 65536 / MOST_FRAMES + 1;

float fade_weight(size_t frame, size_t frames) {
    const float share = std::min(1.0f, float(frame) / float(frames));
    return share * share * (3 - 2 * share);
}

}  // namespace

size_t latency_frames_at(double sample_rate) {
    return std::max<size_t>(16, size_t(sample_rate / 1000));
}

// A player, behind the delay that makes up its latency.
struct Swapper::Seat {
    void play(Block block) {
        if (!player) {
            std::fill_n(block.left, block.frames, 0.0f);
            std::fill_n(block.right, block.frames, 0.0f);
            return;
        }
        std::copy_n(block.mono, block.frames, &line[delay_frames]);
        block.mono = line.data();
        player->play(block);
        std::copy(line.data() + block.frames, line.data() + block.frames + delay_frames,
                  line.data());
    }

    void ring_out(float *left, float *right) {
        std::fill(line.begin(), line.end(), 0.0f);
        for (size_t blocks = 0; player && blocks < MOST_TAIL_BLOCKS; blocks++) {
            player->play({nullptr, left, right, MOST_FRAMES, {}, false});
            if (left[MOST_FRAMES - 1] == 0 && right[MOST_FRAMES - 1] == 0) break;
        }
    }

    std::unique_ptr<Player> player;
    size_t fade_frames, delay_frames;
    std::vector<float> line = std::vector<float>(delay_frames + MOST_FRAMES);
    Seat *next_retired = nullptr;
};

Swapper::Swapper() : mono_(MOST_FRAMES), left_(MOST_FRAMES), right_(MOST_FRAMES) {
    offer(nullptr, 0);
}

Swapper::~Swapper() {
    delete offered_.load();
    delete playing_;
    delete leaving_;
    free_retired();
}

void Swapper::offer(std::unique_ptr<Player> player, double sample_rate) {
    const size_t latency = latency_frames_at(sample_rate);
    const size_t delay = player ? latency - std::min(latency, player->latency_frames()) : 0;
    delete offered_.exchange(
        new Seat{std::move(player), 1 + size_t(FADE_SECONDS * sample_rate), delay});
    free_retired();
}

void Swapper::free_retired() {
    for (Seat *seat = retired_.exchange(nullptr); seat;)
        delete std::exchange(seat, seat->next_retired);
}

void Swapper::retire(Seat *&seat) {
    if (!seat) return;
    seat->next_retired = retired_.load();
    while (!retired_.compare_exchange_weak(seat->next_retired, seat)) {
    }
    seat = nullptr;
}

// An offer made during a fade waits for its end.
void Swapper::take_offer() {
    if (leaving_) return;
    if (Seat *seat = offered_.exchange(nullptr)) {
        leaving_ = std::exchange(playing_, seat);
        faded_frames_ = 0;
        if (!has_played_) retire(leaving_);
    }
}

// The old player fades at its output, so it needs no time to ring out. The new one fades at its
// input, as it would otherwise start in mid-wave.
void Swapper::play_faded(const Block &block) {
    Block old = block;
    old.left = left_.data();
    old.right = right_.data();
    leaving_->play(old);
    const size_t fade_frames = playing_->fade_frames;
    for (size_t frame = 0; frame < block.frames; frame++) {
        const float weight = fade_weight(faded_frames_ + frame, fade_frames);
        mono_[frame] *= weight;
        left_[frame] *= 1 - weight;
        right_[frame] *= 1 - weight;
    }
    playing_->play(block);
    for (size_t frame = 0; frame < block.frames; frame++) {
        block.left[frame] += left_[frame];
        block.right[frame] += right_[frame];
    }
    faded_frames_ += block.frames;
    if (faded_frames_ >= fade_frames) retire(leaving_);
}

void Swapper::process(const float *const *inputs, float *const *outputs, size_t frames,
                      const Placement &placement, bool is_offline) {
    for (size_t done = 0, count; done < frames; done += count) {
        count = std::min(frames - done, MOST_FRAMES);
        take_offer();
        for (size_t frame = 0; frame < count; frame++)
            mono_[frame] = (inputs[0][done + frame] + inputs[1][done + frame]) / 2;
        const Block block = {mono_.data(), outputs[0] + done, outputs[1] + done,
                             count,        placement,         is_offline};
        if (leaving_)
            play_faded(block);
        else
            playing_->play(block);
        has_played_ = true;
    }
}

void Swapper::reset() {
    retire(leaving_);
    if (std::exchange(has_played_, false)) playing_->ring_out(left_.data(), right_.data());
}

bool Swapper::has_failed() const {
    return playing_ && playing_->player && playing_->player->error();
}
