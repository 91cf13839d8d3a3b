/* What a caller sets between blocks. Each call checks and notes it; the next block acts on it. */
#include <math.h>

#include "renderer.h"

#define MOST_GAIN 1e6f
#define MOST_METRES 1e9f
#define MOST_FILTER_VALUE 1e10f

static int are_within(const float *values, size_t count, float low, float high) {
    int all = 1;
    for (size_t i = 0; i < count; i++)
        all &= is_finite(values[i]) & (values[i] >= low) & (values[i] <= high);
    return all;
}

static hrtf_status check_source(const hrtf_renderer *r, size_t source) {
    return !r ? HRTF_ERROR_ARGUMENT : source < r->settings.sources ? HRTF_OK : HRTF_ERROR_SOURCE;
}

/* Returns 0, and leaves `unit` alone, for NaN or infinity. The zero vector stays zero. */
static int to_unit(float *unit, const float *vector, int components) {
    for (int i = 0; i < components; i++)
        if (!is_finite(vector[i])) return 0;
    memcpy(unit, vector, (size_t)components * sizeof(float));
    hrtf_normalise(unit, components);
    for (int i = 0; i < components; i++) unit[i] = tidy(unit[i]);
    return 1;
}

hrtf_status hrtf_renderer_set_direction(hrtf_renderer *r, size_t source, const float direction[3]) {
    const hrtf_status status = direction ? check_source(r, source) : HRTF_ERROR_ARGUMENT;
    if (status != HRTF_OK) return status;
    if (!r->settings.model) return HRTF_ERROR_KIND;
    voice *v = &r->voices[source];
    if (!to_unit(v->aim, direction, 3)) return HRTF_ERROR_DIRECTION;
    v->range.wanted = r->near.neutral;
    v->range.metres = 0;
    return HRTF_OK;
}

hrtf_status hrtf_renderer_set_position(hrtf_renderer *r, size_t source, const float position[3]) {
    const hrtf_status status = hrtf_renderer_set_direction(r, source, position);
    if (status != HRTF_OK) return status;
    voice *v = &r->voices[source];
    float metres = 0;
    for (int axis = 0; axis < 3; axis++) metres += 0.25f * position[axis] * v->aim[axis];
    v->range.metres = metres < MOST_METRES / 4 ? tidy(4 * metres) : MOST_METRES;
    hrtf_want_distance(r, v, v->range.metres);
    return HRTF_OK;
}

hrtf_status hrtf_renderer_set_reference_distance(hrtf_renderer *r, size_t source, float metres) {
    const hrtf_status status = check_source(r, source);
    if (status != HRTF_OK) return status;
    if (!r->settings.model) return HRTF_ERROR_KIND;
    if (!is_distance(metres)) return HRTF_ERROR_DISTANCE;
    r->voices[source].range.reference_metres = tidy(metres);
    return HRTF_OK;
}

hrtf_status hrtf_renderer_set_orientation(hrtf_renderer *r, const float quaternion[4]) {
    float q[4];
    if (!r || !quaternion) return HRTF_ERROR_ARGUMENT;
    if (!r->settings.model) return HRTF_ERROR_KIND;
    if (!to_unit(q, quaternion, 4) || !(q[0] || q[1] || q[2] || q[3])) return HRTF_ERROR_VALUE;
    for (int i = 0; i < 3; i++) {
        const int j = (i + 1) % 3, k = (i + 2) % 3;
        r->rotation[i][i] = tidy(1 - 2 * (q[j] * q[j] + q[k] * q[k]));
        r->rotation[i][j] = tidy(2 * (q[i] * q[j] - q[k] * q[3]));
        r->rotation[j][i] = tidy(2 * (q[i] * q[j] + q[k] * q[3]));
    }
    return HRTF_OK;
}

hrtf_status hrtf_renderer_set_gain(hrtf_renderer *r, size_t source, float gain) {
    const hrtf_status status = check_source(r, source);
    if (status != HRTF_OK) return status;
    if (!are_within(&gain, 1, -MOST_GAIN, MOST_GAIN)) return HRTF_ERROR_VALUE;
    r->voices[source].wanted_gain = tidy(gain);
    return HRTF_OK;
}

hrtf_status hrtf_renderer_stop(hrtf_renderer *r, size_t source) {
    const hrtf_status status = check_source(r, source);
    if (status == HRTF_OK) r->voices[source].is_stopped = 1;
    return status;
}

hrtf_status hrtf_renderer_fade_in(hrtf_renderer *r, size_t source) {
    const hrtf_status status = check_source(r, source);
    if (status == HRTF_OK) r->voices[source].fades_in = 1;
    return status;
}

static hrtf_status bring(hrtf_renderer *r, size_t source, const float *values, int is_responses,
                         const float *delays_seconds) {
    const hrtf_status status =
        values && delays_seconds ? check_source(r, source) : HRTF_ERROR_ARGUMENT;
    if (status != HRTF_OK) return status;
    const hrtf_renderer_settings *s = &r->settings;
    if (s->model || (is_responses && s->filter_rate != s->sample_rate)) return HRTF_ERROR_KIND;
    const size_t count = is_responses ? 2 * s->filter_taps : 4 * r->bins;
    const float duration = (float)s->filter_taps / s->filter_rate;
    if (!are_within(values, count, -MOST_FILTER_VALUE, MOST_FILTER_VALUE) ||
        !are_within(delays_seconds, EARS, 0,
                    duration > LONG_DELAY_SECONDS ? duration : LONG_DELAY_SECONDS))
        return HRTF_ERROR_VALUE;
    voice *v = &r->voices[source];
    const ramp unity = steady(1);
    r->kernel->admit(v->brought.values, values, count, &unity);
    v->brought.is_responses = is_responses;
    memcpy(v->brought_delays, delays_seconds, sizeof v->brought_delays);
    v->has_news = 1;
    return HRTF_OK;
}

hrtf_status hrtf_renderer_set_spectra(hrtf_renderer *r, size_t source, const float *spectra,
                                      const float delays_seconds[2]) {
    return bring(r, source, spectra, 0, delays_seconds);
}

hrtf_status hrtf_renderer_set_responses(hrtf_renderer *r, size_t source, const float *responses,
                                        const float delays_seconds[2]) {
    return bring(r, source, responses, 1, delays_seconds);
}
