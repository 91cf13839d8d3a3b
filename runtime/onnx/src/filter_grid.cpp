#include "filter_grid.h"

#include <algorithm>
#include <cmath>

namespace {

constexpr size_t AZIMUTHS = 48, ELEVATIONS = AZIMUTHS / 2 + 1;
constexpr double PI = 3.14159265358979323846, SPACING = 2 * PI / AZIMUTHS;

}  // namespace

FilterGrid::FilterGrid(FilterSource &model) {
    for (size_t row = 0; row < ELEVATIONS; row++) {
        const double elevation = SPACING * double(row) - PI / 2;
        std::vector<Direction> ring;
        for (size_t column = 0; column < AZIMUTHS; column++) {
            const double azimuth = SPACING * double(column) - PI;
            ring.push_back({float(std::cos(elevation) * std::cos(azimuth)),
                            float(std::cos(elevation) * std::sin(azimuth)),
                            float(std::sin(elevation))});
        }
        for (Filter &filter : model.filters(ring)) filters_.push_back(std::move(filter));
    }
    blend_ = filters_.at(0);
}

Filter &FilterGrid::around(const Direction &direction) {
    // Adding zero turns -0 into 0, so that the zero vector is in front in every frame.
    const double x = direction[0] + 0.0, y = direction[1], z = direction[2];
    const double across = (std::atan2(y, x) + PI) / SPACING;
    const double up = (std::atan2(z, std::hypot(x, y)) + PI / 2) / SPACING;
    const size_t column = size_t(across), row = std::min(size_t(up), ELEVATIONS - 2);
    std::fill(blend_.spectra.begin(), blend_.spectra.end(), 0.0f);
    std::array<double, 2> delays{};
    for (size_t above = 0; above < 2; above++)
        for (size_t beside = 0; beside < 2; beside++) {
            const double weight = std::max(0.0, 1 - std::abs(up - double(row + above))) *
                                  std::max(0.0, 1 - std::abs(across - double(column + beside)));
            if (weight < 1e-9) continue;
            const Filter &corner =
                filters_[(row + above) * AZIMUTHS + (column + beside) % AZIMUTHS];
            for (size_t i = 0; i < corner.spectra.size(); i++)
                blend_.spectra[i] += float(weight) * corner.spectra[i];
            for (size_t ear = 0; ear < 2; ear++) delays[ear] += weight * corner.delays_seconds[ear];
        }
    blend_.delays_seconds = {float(delays[0]), float(delays[1])};
    return blend_;
}
