#pragma once

#include "filter_source.h"
#include "onnx_session.h"

// Filters from an exported model, whatever its output and axes.
class OnnxFilters : public FilterSource {
public:
    OnnxFilters(const void *model, size_t bytes);

    std::vector<Filter> filters(const std::vector<Direction> &directions) override;
    size_t taps() const override { return taps_; }
    double sample_rate() const override { return sample_rate_; }
    float distance_metres() const override { return own_metres_; }

private:
    void transform(const float *response, float *spectrum) const;

    OnnxSession session_;
    Axes axes_{"sofa"};
    std::string output_;
    bool has_delay_, takes_distance_;
    double sample_rate_;
    float own_metres_ = 0;
    size_t taps_ = 0, floats_per_spectrum_ = 0;
    std::vector<float> fourier_;  // [tap][bin][2], for a model that gives impulse responses
};
