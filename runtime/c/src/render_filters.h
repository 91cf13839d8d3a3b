/* A group's filters: made from spectra or responses, steered, and applied. They are kept as the
 * spectra of the padded responses, with the left ear at each frequency's point and the right ear
 * at its mirror. */
#ifndef HRTF_RENDER_FILTERS_H
#define HRTF_RENDER_FILTERS_H

#include "fft.h"
#include "render_lines.h"

static void set_lane(float *points, size_t index, size_t lane, float re, float im) {
    points[index * POINT + lane] = re;
    points[index * POINT + LANES + lane] = im;
}

/* From the lanes that have spectra to their responses at the audio's rate, in `points`. */
static void resample(const hrtf_renderer *r, const filter *filters) {
    const chirp c = r->resampler;
    float *points = r->points;
    clear_points(points, 0, c.size);
    for (size_t lane = 0; lane < LANES; lane++) {
        if (!filters[lane].values || filters[lane].is_responses) continue;
        const float *left = filters[lane].values, *right = left + 2 * r->bins;
        set_lane(points, 0, lane, left[0], right[0]);
        for (size_t bin = 1; bin < c.bins; bin++) {
            set_lane(points, bin, lane, left[2 * bin], left[2 * bin + 1]);
            set_lane(points, c.size - bin, lane, right[2 * bin], right[2 * bin + 1]);
        }
    }
    for (size_t bin = 1; bin < c.bins; bin++) {
        const point left = get(points, bin), right = get(points, c.size - bin);
        put(points, bin, turned(plus_j(left, right), c.before + 2 * bin));
        put(points, c.size - bin, turned(mirror_of(left, right), c.before + 2 * bin));
    }
    forward(r, points, c.size);
    for (size_t i = 0; i < c.size; i++) put(points, i, turned(get(points, i), c.spectrum + 2 * i));
    inverse(r, points, c.size);
    for (size_t i = 0; i < r->response_frames; i++)
        put(points, i, turned(get(points, i), c.after + 2 * i));
}

INLINE point scaled(point a, lanes by) { return (point){times(a.re, by), times(a.im, by)}; }

static void design(const hrtf_renderer *r, const filter *filters) {
    const size_t size = r->fft_size, taps = r->settings.filter_taps;
    float *points = r->points;
    int has_spectra = 0;
    for (size_t lane = 0; lane < LANES; lane++)
        has_spectra |= filters[lane].values && !filters[lane].is_responses;
    if (has_spectra) resample(r, filters);
    clear_points(points, has_spectra ? r->response_frames : 0, size);
    for (size_t lane = 0; lane < LANES; lane++)
        for (size_t tap = 0; filters[lane].is_responses && tap < taps; tap++)
            set_lane(points, tap, lane, filters[lane].values[tap],
                     filters[lane].values[taps + tap]);
    forward(r, points, size);
    /* The scale undoes that of the FFTs, and of parting the ears here and in the signal. */
    const lanes scale = spread(1 / (float)size), quarter = spread(0.25f / (float)size);
    for (size_t i = 0; i < 2; i++) put(points, i, scaled(get(points, i), scale));
    EACH_MIRRORED(up, down, size) {
        const point a = get(points, up), b = get(points, down);
        put(points, up, scaled(left_of(a, b), quarter));
        put(points, down, scaled(right_of(a, b), quarter));
    }
}

static void steer(const hrtf_renderer *r, size_t group, const change *changes) {
    enum { FACTORS = sizeof(change) / sizeof(float) };
    const size_t floats = r->fft_size * POINT;
    const float *goals = r->points;
    float *terms = r->filters + group * TERMS * floats, factors[FACTORS][LANES];
    for (size_t lane = 0; lane < LANES; lane++) {
        const change c = changes[lane];
        const float own[] = {c.carry, c.bend, c.pace,   c.take,
                             c.drift, c.keep, c.follow, c.trend / 2};
        for (size_t i = 0; i < FACTORS; i++) factors[i][lane] = own[i];
    }
    const lanes carry = fetch(factors[0]), bend = fetch(factors[1]), pace = fetch(factors[2]);
    const lanes take = fetch(factors[3]), drift = fetch(factors[4]), keep = fetch(factors[5]);
    const lanes follow = fetch(factors[6]), trend = fetch(factors[7]),
                stay = minus(spread(1), take);
    for (size_t i = 0; i < floats; i += LANES) {
        float *at = terms + i;
        const lanes goal = fetch(goals + i), end = fetch(at),
                    leaving = fetch(at + LEAVING * floats);
        const lanes mean = fetch(at + MEAN * floats), arriving = fetch(at + ARRIVING * floats);
        const lanes carried = plus_product(times(carry, mean), bend, arriving);
        const lanes slope = plus_product(carried, pace, minus(goal, end));
        const lanes ahead = minus(times(spread(3), slope), mean);
        store(at, plus_product(plus_product(times(stay, end), take, goal), drift, slope));
        store(at + LEAVING * floats, plus_product(times(keep, leaving), follow, arriving));
        store(at + MEAN * floats, slope);
        store(at + ARRIVING * floats, plus_product(times(keep, arriving), trend, ahead));
    }
}

INLINE point plus_complex_product(point sum, point a, point b) {
    return (point){minus_product(plus_product(sum.re, a.re, b.re), a.im, b.im),
                   plus_product(plus_product(sum.im, a.re, b.im), a.im, b.re)};
}

/* The spectrum of a `signal` times a cubic in the share of the step, in `points`. */
static void transform_signal(const hrtf_renderer *r, const float *signal, size_t frames,
                             const float weights[TERMS]) {
    const size_t size = r->fft_size, half = size / 2, stride = 2 * r->root_count / size;
    const float *shares = r->shares, *roots = r->roots;
    /* With a half of zeros, a first pass of two points needs no sums. */
    const int is_halved = !is_power_of_four(size) && frames <= half;
    float *points = r->points, *upper = points + half * POINT;
    lanes powers[TERMS];
    EACH(i, TERMS) powers[i] = spread(weights[i]);
    for (size_t i = 0; i < frames; i++) {
        const point value = scaled(get(signal, i), cubic_at(powers, spread(shares[i])));
        put(points, i, value);
        if (is_halved) put(upper, i, turned(value, roots + i * stride));
    }
    clear_points(points, frames, is_halved ? half : size);
    forward(r, points, is_halved ? half : size);
    if (!is_halved) return;
    clear_points(upper, frames, half);
    forward(r, upper, half);
}

/* Adds `points`, through these filters, to `sums`. */
static void convolve(const hrtf_renderer *r, const float *filters) {
    const size_t size = r->fft_size;
    const float *points = r->points;
    float *sums = r->sums;
    for (size_t i = 0; i < 2 * POINT; i += LANES)
        store(sums + i, plus_product(fetch(sums + i), fetch(points + i), fetch(filters + i)));
    EACH_MIRRORED(up, down, size) {
        const point a = get(points, up), b = get(points, down);
        put(sums, up, plus_complex_product(get(sums, up), left_of(a, b), get(filters, up)));
        put(sums, down, plus_complex_product(get(sums, down), right_of(a, b), get(filters, down)));
    }
}

/* From `sums` to the output, tail and all. */
static void add_to_output(const hrtf_renderer *r, piece part) {
    const size_t frames = part.frames + r->response_frames - 1;
    float *sums = r->sums;
    EACH_MIRRORED(up, down, r->fft_size) {
        const point left = get(sums, up), right = get(sums, down);
        put(sums, up, plus_j(left, right));
        put(sums, down, mirror_of(left, right));
    }
    inverse(r, sums, r->fft_size);
    for (size_t ear = 0; ear < EARS; ear++) {
        float *output = r->output + ear * r->output_frames + part.offset, totals[TILE];
        for (size_t first = 0; first < frames; first += TILE) {
            lanes four[TILE];
            EACH(i, TILE) four[i] = fetch(sums + (first + (size_t)i) * POINT + ear * LANES);
            store_four_sums(totals, four);
            for (size_t i = 0; i < smaller(frames - first, TILE); i++)
                output[first + i] += totals[i];
        }
    }
}

#endif
