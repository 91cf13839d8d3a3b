#pragma once

#include <complex>

#include "filter_source.h"

extern "C" {
#include "../../c/src/near_field.h"
}

// Moves a model's filters to another distance, with the C library's gains and delays.
class NearFilters {
public:
    explicit NearFilters(FilterSource &model);

    // `filter` is the model's for that position's direction. It does not allocate.
    void move(Filter &filter, const Direction &position_metres) const;

private:
    Filter front_;
    sphere head_;
    double duration_seconds_;
    std::vector<std::array<std::complex<float>, NEAR_BANDS - 1>> low_passes_;  // [bin][edge]
};
