#include "onnx_filters.h"

#include <algorithm>
#include <cmath>
#include <locale>
#include <sstream>

#include "delays.h"

namespace {

constexpr double PI = 3.14159265358979323846;
// Measurements of unknown distance, or that claim to be nearer than this, count as far away.
constexpr double NEAREST_METRES = 0.147, FAR_METRES = 1e30;

void require(bool condition, const char *complaint) {
    if (!condition) throw std::runtime_error(complaint);
}

// 0 if it is not one. The game's locale may write numbers with a comma.
double number(const std::string &text) {
    std::istringstream stream(text);
    stream.imbue(std::locale::classic());
    double value = 0;
    return stream >> value ? value : 0;
}

bool are_usable(const std::vector<float> &values) {
    return std::all_of(values.begin(), values.end(), [](float v) { return std::abs(v) < 1e6f; });
}

}  // namespace

OnnxFilters::OnnxFilters(const void *model, size_t bytes)
    : session_(model, bytes), output_(session_.metadata("hrtf.output")),
      has_delay_(session_.metadata("hrtf.split_delay") != "true"),
      takes_distance_(session_.metadata("hrtf.distance_input") == "true"),
      sample_rate_(number(session_.metadata("hrtf.sample_rate"))) {
    const std::string version = session_.metadata("hrtf.format_version");
    require(!version.empty(), "this ONNX file is not an HRTF model; make one with hrtf-export");
    require(version == "1" || version == "2",
            "the model has a newer format than this spatialiser reads");
    if (const double stated = number(session_.metadata("hrtf.distance")); stated >= NEAREST_METRES)
        own_metres_ = float(std::min(stated, FAR_METRES));
    const double stated_taps = number(session_.metadata("hrtf.taps"));
    require(sample_rate_ >= 1000 && stated_taps >= 2 && stated_taps <= 8192,
            "the model has no impulse responses; export one from a SOFA file that has them");
    axes_ = Axes(session_.metadata("hrtf.axes"));
    taps_ = size_t(stated_taps);
    floats_per_spectrum_ = 2 * (taps_ / 2 + 1);
    for (size_t tap = 0; output_ != "hrtf" && tap < taps_; tap++)
        for (size_t bin = 0; 2 * bin <= taps_; bin++) {
            const double angle = -2 * PI * double(bin * tap % taps_) / double(taps_);
            fourier_.insert(fourier_.end(), {float(std::cos(angle)), float(std::sin(angle))});
        }
}

void OnnxFilters::transform(const float *response, float *spectrum) const {
    for (size_t tap = 0; tap < taps_; tap++) {
        const float weight = response[tap], *row = &fourier_[tap * floats_per_spectrum_];
        for (size_t i = 0; i < floats_per_spectrum_; i++) spectrum[i] += weight * row[i];
    }
}

std::vector<Filter> OnnxFilters::filters(const std::vector<Direction> &directions) {
    std::vector<Direction> asked;
    for (const Direction &direction : directions) asked.push_back(axes_.from_sofa(direction));
    const std::vector<float> metres(takes_distance_ ? asked.size() : 0,
                                    own_metres_ ? own_metres_ : float(FAR_METRES));
    const auto [values, delays] = session_.run(asked, metres, output_.c_str());
    const size_t ears = 2 * asked.size(), floats = fourier_.empty() ? floats_per_spectrum_ : taps_;
    require(values.size() == floats * ears && delays.size() == ears,
            "the model's graph does not match its metadata; export it again");
    require(are_usable(values) && are_usable(delays),
            "the model's weights are damaged; copy or export it again");

    const double duration = double(taps_) / sample_rate_;
    std::vector<Filter> result(asked.size(), {std::vector<float>(2 * floats_per_spectrum_)});
    for (size_t ear = 0; ear < ears; ear++) {
        float *spectrum = &result[ear / 2].spectra[ear % 2 * floats_per_spectrum_];
        if (fourier_.empty())
            std::copy_n(&values[ear * floats], floats, spectrum);
        else
            transform(&values[ear * floats], spectrum);
        set_delay(result[ear / 2], ear % 2, delays[ear], has_delay_, duration);
    }
    return result;
}
