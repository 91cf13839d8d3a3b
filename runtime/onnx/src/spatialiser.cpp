// The C interface. No exception crosses it.
#include "spatialiser.h"

#include <cmath>
#include <cstdio>
#include <stdexcept>

#include "axes.h"
#include "mixer.h"
#include "onnx_filters.h"

struct spatialiser {
    explicit spatialiser(const spatialiser_settings &settings)
        : axes(settings.axes),
          filters(settings.model, settings.model_bytes),
          mixer(filters, settings.sources, settings.sample_rate) {}

    Axes axes;
    OnnxFilters filters;
    Mixer mixer;
};

spatialiser *spatialiser_create(const spatialiser_settings *settings, char *error,
                                size_t error_bytes) {
    try {
        if (!settings || !settings->model || !settings->axes)
            throw std::invalid_argument("the settings need a model and the name of the axes");
        if (!(settings->sample_rate >= 8000 && settings->sample_rate <= 384000))
            throw std::invalid_argument("the sample rate must be from 8000 to 384000 Hz");
        if (settings->sources < 1 || settings->sources > 4096)
            throw std::invalid_argument("there must be from 1 to 4096 sources");
        return new spatialiser(*settings);
    } catch (const std::exception &failure) {
        if (error) std::snprintf(error, error_bytes, "%s", failure.what());
        return nullptr;
    }
}

int spatialiser_set_position(spatialiser *s, size_t source, float x, float y, float z) {
    return std::isfinite(x) && std::isfinite(y) && std::isfinite(z) &&
           s->mixer.set_direction(source, s->axes.to_sofa({x, y, z}));
}

int spatialiser_set_position_metres(spatialiser *s, size_t source, float x, float y, float z) {
    return std::isfinite(x) && std::isfinite(y) && std::isfinite(z) &&
           s->mixer.set_direction(source, s->axes.to_sofa({x, y, z}), true);
}

int spatialiser_set_gain(spatialiser *s, size_t source, float gain) {
    return s->mixer.set_gain(source, gain);
}

int spatialiser_stop(spatialiser *s, size_t source) { return s->mixer.stop(source); }

void spatialiser_process(spatialiser *s, const float *const *inputs, float *stereo, size_t frames) {
    s->mixer.process(inputs, stereo, frames);
}

void spatialiser_wait(spatialiser *s) { s->mixer.wait(); }

const char *spatialiser_error(const spatialiser *s) { return s->mixer.error(); }

size_t spatialiser_latency_frames(const spatialiser *s) { return s->mixer.latency_frames(); }

void spatialiser_destroy(spatialiser *s) { delete s; }
