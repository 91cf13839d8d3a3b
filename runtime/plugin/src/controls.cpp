#include "controls.h"

#include <cmath>

namespace {

// Turns the axis `from` toward the axis `to`.
void rotate(Direction &vector, size_t from, size_t to, float degrees) {
    const float cosine = std::cos(degrees * RADIANS_PER_DEGREE);
    const float sine = std::sin(degrees * RADIANS_PER_DEGREE);
    const float a = vector[from], b = vector[to];
    vector[from] = cosine * a - sine * b;
    vector[to] = sine * a + cosine * b;
}

}  // namespace

Placement placement_of(const std::array<float, CONTROLS> &values) {
    enum { FRONT, LEFT, UP };
    Direction metres{values[DISTANCE], 0, 0};
    rotate(metres, FRONT, UP, values[ELEVATION]);
    rotate(metres, FRONT, LEFT, values[AZIMUTH] - values[YAW]);
    rotate(metres, FRONT, UP, -values[PITCH]);
    rotate(metres, LEFT, UP, -values[ROLL]);
    return {metres, std::pow(10.0f, values[GAIN] / 20)};
}
