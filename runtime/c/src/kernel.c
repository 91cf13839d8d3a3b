/* A query's arithmetic: delay, envelope, carrier, and the inverse transform if it is wanted.
 * This file and the headers that only it includes are compiled once for each instruction set. */
#include "near_spectra.h"
#include "network.h"
#include "transform.h"

static float left_share(float y, float blend_width) {
    const float ramp = 0.5f + y / (2 * blend_width);
    return ramp <= 0 ? 0 : ramp >= 1 ? 1 : ramp * ramp * (3 - 2 * ramp);
}

static void add_share(float *restrict sums, const float *restrict values, size_t count,
                      float share) {
    for (size_t i = 0; i < count; i++) sums[i] += share * values[i];
}

/* Runs one half of a bank, on the directions in which it has a share. */
static void add_half(const hrtf_model *model, const workspace *work, batch all, int is_right) {
    const size_t stride = model->envelope_floats, count = all.count;
    float shares[CHUNK], *envelopes[CHUNK];
    all.units = work->half_units;
    all.count = 0;
    for (size_t row = 0; row < count; row++) {
        const float *unit = work->units + row * VECTOR;
        const float left = left_share(unit[1], model->blend_width);
        shares[all.count] = is_right ? 1 - left : left;
        if (shares[all.count] == 0) continue;
        envelopes[all.count] = work->envelopes + row * stride;
        memcpy(work->half_units + all.count++ * VECTOR, unit, 3 * sizeof(float));
    }
    for (size_t index = 0, first_bin = 0; all.count && index < model->band_count; index++) {
        const band *run = &model->bands[index];
        const size_t groups = vectors_for(4 * run->bins);
        for (size_t group = 0; group < groups; group++) {
            all.out = work->half_outputs + group * VECTOR;
            run_network(&run->first, is_right ? groups + group : group, &all);
        }
        for (size_t row = 0; row < all.count; row++)
            for (size_t plane = 0; plane < 4; plane++)
                add_share(envelopes[row] + plane * model->info.bins + first_bin,
                          work->half_outputs + row * stride + plane * run->bins, run->bins,
                          shares[row]);
        first_bin += run->bins;
    }
}

static void run_envelopes(const hrtf_model *model, const workspace *work, batch all) {
    all.out = work->envelopes;
    all.out_stride = model->envelope_floats;
    if (model->is_compact) {
        /* The carrier reads into each row's last vector, which the network does not write. */
        for (size_t row = 1; row <= all.count; row++)
            memset(all.out + row * all.out_stride - VECTOR, 0, VECTOR * sizeof(float));
        run_network(&model->bands->first, 0, &all);
    } else {
        memset(all.out, 0, all.count * all.out_stride * sizeof(float));
        add_half(model, work, all, 0);
        add_half(model, work, all, 1);
    }
}

/* One ear's spectrum [2][padded(bins)] from its envelope [2][bins]. */
static void apply_carrier(const hrtf_model *model, const float *envelope, float seconds,
                          float *spectrum) {
    const size_t bins = model->info.bins, taps = model->info.taps;
    const float *frequencies_hz = model->frequencies_hz, *gains = model->bin_gains;
    float *imaginary_parts = spectrum + padded(bins);
    for (size_t bin = 0; bin < bins; bin += LANES) {
        const lanes gain = fetch(gains + bin);
        const lanes real = times(gain, fetch(envelope + bin));
        const lanes imaginary = times(gain, fetch(envelope + bins + bin));
        lanes sine, cosine;
        sine_and_cosine(times(spread(seconds), fetch(frequencies_hz + bin)), &sine, &cosine);
        store(spectrum + bin, plus_product(times(real, cosine), imaginary, sine));
        store(imaginary_parts + bin, minus_product(times(imaginary, cosine), real, sine));
    }
    if (taps && taps % 2 == 0) imaginary_parts[bins - 1] = 0;
}

static void interleave(const float *restrict spectrum, size_t bins, float *restrict pairs) {
    const float *imaginary_parts = spectrum + padded(bins);
    for (size_t bin = 0; bin < bins; bin++) {
        pairs[2 * bin] = spectrum[bin];
        pairs[2 * bin + 1] = imaginary_parts[bin];
    }
}

/* A compact model up to its last layer. */
static void run_trunk(const hrtf_model *model, batch all, float *features) {
    network trunk = model->bands->first;
    all.out = features;
    all.out_stride = padded(feature_count(model));
    if (--trunk.layers == 0) {
        memcpy(features, all.units, all.count * VECTOR * sizeof(float));
        return;
    }
    run_network(&trunk, 0, &all);
    apply_tanh(features, all.count * all.out_stride);
}

static void last_layer_row(const hrtf_model *model, size_t row, const workspace *work,
                           float *spectra) {
    const network *net = &model->bands->first;
    const size_t bins = model->info.bins, rows = 1 + feature_count(model);
    const size_t vectors = vectors_for(4 * bins), vector_bytes = VECTOR * (net->is_half ? 2 : 4);
    const unsigned char *layer = net->weights + net->bytes - rows * vectors * vector_bytes;
    memset(work->envelopes, 0, model->envelope_floats * sizeof(float));
    for (size_t first = 0; first < vectors; first += PANEL) {
        const size_t width = smaller(vectors - first, PANEL);
        const unsigned char *weights = layer + (first * rows + row * width) * vector_bytes;
        for (int i = 0; i < (int)width * VECTOR; i += LANES)
            store(work->envelopes + first * VECTOR + i, load_weights(weights, i, net->is_half));
    }
    for (size_t ear = 0; ear < 2; ear++) {
        apply_carrier(model, work->envelopes + ear * 2 * bins, model->lead_seconds, work->spectrum);
        interleave(work->spectrum, bins, spectra + ear * 2 * bins);
    }
}

/* For sources inside the head: the front's delays, and its envelope in `spectrum`, which is free
 * until the carrier. */
static void run_front(const hrtf_model *model, const workspace *work, float *seconds) {
    const batch one = {work->units, 1, work->delays, VECTOR, work->hidden};
    const float front[3] = {1, 0, 0}, first[3] = {work->units[0], work->units[1], work->units[2]};
    memcpy(work->units, front, sizeof front);
    run_network(&model->delay, 0, &one);
    run_envelopes(model, work, one);
    memcpy(seconds, work->delays, 2 * sizeof(float));
    memcpy(work->spectrum, work->envelopes, 4 * model->info.bins * sizeof(float));
    memcpy(work->units, first, sizeof first);
}

static void answer(const hrtf_model *model, const request *asked, const workspace *work) {
    const size_t bins = model->info.bins;
    const batch all = {work->units, asked->count, work->delays, VECTOR, work->hidden};
    const int has_delays = asked->delays_seconds || !asked->split_delay;
    float front_seconds[2] = {0, 0};
    near_change change;
    if (any_is_inside(asked)) run_front(model, work, front_seconds);
    if (has_delays) run_network(&model->delay, 0, &all);
    if (has_delays && asked->distances_metres) move_delays(asked, work, front_seconds);
    for (size_t row = 0; asked->delays_seconds && row < asked->count; row++)
        memcpy(asked->delays_seconds + 2 * row, work->delays + row * VECTOR, 2 * sizeof(float));
    if (asked->features) run_trunk(model, all, asked->features);
    if (!asked->spectra && !asked->responses) return;

    run_envelopes(model, work, all);
    if (any_is_inside(asked)) fade_to_front(model, asked, work);
    for (size_t row = 0; row < asked->count; row++) {
        if (asked->distances_metres) change_at(asked, work, row, &change);
        for (size_t ear = 0; ear < 2; ear++) {
            const float delay = asked->split_delay ? 0 : work->delays[row * VECTOR + ear];
            float *spectrum = work->spectrum + ear * 2 * padded(bins);
            apply_carrier(model, work->envelopes + row * model->envelope_floats + ear * 2 * bins,
                          model->lead_seconds + delay, spectrum);
            if (asked->distances_metres)
                weigh_bins(model, asked->head, change.gains[ear], spectrum);
            if (asked->spectra)
                interleave(spectrum, bins, asked->spectra + (2 * row + ear) * 2 * bins);
        }
        if (asked->responses)
            inverse_transform(model, work, asked->responses + row * 2 * model->info.taps);
    }
}

const kernel KERNEL_NAME(hrtf_kernel) = {INSTRUCTION_SET, LANES, answer, last_layer_row};
