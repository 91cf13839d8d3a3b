#include "table.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#define PI 3.14159265358979323846
#define SPACING (2 * PI / AZIMUTHS)
#define PHASE_NOISE 1e-5

enum { EARS = 2, NEIGHBOURS = 4 };

static size_t spectrum_floats(const table *t) { return 2 * t->info.bins; }
static float *delays_in(const table *t, float *entry) { return entry + EARS * spectrum_floats(t); }

/* A ring beyond a pole is one on this side of it, half a turn on. */
static float *entry_at(const table *t, int ring, int column) {
    if (ring < 0 || ring >= RINGS) {
        ring = ring < 0 ? -ring : 2 * (RINGS - 1) - ring;
        column += AZIMUTHS / 2;
    }
    const int index = ring * AZIMUTHS + (column + AZIMUTHS) % AZIMUTHS;
    return t->entries + (size_t)index * t->entry_floats;
}

static void multiply(float *bin, float real, float imaginary) {
    const float a = bin[0], b = bin[1];
    bin[0] = a * real - b * imaginary;
    bin[1] = a * imaginary + b * real;
}

static void delay_by(const table *t, float *spectrum, double seconds) {
    const float *hertz = t->info.frequencies_hz;
    const double step = t->info.taps ? -2 * PI * seconds * t->info.sample_rate / t->info.taps : 0;
    const double step_cosine = cos(step), step_sine = sin(step);
    double cosine = 1, sine = 0;
    for (size_t bin = 0; bin < t->info.bins; bin++) {
        if (!t->info.taps) {
            cosine = cos(2 * PI * hertz[bin] * seconds);
            sine = -sin(2 * PI * hertz[bin] * seconds);
        }
        multiply(spectrum + 2 * bin, (float)cosine, (float)sine);
        const double last = cosine;
        cosine = last * step_cosine - sine * step_sine;
        sine = last * step_sine + sine * step_cosine;
    }
}

static int has_nyquist_bin(const table *t) { return t->info.taps && t->info.taps % 2 == 0; }

/* The Nyquist bin has kept only a cosine of the delay, and near its zeros only rounding noise. */
static void remove_delay(const table *t, float *spectrum, double seconds) {
    float *last = spectrum + spectrum_floats(t) - 2;
    const double kept = last[0], cosine = cos(PI * t->info.sample_rate * seconds);
    delay_by(t, spectrum, -seconds);
    if (!has_nyquist_bin(t)) return;
    last[0] = (float)(kept * cosine / (cosine * cosine + PHASE_NOISE * PHASE_NOISE));
    last[1] = 0;
}

table *table_open(const hrtf_info *info) {
    table *t = calloc(1, sizeof *t);
    if (!t) return NULL;
    t->info = *info;
    if (info->distance_metres < NEAREST_MEASUREMENT_METRES) t->info.distance_metres = 0;
    t->entry_floats = EARS * spectrum_floats(t) + EARS;
    t->entries = calloc(RINGS * AZIMUTHS, t->entry_floats * sizeof(float));
    t->blend = calloc(t->entry_floats, sizeof(float));
    t->low_passes = calloc((NEAR_BANDS - 1) * spectrum_floats(t), sizeof(float));
    t->roots = calloc(2 * info->taps + 1, sizeof(float));
    t->row = calloc(spectrum_floats(t), sizeof(float));
    if (!t->entries || !t->blend || !t->low_passes || !t->roots || !t->row) return NULL;
    for (size_t tap = 0; tap < info->taps; tap++) {
        t->roots[2 * tap] = (float)cos(2 * PI * tap / info->taps);
        t->roots[2 * tap + 1] = (float)-sin(2 * PI * tap / info->taps);
    }
    return t;
}

void table_direction(size_t ring, size_t column, float direction[3]) {
    const double elevation = SPACING * ring - PI / 2, azimuth = SPACING * column;
    direction[0] = (float)(cos(elevation) * cos(azimuth));
    direction[1] = (float)(cos(elevation) * sin(azimuth));
    direction[2] = (float)sin(elevation);
}

static float *spectrum_at(const table *t, size_t ring, size_t ear_of_ring) {
    return entry_at(t, (int)ring, (int)(ear_of_ring / EARS)) +
           ear_of_ring % EARS * spectrum_floats(t);
}

static void add_scaled(float *restrict sum, float weight, const float *restrict values,
                       size_t count) {
    for (size_t i = 0; i < count; i++) sum[i] += weight * values[i];
}

/* The taps may be any number, so this is a product with the Fourier matrix, a row at a time. */
static void transform_ring(table *t, size_t ring, const float *responses) {
    const size_t taps = t->info.taps;
    for (size_t tap = 0; tap < taps; tap++) {
        for (size_t bin = 0; bin < t->info.bins; bin++)
            memcpy(t->row + 2 * bin, t->roots + 2 * (bin * tap % taps), 2 * sizeof(float));
        for (size_t ear = 0; ear < EARS * AZIMUTHS; ear++)
            add_scaled(spectrum_at(t, ring, ear), responses[ear * taps + tap], t->row,
                       spectrum_floats(t));
    }
}

void table_fill(table *t, size_t ring, const float *filters, const float *delays_seconds,
                int are_responses, int include_delay) {
    const size_t floats = spectrum_floats(t);
    if (are_responses) transform_ring(t, ring, filters);
    for (size_t ear = 0; ear < EARS * AZIMUTHS; ear++) {
        float *spectrum = spectrum_at(t, ring, ear);
        if (!are_responses) memcpy(spectrum, filters + ear * floats, floats * sizeof(float));
        if (include_delay) remove_delay(t, spectrum, delays_seconds[ear]);
        delays_in(t, entry_at(t, (int)ring, (int)(ear / EARS)))[ear % EARS] = delays_seconds[ear];
    }
}

/* Catmull and Rom's cubic, which has no corner where a source crosses a line of the grid. */
static void cubic_weights(float s, float weights[NEIGHBOURS]) {
    weights[0] = s * (s * (1 - 0.5f * s) - 0.5f);
    weights[1] = 1 + s * s * (1.5f * s - 2.5f);
    weights[2] = s * (0.5f + s * (2 - 1.5f * s));
    weights[3] = s * s * (0.5f * s - 0.5f);
}

static void blend_at(table *t, const float unit[3]) {
    const float across = atan2f(unit[1], unit[0]) / (float)SPACING + AZIMUTHS;
    const float up = atan2f(unit[2], hypotf(unit[0], unit[1])) / (float)SPACING + (RINGS - 1) / 2;
    const int column = (int)across, ring = (int)up;
    float sideways[NEIGHBOURS], upward[NEIGHBOURS];
    cubic_weights(across - (float)column, sideways);
    cubic_weights(up - (float)ring, upward);
    memset(t->blend, 0, t->entry_floats * sizeof(float));
    for (int row = 0; row < NEIGHBOURS; row++) {
        const float *e[NEIGHBOURS];
        float w[NEIGHBOURS], *restrict sum = t->blend;
        for (int i = 0; i < NEIGHBOURS; i++) {
            e[i] = entry_at(t, ring + row - 1, column + i - 1);
            w[i] = upward[row] * sideways[i];
        }
        for (size_t i = 0, count = t->entry_floats; i < count; i++)
            sum[i] += w[0] * e[0][i] + w[1] * e[1][i] + w[2] * e[2][i] + w[3] * e[3][i];
    }
}

static float mean_cone_seconds(table *t) {
    static const float around[4][2] = {{1, 0}, {0, 1}, {-1, 0}, {0, -1}};
    const float *delays = delays_in(t, t->blend);
    float sum = 0;
    for (int i = 0; i < 8; i++) {
        const float side = i < 4 ? 1.0f : -1.0f;
        blend_at(t, (float[]){around[i % 4][0], side, around[i % 4][1]});
        sum += side * (delays[1] - delays[0]);
    }
    return sum / 8;
}

void table_finish(table *t) {
    const double rate = t->info.sample_rate;
    t->head = hrtf_sphere_with(mean_cone_seconds(t), t->info.distance_metres);
    for (size_t edge = 0; edge < NEAR_BANDS - 1; edge++)
        for (size_t bin = 0; bin < t->info.bins; bin++) {
            /* With a sample rate, the filters are bilinear transforms. */
            const double half = PI * t->info.frequencies_hz[bin];
            const double ratio = 2 * (rate ? rate * tan(half / rate) : half) / t->head.edges[edge];
            float *value = t->low_passes + edge * spectrum_floats(t) + 2 * bin;
            value[0] = (float)(1 / (1 + ratio * ratio));
            value[1] = (float)(-ratio / (1 + ratio * ratio));
        }
}

static void weigh_bands(const table *t, const float gains[NEAR_BANDS], float *restrict spectrum) {
    const size_t floats = spectrum_floats(t);
    const float *low = t->low_passes, *middle = low + floats;
    const float of_low = gains[0] - gains[1], of_middle = gains[1] - gains[2], high = gains[2];
    for (size_t i = 0; i < floats; i += 2)
        multiply(spectrum + i, high + of_low * low[i] + of_middle * middle[i],
                 of_low * low[i + 1] + of_middle * middle[i + 1]);
}

/* Leaves the position's filter in `blend`. */
static void look_up(table *t, const float position[3]) {
    const float metres = hypotf(hypotf(position[0], position[1]), position[2]);
    float unit[3] = {1, 0, 0}, *front = entry_at(t, RINGS / 2, 0), *delays = delays_in(t, t->blend);
    for (int axis = 0; metres > 0 && axis < 3; axis++) unit[axis] = position[axis] / metres;
    blend_at(t, unit);
    near_change change;
    hrtf_near_change(&t->head, unit[1], metres, 1, &change);
    for (size_t i = 0; change.inside > 0 && i < EARS * spectrum_floats(t); i++)
        t->blend[i] += change.inside * (front[i] - t->blend[i]);
    for (int ear = 0; ear < EARS; ear++) {
        weigh_bands(t, change.gains[ear], t->blend + ear * spectrum_floats(t));
        delays[ear] = moved_delay(&change, ear, delays[ear], delays_in(t, front)[ear]);
    }
}

void table_whole_filter(table *t, const float position[3], float *spectra, float *delays_seconds) {
    const size_t floats = spectrum_floats(t);
    look_up(t, position);
    memcpy(spectra, t->blend, EARS * floats * sizeof(float));
    memcpy(delays_seconds, delays_in(t, t->blend), EARS * sizeof(float));
    for (int ear = 0; ear < EARS; ear++, spectra += floats) {
        delay_by(t, spectra, delays_seconds[ear]);
        if (has_nyquist_bin(t)) spectra[floats - 1] = 0;
    }
}

hrtf_status table_place(table *t, hrtf_renderer *renderer, size_t source, const float position[3]) {
    /* Just within what hrtf_renderer_set_spectra takes. */
    const float longest = 0.999f * fmaxf((float)t->info.taps / t->info.sample_rate, 3e-3f);
    float *delays = delays_in(t, t->blend);
    look_up(t, position);
    for (int ear = 0; ear < EARS; ear++) {
        const float taken = fminf(fmaxf(delays[ear], 0), longest);
        /* What a delay line cannot take stays in the filter. */
        if (taken != delays[ear])
            delay_by(t, t->blend + ear * spectrum_floats(t), delays[ear] - taken);
        delays[ear] = taken;
    }
    return hrtf_renderer_set_spectra(renderer, source, t->blend, delays);
}
