#pragma once

#include <hrtf.h>

#include <atomic>
#include <condition_variable>
#include <cstdint>
#include <deque>
#include <memory>
#include <mutex>
#include <thread>

#include "filter_grid.h"
#include "near_filters.h"
#include "triple_buffer.h"

// Joins three threads: directions go from the game to a worker, and filters from the worker to the
// C renderer on the audio thread. spatialiser.h says who may call what.
class Mixer {
public:
    Mixer(FilterSource &model, size_t sources, double sample_rate);
    ~Mixer();

    bool set_direction(size_t source, const Direction &direction, bool is_in_metres = false);
    bool set_gain(size_t source, float gain);
    bool stop(size_t source);
    void process(const float *const *inputs, float *stereo, size_t frames);
    void wait();
    size_t latency_frames() const { return hrtf_renderer_latency(renderer_.get()); }
    const char *error() const { return failed_ ? error_ : nullptr; }

private:
    // `serial` counts a source's moves, which tells a filter for an old place from a current one.
    struct Place {
        Direction direction{};  // the zero vector means front
        bool is_in_metres = false;
        uint64_t serial = 0;
    };
    struct Answer {
        Filter filter;
        uint64_t serial = 0;
    };
    struct Source {
        explicit Source(const Filter &front) : answers(Answer{front, 0}) {}

        TripleBuffer<Place> to_worker{Place{}}, to_audio{Place{}};
        TripleBuffer<Answer> answers;
        std::atomic<float> gain{1};
        std::atomic<bool> stopped{false};
        Place set;           // the game's own
        Place newest;        // the audio thread's own, as is the next
        uint64_t applied = 0;
    };

    void apply(size_t source, const Filter &filter, uint64_t serial);
    void bring_up_to_date(size_t source, bool has_input);
    void work();
    void update_moved_sources();

    FilterSource &model_;
    FilterGrid grid_;
    NearFilters near_;
    std::unique_ptr<hrtf_renderer, void (*)(hrtf_renderer *)> renderer_;
    std::deque<Source> sources_;
    std::vector<const float *> inputs_;
    std::vector<float> left_, right_;
    std::atomic<bool> failed_{false};
    // Between the worker and those who may wait for it, so never the audio thread.
    std::mutex mutex_;
    std::condition_variable changed_;
    uint64_t waits_begun_ = 0, waits_served_ = 0;
    bool stopping_ = false;
    char error_[256] = "";
    std::thread worker_;
};
