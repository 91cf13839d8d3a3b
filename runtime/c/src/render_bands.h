/* A near source's three bands, each with its gain, in both ears' signals on their way to the buses.
 *
 * A low-pass filter's output depends on the one before, which suits no vector. So each is rewritten
 * to look back by a whole register, after two short FIR filters that make up for it. */
#ifndef HRTF_RENDER_BANDS_H
#define HRTF_RENDER_BANDS_H

#include "render_lines.h"

enum { EDGES = NEAR_BANDS - 1, STRIDE = LANES < 4 ? LANES : 4 };

/* With a pole at a: g (1 + z) / (1 - a z) = first(z) second(z^STRIDE) / (1 - feedback z^LANES). */
typedef struct {
    lanes first[STRIDE + 1], second[LANES / STRIDE], feedback;
} low_pass;

static low_pass low_pass_of(float share) {
    const float pole = 1 - 2 * share;
    float power = 1, before = 0;
    low_pass made;
    for (int tap = 0; tap < STRIDE; tap++, before = power, power *= pole)
        made.first[tap] = spread(tidy(share * (power + before)));
    made.first[STRIDE] = spread(tidy(share * before));
    const float stride_power = tidy(power);
    power = 1;
    for (int tap = 0; tap < LANES / STRIDE; tap++, power = tidy(power * stride_power))
        made.second[tap] = spread(power);
    made.feedback = spread(power);
    return made;
}

/* Both filters' first parts, which start early by as much as the second ones look back. */
INLINE void run_first_parts(const low_pass *filters, const float *signal, int frames,
                            float *halfway, size_t row) {
    for (int i = STRIDE - LANES; i < frames; i += LANES, halfway += LANES) {
        lanes sums[EDGES];
        EACH(edge, EDGES) sums[edge] = times(filters[edge].first[0], fetch(signal + i));
        EACH(tap, STRIDE) {
            const lanes earlier = fetch(signal + i - tap - 1);
            EACH(edge, EDGES)
                sums[edge] = plus_product(sums[edge], filters[edge].first[tap + 1], earlier);
        }
        EACH(edge, EDGES) store(halfway + edge * row, sums[edge]);
    }
}

/* The next register of a filter's output, after the `last`. */
INLINE lanes finish(const low_pass *filter, const float *halfway, lanes last) {
    lanes sum = spread(0);
    EACH(tap, LANES / STRIDE)
        sum = plus_product(sum, filter->second[tap], fetch(halfway + LANES - (tap + 1) * STRIDE));
    sum = plus_product(sum, filter->feedback, last);
    return minus(sum, clamp(sum, -1e-15f, 1e-15f)); /* or silence would turn denormal */
}

/* The factors of the two low-passed signals and of the whole one, as cubics over the step. */
static void band_weights(const hrtf_renderer *r, const voice *v, size_t ear,
                         lanes weights[NEAR_BANDS][TERMS]) {
    float above[TERMS] = {0}, gain[TERMS];
    for (size_t band = NEAR_BANDS; band--; memcpy(above, gain, sizeof gain)) {
        as_powers(r, v, band_gains_at(r) + ear * NEAR_BANDS + band, gain);
        EACH(term, TERMS) weights[band][term] = spread(tidy(gain[term] - above[term]));
    }
}

/* Finishes the low-passed `signals`, and leaves the sum of the bands in `halfway`'s first row. */
INLINE void weigh_bands(const hrtf_renderer *r, const low_pass *filters,
                        lanes weights[NEAR_BANDS][TERMS], int is_still, float *signals,
                        float *halfway, int frames) {
    const size_t row = band_row_floats(r);
    lanes passed[EDGES], now[NEAR_BANDS];
    EACH(edge, EDGES) passed[edge] = fetch(signals + edge * row - LANES);
    EACH(band, NEAR_BANDS) now[band] = weights[band][0];
    for (int i = 0; i < frames; i += LANES) {
        if (!is_still)
            EACH(band, NEAR_BANDS) now[band] = cubic_at(weights[band], fetch(r->shares + i));
        lanes sum = times(now[EDGES], fetch(signals + EDGES * row + i));
        EACH(edge, EDGES) {
            passed[edge] = finish(&filters[edge], halfway + edge * row + i, passed[edge]);
            store(signals + edge * row + i, passed[edge]);
            sum = plus_product(sum, now[edge], passed[edge]);
        }
        store(halfway + i, sum); /* where no later register looks */
    }
}

/* As `read_line`, with the bands weighed. */
static void read_near_line(const hrtf_renderer *r, const voice *v, piece part, size_t column) {
    const low_pass filters[] = {low_pass_of(r->near.shares[0]), low_pass_of(r->near.shares[1])};
    const size_t tile_floats = r->chunk * EARS * TILE, row = band_row_floats(r);
    const int frames = (int)part.frames;
    /* The two low-passed signals and the whole one, each after its past. */
    float *signals = r->near.rows + VECTOR, *whole = signals + EDGES * row;
    float *halfway = r->near.rows + NEAR_BANDS * row;
    lanes weights[NEAR_BANDS][TERMS];
    for (size_t ear = 0; ear < EARS; ear++) {
        float *past = v->range.past + ear * NEAR_BANDS * LANES;
        EACH(band, NEAR_BANDS) store(signals + band * row - LANES, fetch(past + band * LANES));
        read_ear(r, v, part, ear, whole, TILE);
        store(whole + frames, spread(0));
        run_first_parts(filters, whole, frames, halfway, row);
        band_weights(r, v, ear, weights);
        if (v->motion == STILL) /* a constant, so that each case gets its own loop */
            weigh_bands(r, filters, weights, 1, signals, halfway, frames);
        else
            weigh_bands(r, filters, weights, 0, signals, halfway, frames);
        EACH(band, NEAR_BANDS)
            store(past + band * LANES, fetch(signals + band * row + frames - LANES));
        float *to = r->delayed + (column * EARS + ear) * TILE;
        for (int i = 0; i < frames; i += TILE, to += tile_floats)
            memcpy(to, halfway + i, TILE * sizeof(float));
    }
}

#endif
