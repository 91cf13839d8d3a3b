/* A query's distances, applied to its delays, envelopes and spectra. */
#ifndef HRTF_NEAR_SPECTRA_H
#define HRTF_NEAR_SPECTRA_H

#include "functions.h"
#include "model.h"

static int any_is_inside(const request *asked) {
    for (size_t row = 0; asked->distances_metres && row < asked->count; row++)
        if (asked->distances_metres[row] < asked->head->innermost_metres) return 1;
    return 0;
}

static void change_at(const request *asked, const workspace *work, size_t row,
                      near_change *change) {
    const float leftward = work->units[row * VECTOR + 1];
    hrtf_near_change(asked->head, leftward, asked->distances_metres[row], 1, change);
}

static void move_delays(const request *asked, const workspace *work, const float *front_seconds) {
    near_change change;
    for (size_t row = 0; row < asked->count; row++) {
        float *seconds = work->delays + row * VECTOR;
        change_at(asked, work, row, &change);
        for (int ear = 0; ear < 2; ear++)
            seconds[ear] = moved_delay(&change, ear, seconds[ear], front_seconds[ear]);
    }
}

/* The front's envelope is in `spectrum`. */
static void fade_to_front(const hrtf_model *model, const request *asked, const workspace *work) {
    near_change change;
    for (size_t row = 0; row < asked->count; row++) {
        float *envelope = work->envelopes + row * model->envelope_floats;
        change_at(asked, work, row, &change);
        for (size_t i = 0; change.inside > 0 && i < 4 * model->info.bins; i++)
            envelope[i] += change.inside * (work->spectrum[i] - envelope[i]);
    }
}

/* One ear's spectrum [2][padded(bins)] times its three bands, each with its gain. */
static void weigh_bins(const hrtf_model *model, const sphere *head, const float *gains,
                       float *spectrum) {
    const size_t bins = model->info.bins, taps = model->info.taps;
    const float rate = model->info.sample_rate;
    float *imaginary_parts = spectrum + padded(bins);
    for (size_t bin = 0; bin < bins; bin += LANES) {
        /* above / below is in radians a second; with taps, as the bilinear transform has it. */
        const lanes hertz = fetch(model->frequencies_hz + bin);
        lanes above = times(hertz, spread(6.2831853f)), below = spread(1);
        if (taps) {
            sine_and_cosine(times(hertz, spread(0.5f / rate)), &above, &below);
            above = times(above, spread(2 * rate));
        }
        lanes real = spread(gains[NEAR_BANDS - 1]), imaginary = spread(0);
        EACH(edge, NEAR_BANDS - 1) {
            const lanes corner = times(below, spread(head->edges[edge]));
            const lanes scale = over(times(corner, spread(gains[edge] - gains[edge + 1])),
                                     plus_product(times(corner, corner), above, above));
            real = plus_product(real, scale, corner);
            imaginary = minus_product(imaginary, scale, above);
        }
        const lanes a = fetch(spectrum + bin), b = fetch(imaginary_parts + bin);
        store(spectrum + bin, minus_product(times(a, real), b, imaginary));
        store(imaginary_parts + bin, plus_product(times(a, imaginary), b, real));
    }
    if (taps && taps % 2 == 0) imaginary_parts[bins - 1] = 0;
}

#endif
