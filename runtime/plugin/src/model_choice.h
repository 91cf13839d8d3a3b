#pragma once

#include <mutex>

#include "swapper.h"

// The values of the status parameter.
enum Status { BUILT_IN_HEAD, MODEL_FILE, MISSING_FILE, BAD_FILE, STATUSES };

// The model that the user has chosen, and what became of it. One that cannot be played stays
// chosen, so that the project keeps its path, and gives silence.
class ModelChoice {
public:
    struct Report {
        std::string path;   // empty for the built-in head
        std::string error;  // empty if it plays

        bool operator!=(const Report &other) const {
            return path != other.path || error != other.error;
        }
    };

    explicit ModelChoice(Swapper &swapper) : swapper_(swapper) {}

    // Any thread but the audio thread. The first two return once the model is ready, so a render
    // that follows has it from its first frame.
    void choose(const std::string &path, double sample_rate);
    void set_sample_rate(double sample_rate);
    Report report();

    // Any thread.
    Status status() const { return status_; }

private:
    void open();

    Swapper &swapper_;
    std::atomic<Status> status_{BUILT_IN_HEAD};
    std::mutex mutex_;  // for all below
    Report report_;
    Bytes bytes_;  // kept for another sample rate, by when the file may have changed or gone
    double sample_rate_ = 0;
    const Player *newest_ = nullptr;
};
