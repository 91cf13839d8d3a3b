#pragma once

#include <atomic>

#include "player.h"

// The same for every model, so that a swap does not disturb the host. The C renderer's own is at
// most this, and the rest is added.
size_t latency_frames_at(double sample_rate);

// Plays the newest player, and fades from the one before. Players come and go through atomic
// pointers, and are made and freed only off the audio thread.
class Swapper {
public:
    // It starts with silence.
    Swapper();
    ~Swapper();

    // One thread at a time, and not the audio thread. A null player is silence. The player lives
    // at least until the next offer.
    void offer(std::unique_ptr<Player> player, double sample_rate);
    void free_retired();

    // The audio thread. An output may be an input.
    void process(const float *const *inputs, float *const *outputs, size_t frames,
                 const Placement &placement, bool is_offline);
    // Forgets the sound so far. What is offered before the next block then needs no fade.
    void reset();
    bool has_failed() const;

private:
    struct Seat;

    void take_offer();
    void retire(Seat *&seat);
    void play_faded(const Block &block);

    std::atomic<Seat *> offered_{nullptr}, retired_{nullptr};
    // The audio thread's own.
    Seat *playing_ = nullptr, *leaving_ = nullptr;
    size_t faded_frames_ = 0;
    bool has_played_ = false;
    std::vector<float> mono_, left_, right_;
};
