#pragma once

#include <memory>
#include <string>
#include <vector>

#include "controls.h"

using Bytes = std::vector<unsigned char>;

constexpr size_t MOST_FRAMES = 8192;

struct Block {
    const float *mono;  // or null for silence
    float *left, *right;
    size_t frames;  // at most MOST_FRAMES
    Placement placement;
    bool is_offline;
};

// One model at one sample rate.
class Player {
public:
    virtual ~Player() = default;

    // On the audio thread. It never allocates, and waits only if the block is offline.
    virtual void play(const Block &block) = 0;
    virtual size_t latency_frames() const = 0;
    // On any thread: null, or what has gone wrong since it was opened.
    virtual const char *error() const { return nullptr; }
};

// Both throw what is wrong with the model or the rate.
std::unique_ptr<Player> open_packed(const Bytes &model, double sample_rate);
std::unique_ptr<Player> open_onnx(const Bytes &model, double sample_rate);
