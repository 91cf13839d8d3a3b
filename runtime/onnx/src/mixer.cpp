#include "mixer.h"

#include <algorithm>
#include <chrono>
#include <cmath>
#include <cstdio>

namespace {

constexpr size_t MOST_FRAMES = 2048;
constexpr float MOST_GAIN = 1e6f;
// The worker polls, because waking it would be a system call on the caller's thread.
constexpr std::chrono::milliseconds POLL{2};

hrtf_renderer *open_renderer(const FilterSource &model, size_t sources, double sample_rate) {
    const hrtf_renderer_settings settings = {nullptr,      float(sample_rate),
                                             sources,      MOST_FRAMES,
                                             model.taps(), float(model.sample_rate())};
    hrtf_renderer *renderer = nullptr;
    const hrtf_status status = hrtf_renderer_open_with(&settings, &renderer);
    if (status != HRTF_OK) throw std::runtime_error(hrtf_status_text(status));
    return renderer;
}

}  // namespace

// The grid's queries also warm the model up, and find its faults while they can be reported.
Mixer::Mixer(FilterSource &model, size_t sources, double sample_rate)
    : model_(model), grid_(model), near_(model),
      renderer_(open_renderer(model, sources, sample_rate), hrtf_renderer_close), inputs_(sources),
      left_(MOST_FRAMES), right_(MOST_FRAMES) {
    const Filter front = model.filters({Direction{}}).at(0);
    for (size_t source = 0; source < sources; source++) {
        sources_.emplace_back(front);
        apply(source, front, 0);
    }
    worker_ = std::thread(&Mixer::work, this);
}

Mixer::~Mixer() {
    {
        const std::lock_guard lock(mutex_);
        stopping_ = true;
    }
    changed_.notify_all();
    worker_.join();
}

bool Mixer::set_direction(size_t source, const Direction &direction, bool is_in_metres) {
    if (source >= sources_.size()) return false;
    Source &s = sources_[source];
    if (direction == s.set.direction && is_in_metres == s.set.is_in_metres) return true;
    s.set = {direction, is_in_metres, s.set.serial + 1};
    for (TripleBuffer<Place> *reader : {&s.to_audio, &s.to_worker}) {
        reader->draft() = s.set;
        reader->publish();
    }
    return true;
}

bool Mixer::set_gain(size_t source, float gain) {
    if (source >= sources_.size() || !(std::abs(gain) <= MOST_GAIN)) return false;
    sources_[source].gain = gain;
    return true;
}

bool Mixer::stop(size_t source) {
    if (source >= sources_.size()) return false;
    sources_[source].stopped = true;
    return true;
}

void Mixer::apply(size_t source, const Filter &filter, uint64_t serial) {
    hrtf_renderer_set_spectra(renderer_.get(), source, filter.spectra.data(),
                              filter.delays_seconds.data());
    sources_[source].applied = serial;
}

void Mixer::bring_up_to_date(size_t source, bool has_input) {
    Source &s = sources_[source];
    if (s.stopped && s.stopped.exchange(false)) hrtf_renderer_stop(renderer_.get(), source);
    hrtf_renderer_set_gain(renderer_.get(), source, s.gain);
    if (const Place *place = s.to_audio.take()) s.newest = *place;
    if (const Answer *answer = s.answers.take(); answer && answer->serial >= s.applied)
        apply(source, answer->filter, answer->serial);
    // A new sound must not start at an old place, and the worker's filter may be milliseconds away.
    if (has_input && s.newest.serial > s.applied &&
        !hrtf_renderer_is_sounding(renderer_.get(), source)) {
        Filter &filter = grid_.around(s.newest.direction);
        if (s.newest.is_in_metres) near_.move(filter, s.newest.direction);
        apply(source, filter, s.newest.serial);
    }
}

void Mixer::process(const float *const *inputs, float *stereo, size_t frames) {
    for (size_t done = 0, count; done < frames; done += count) {
        count = std::min(frames - done, MOST_FRAMES);
        for (size_t source = 0; source < sources_.size(); source++) {
            inputs_[source] = inputs[source] ? inputs[source] + done : nullptr;
            bring_up_to_date(source, inputs[source] != nullptr);
        }
        hrtf_renderer_process(renderer_.get(), inputs_.data(), count, left_.data(), right_.data());
        for (size_t frame = 0; frame < count; frame++) {
            *stereo++ = left_[frame];
            *stereo++ = right_[frame];
        }
    }
}

void Mixer::wait() {
    std::unique_lock lock(mutex_);
    const uint64_t turn = ++waits_begun_;
    changed_.notify_all();
    changed_.wait(lock, [&] { return waits_served_ >= turn; });
}

void Mixer::work() {
    std::unique_lock lock(mutex_);
    while (!stopping_) {
        // A pass serves the waits that began before it, as it cannot miss their directions.
        const uint64_t serving = waits_begun_;
        lock.unlock();
        try {
            if (!failed_) update_moved_sources();
        } catch (const std::exception &failure) {
            std::snprintf(error_, sizeof error_, "%s", failure.what());
            failed_ = true;
        }
        lock.lock();
        waits_served_ = serving;
        changed_.notify_all();
        changed_.wait_for(lock, POLL, [&] { return stopping_ || waits_begun_ > serving; });
    }
}

void Mixer::update_moved_sources() {
    std::vector<std::pair<Source *, Place>> moved;
    std::vector<Direction> directions;
    for (Source &source : sources_)
        if (const Place *place = source.to_worker.take()) {
            moved.emplace_back(&source, *place);
            directions.push_back(place->direction);
        }
    if (moved.empty()) return;
    std::vector<Filter> filters = model_.filters(directions);
    for (size_t index = 0; index < moved.size(); index++) {
        const auto &[source, place] = moved[index];
        if (place.is_in_metres) near_.move(filters.at(index), place.direction);
        source->answers.draft() = {std::move(filters.at(index)), place.serial};
        source->answers.publish();
    }
}
