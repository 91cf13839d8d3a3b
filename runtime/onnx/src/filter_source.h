#pragma once

#include <vector>

#include "axes.h"

// As hrtf_renderer_set_spectra takes it.
struct Filter {
    std::vector<float> spectra;  // [2][bins][2], without the delays
    std::array<float, 2> delays_seconds{};
};

// What the worker asks for filters. It may allocate, wait and throw.
class FilterSource {
public:
    virtual ~FilterSource() = default;

    virtual size_t taps() const = 0;
    virtual double sample_rate() const = 0;
    // Of the measurements; 0 if they count as far away.
    virtual float distance_metres() const { return 0; }
    // One filter for each direction in SOFA's frame.
    virtual std::vector<Filter> filters(const std::vector<Direction> &directions) = 0;
};
