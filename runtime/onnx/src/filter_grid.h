#pragma once

#include "filter_source.h"

// Filters all around the head, made beforehand, for a sound that cannot wait for the worker.
class FilterGrid {
public:
    explicit FilterGrid(FilterSource &model);

    // Between the four nearest, and the caller's until the next call. It does not allocate.
    Filter &around(const Direction &direction);

private:
    std::vector<Filter> filters_;  // [elevation][azimuth]
    Filter blend_;
};
