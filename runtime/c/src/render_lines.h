/* Reading a source's delay line between its samples, with a windowed sinc. */
#ifndef HRTF_RENDER_LINES_H
#define HRTF_RENDER_LINES_H

#include "lanes.h"
#include "renderer.h"

enum { RUN = 64 }; /* frames, or a slow source's tiles, that are read together */

/* Per frame. A tile then leaves one row of the sinc's table by at most 3/8 of a phase, where the
 * error is twice that within the row. A head's delay is this slow up to about a turn a second. */
#define SLOW_PHASES 0.25f

INLINE lanes cubic_at(const lanes powers[TERMS], lanes s) {
    const lanes high = plus_product(powers[2], s, powers[3]);
    return plus_product(powers[0], s, plus_product(powers[1], s, high));
}

/* The lanes add up to the samples through a sinc `between` this row of the table and the next. */
INLINE lanes read_between(const float *samples, const float *row, float between) {
    const lanes share = spread(between);
    lanes sum = spread(0);
    UNROLLED for (int tap = 0; tap < SINC_TAPS; tap += LANES) {
        const lanes weights = plus_product(fetch(row + tap), share, fetch(row + SINC_TAPS + tap));
        sum =
            tap ? plus_product(sum, weights, fetch(samples + tap)) : times(weights, fetch(samples));
    }
    return sum;
}

/* Each frame has a sinc of its own, so the lanes hold its taps. `delay` is in phases. */
static void read_moving(const hrtf_renderer *r, const float *samples, const lanes delay[TERMS],
                        size_t frames, float *to, size_t tile_floats) {
    const float low = r->least_delay * SINC_PHASES, high = r->most_delay * SINC_PHASES;
    const float *sinc = r->sinc;
    float between[RUN];
    int32_t starts[RUN], rows[RUN];
    for (size_t first = 0; first < frames; first += RUN, samples += RUN) {
        const int count = (int)padded(smaller(frames - first, RUN));
        for (int i = 0; i < count; i += LANES)
            store(between + i, clamp(cubic_at(delay, fetch(r->shares + first + i)), low, high));
        for (int i = 0; i < count; i++) {
            const int32_t phases = (int32_t)between[i];
            between[i] -= (float)phases;
            starts[i] = i - (int32_t)((uint32_t)phases / SINC_PHASES);
            rows[i] = (int32_t)((uint32_t)phases % SINC_PHASES * SINC_ROW);
        }
        for (size_t i = 0; i < smaller(frames - first, RUN); i += TILE, to += tile_floats) {
            lanes four[TILE];
            EACH(j, TILE)
                four[j] =
                    read_between(samples + (starts + i)[j], sinc + (rows + i)[j], (between + i)[j]);
            store_four_sums(to, four);
        }
    }
}

/* The lanes of four[i] add up to frame i of a tile, through a sinc that starts `between` this row
 * and the next, and moves by `slope` a frame. */
INLINE void read_tile(const float *samples, const float *row, float between, float slope,
                      lanes four[TILE]) {
    EACH(i, TILE) four[i] = spread(0);
    UNROLLED for (int tap = 0; tap < SINC_TAPS; tap += LANES) {
        const lanes to_next_row = fetch(row + SINC_TAPS + tap);
        const lanes step = times(spread(slope), to_next_row);
        lanes weights = plus_product(fetch(row + tap), spread(between), to_next_row);
        EACH(i, TILE) {
            const lanes values = fetch(samples + tap + i);
            four[i] = tap ? plus_product(four[i], weights, values) : times(weights, values);
            weights = plus(weights, step);
        }
    }
}

/* As `read_moving`, with one row of the table for each tile, and the delay straight within it. */
static void read_slow(const hrtf_renderer *r, const float *samples, const lanes delay[TERMS],
                      size_t frames, float *to, size_t tile_floats) {
    const float low = r->least_delay * SINC_PHASES, high = r->most_delay * SINC_PHASES;
    const float *sinc = r->sinc;
    const size_t tiles = (frames + TILE - 1) / TILE;
    float between[RUN], slopes[RUN];
    int32_t starts[RUN], rows[RUN];
    for (size_t first = 0; first < tiles; first += RUN, samples += RUN * TILE) {
        const int count = (int)smaller(tiles - first, RUN);
        for (int i = 0; i < (int)padded((size_t)count); i += LANES) {
            const float *shares = r->tile_shares + first + i;
            const lanes start = clamp(cubic_at(delay, fetch(shares)), low, high);
            const lanes end = clamp(cubic_at(delay, fetch(shares + 1)), low, high);
            store(between + i, start);
            store(slopes + i, times(minus(end, start), spread(1.0f / TILE)));
        }
        for (int i = 0; i < (int)padded((size_t)count); i++) {
            const int32_t phases = (int32_t)(between[i] + (TILE - 1) / 2.0f * slopes[i]);
            between[i] -= (float)phases;
            starts[i] = i * TILE - (int32_t)((uint32_t)phases / SINC_PHASES);
            rows[i] = (int32_t)((uint32_t)phases % SINC_PHASES * SINC_ROW);
        }
        /* Each tile is summed while the next is read, so that neither waits for its results. */
        lanes four[TILE], next[TILE];
        read_tile(samples + starts[0], sinc + rows[0], between[0], slopes[0], four);
        for (int i = 1; i < count; i++, to += tile_floats) {
            read_tile(samples + starts[i], sinc + rows[i], between[i], slopes[i], next);
            store_four_sums(to, four);
            EACH(j, TILE) four[j] = next[j];
        }
        store_four_sums(to, four);
        to += tile_floats;
    }
}

/* A delay's slope is a parabola over the step, which lies between its three Bezier points. */
static int is_slow(const hrtf_renderer *r, const voice *v, size_t ear) {
    const float *terms = v->controls + ear, most = SLOW_PHASES / SINC_PHASES;
    const float leaving = terms[LEAVING * r->control_count];
    const float arriving = terms[ARRIVING * r->control_count];
    const float middle = 3 * terms[MEAN * r->control_count] - leaving - arriving;
    return fabsf(leaving) <= most && fabsf(middle) <= most && fabsf(arriving) <= most;
}

/* One sinc serves all frames, so the lanes hold frames, which is several times as fast. */
static void read_still(const hrtf_renderer *r, const float *samples, float phases, size_t frames,
                       float *to, size_t tile_floats) {
    const size_t whole = (size_t)phases;
    const float *row = r->sinc + whole % SINC_PHASES * SINC_ROW, between = phases - (float)whole;
    float weights[SINC_TAPS], values[TILE * LANES];
    for (int tap = 0; tap < SINC_TAPS; tap++)
        weights[tap] = row[tap] + between * row[SINC_TAPS + tap];
    samples -= whole / SINC_PHASES;
    for (size_t first = 0; first < frames; first += TILE * LANES) {
        lanes sums[TILE];
        EACH(i, TILE) sums[i] = spread(0);
        for (int tap = 0; tap < SINC_TAPS; tap++)
            EACH(i, TILE)
                sums[i] = plus_product(sums[i], spread(weights[tap]),
                                       fetch(samples + first + tap + i * LANES));
        if (tile_floats == TILE && first + TILE * LANES <= frames) { /* the tiles adjoin */
            EACH(i, TILE) store(to + i * LANES, sums[i]);
            to += TILE * LANES;
            continue;
        }
        EACH(i, TILE) store(values + i * LANES, sums[i]);
        for (size_t i = 0; i < smaller(frames - first, TILE * LANES); i += TILE, to += tile_floats)
            memcpy(to, values + i, TILE * sizeof(float));
    }
}

/* One ear's signal, in tiles `tile_floats` apart. It may fill up the last with anything. */
static void read_ear(const hrtf_renderer *r, const voice *v, piece part, size_t ear, float *to,
                     size_t tile_floats) {
    const float *samples = v->line + r->history + part.offset - SINC_TAPS / 2;
    float powers[TERMS];
    lanes delay[TERMS];
    as_powers(r, v, ear, powers);
    EACH(term, TERMS) delay[term] = spread(powers[term] * SINC_PHASES);
    if (v->motion == STILL)
        read_still(r, samples, powers[0] * SINC_PHASES, part.frames, to, tile_floats);
    else if (is_slow(r, v, ear))
        read_slow(r, samples, delay, part.frames, to, tile_floats);
    else
        read_moving(r, samples, delay, part.frames, to, tile_floats);
}

/* Both ears' signals, into one `column` of `delayed`. */
static void read_line(const hrtf_renderer *r, const voice *v, piece part, size_t column) {
    const size_t tile_floats = r->chunk * EARS * TILE;
    for (size_t ear = 0; ear < EARS; ear++)
        read_ear(r, v, part, ear, r->delayed + (column * EARS + ear) * TILE, tile_floats);
}

#endif
