#include "delays.h"

#include <algorithm>
#include <complex>

namespace {

constexpr double PI = 3.14159265358979323846;
// Just within what the C renderer takes, however short the filters.
constexpr double LONG_DELAY_SECONDS = 3e-3, MARGIN = 0.999;

void advance(float *spectrum, size_t floats, double turns_per_bin) {
    const std::complex<double> step = std::polar(1.0, 2 * PI * turns_per_bin);
    double cosine = 1, sine = 0;
    for (float *bin = spectrum; bin < spectrum + floats; bin += 2) {
        const double real = bin[0], imaginary = bin[1], last = cosine;
        bin[0] = float(real * cosine - imaginary * sine);
        bin[1] = float(real * sine + imaginary * cosine);
        cosine = last * step.real() - sine * step.imag();
        sine = last * step.imag() + sine * step.real();
    }
}

}  // namespace

void set_delay(Filter &filter, size_t ear, float seconds, bool is_in_spectrum,
               double duration_seconds) {
    const float longest = float(MARGIN * std::max(duration_seconds, LONG_DELAY_SECONDS));
    const float in_line = filter.delays_seconds[ear] = std::clamp(seconds, 0.0f, longest);
    const size_t floats = filter.spectra.size() / 2;
    advance(&filter.spectra[ear * floats], floats,
            (in_line - (is_in_spectrum ? 0 : seconds)) / duration_seconds);
}
