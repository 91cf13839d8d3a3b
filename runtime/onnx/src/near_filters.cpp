#include "near_filters.h"

#include <algorithm>
#include <cmath>

#include "delays.h"

namespace {

constexpr double PI = 3.14159265358979323846, FAR_METRES = 1e30;

sphere sphere_of(FilterSource &model) {
    std::vector<Direction> cones;
    for (const float side : {1.0f, -1.0f})
        cones.insert(cones.end(), {{1, side, 0}, {0, side, 1}, {-1, side, 0}, {0, side, -1}});
    const std::vector<Filter> filters = model.filters(cones);
    float sum = 0;
    for (size_t i = 0; i < cones.size(); i++)
        sum += cones[i][1] * (filters.at(i).delays_seconds[1] - filters[i].delays_seconds[0]);
    return hrtf_sphere_with(sum / float(cones.size()), model.distance_metres());
}

}  // namespace

NearFilters::NearFilters(FilterSource &model)
    : front_(model.filters({Direction{}}).at(0)), head_(sphere_of(model)),
      duration_seconds_(double(model.taps()) / model.sample_rate()),
      low_passes_(model.taps() / 2 + 1) {
    for (size_t bin = 0; bin < low_passes_.size(); bin++) {
        const double angle = PI * double(bin) / double(model.taps());
        const std::complex<double> bilinear(0, 2 * model.sample_rate() * std::tan(angle));
        for (size_t edge = 0; edge < NEAR_BANDS - 1; edge++)
            low_passes_[bin][edge] = 1.0 / (1.0 + bilinear / double(head_.edges[edge]));
    }
}

void NearFilters::move(Filter &filter, const Direction &position) const {
    const double metres = std::hypot(double(position[0]), position[1], position[2]);
    near_change change;
    hrtf_near_change(&head_, metres > 0 ? float(position[1] / metres) : 0,
                     float(std::min(metres, FAR_METRES)), 1, &change);
    for (size_t i = 0; i < filter.spectra.size(); i++)
        filter.spectra[i] += change.inside * (front_.spectra[i] - filter.spectra[i]);
    float *bin = filter.spectra.data();
    for (int ear = 0; ear < 2; ear++) {
        const float *gains = change.gains[ear];
        for (const auto &[low, middle] : low_passes_) {
            const std::complex<float> weighed =
                std::complex<float>(bin[0], bin[1]) *
                (gains[2] + (gains[0] - gains[1]) * low + (gains[1] - gains[2]) * middle);
            *bin++ = weighed.real();
            *bin++ = weighed.imag();
        }
        const float seconds =
            moved_delay(&change, ear, filter.delays_seconds[ear], front_.delays_seconds[ear]);
        set_delay(filter, size_t(ear), seconds, false, duration_seconds_);
    }
}
