/* Both ears' impulse responses from one complex inverse transform of left + j right.
 *
 * With bin k = outer * k1 + k2 and tap n = n1 + inner * n2, it is a sum over k1 and then one over
 * k2. The lanes hold n1 in both, so nothing moves between lanes, and any length works. */
#ifndef HRTF_TRANSFORM_H
#define HRTF_TRANSFORM_H

#include "lanes.h"
#include "model.h"

/* Rows summed at once, to hide the latency of a product. */
enum { TOGETHER = 3 };

typedef struct {
    lanes real_real, imaginary_imaginary, real_imaginary, imaginary_real;
} products;

INLINE void add_products(products *sums, float real, float imaginary, planes table, size_t index) {
    const lanes table_real = fetch(table.real + index);
    const lanes table_imaginary = fetch(table.imaginary + index);
    const lanes x = spread(real), y = spread(imaginary);
    sums->real_real = plus_product(sums->real_real, x, table_real);
    sums->imaginary_imaginary = plus_product(sums->imaginary_imaginary, y, table_imaginary);
    sums->real_imaginary = plus_product(sums->real_imaginary, x, table_imaginary);
    sums->imaginary_real = plus_product(sums->imaginary_real, y, table_real);
}

/* The bins above Nyquist are the conjugates of those below, for each ear. */
static void combine_ears(const float *restrict spectrum, size_t bins, size_t taps,
                         float *restrict real, float *restrict imaginary) {
    const float *left_real = spectrum, *left_imaginary = left_real + padded(bins);
    const float *right_real = left_imaginary + padded(bins);
    const float *right_imaginary = right_real + padded(bins);
    for (size_t k = 0; k < bins; k++) {
        real[k] = left_real[k] - right_imaginary[k];
        imaginary[k] = right_real[k] + left_imaginary[k];
    }
    for (size_t k = 1; k <= taps - bins; k++) {
        real[taps - k] = left_real[k] + right_imaginary[k];
        imaginary[taps - k] = right_real[k] - left_imaginary[k];
    }
}

/* columns[k2][n1], for `count` values of k2 from `first`. */
INLINE void sum_over_inner(const transform *plan, const workspace *work, size_t n1, size_t first,
                           int count) {
    const size_t stride = padded(plan->inner);
    const float *real = work->points.real + first, *imaginary = work->points.imaginary + first;
    products sums[TOGETHER];
    memset(sums, 0, sizeof sums);
    for (size_t k1 = 0, k = 0; k1 < plan->inner; k1++, k += plan->outer)
        EACH(row, count)
            add_products(&sums[row], (real + k)[row], (imaginary + k)[row], plan->inner_roots,
                         k1 * stride + n1);
    EACH(row, count) {
        const size_t at = (first + (size_t)row) * stride + n1;
        const lanes x = minus(sums[row].real_real, sums[row].imaginary_imaginary);
        const lanes y = plus(sums[row].real_imaginary, sums[row].imaginary_real);
        const lanes cosine = fetch(plan->twiddles.real + at);
        const lanes sine = fetch(plan->twiddles.imaginary + at);
        store(work->columns.real + at, minus_product(times(x, cosine), y, sine));
        store(work->columns.imaginary + at, plus_product(times(x, sine), y, cosine));
    }
}

/* The taps of `count` values of n2 from `first`, and of outer - n2, whose roots are conjugate. */
INLINE void sum_over_outer(const transform *plan, const workspace *work, size_t n1, size_t first,
                           int count) {
    const size_t outer = plan->outer, stride = padded(plan->inner);
    size_t powers[TOGETHER] = {0};
    products sums[TOGETHER];
    memset(sums, 0, sizeof sums);
    for (size_t k2 = 0; k2 < outer; k2++)
        EACH(row, count) {
            add_products(&sums[row], plan->outer_roots.real[powers[row]],
                         plan->outer_roots.imaginary[powers[row]], work->columns, k2 * stride + n1);
            powers[row] += first + (size_t)row;
            powers[row] -= powers[row] >= outer ? outer : 0;
        }
    EACH(row, count) {
        const size_t n2 = first + (size_t)row;
        const size_t at = n2 * stride + n1, mirror = (n2 ? outer - n2 : 0) * stride + n1;
        const products *sum = &sums[row];
        store(work->ears.real + mirror, plus(sum->real_real, sum->imaginary_imaginary));
        store(work->ears.imaginary + mirror, minus(sum->real_imaginary, sum->imaginary_real));
        store(work->ears.real + at, minus(sum->real_real, sum->imaginary_imaginary));
        store(work->ears.imaginary + at, plus(sum->real_imaginary, sum->imaginary_real));
    }
}

static void drop_padding(const transform *plan, const float *rows, float *taps) {
    const size_t inner = plan->inner, stride = padded(inner);
    if (inner == stride)
        memcpy(taps, rows, inner * plan->outer * sizeof(float));
    else
        for (size_t n2 = 0; n2 < plan->outer; n2++)
            memcpy(taps + n2 * inner, rows + n2 * stride, inner * sizeof(float));
}

/* From work->spectrum to responses [2][taps]. */
static void inverse_transform(const hrtf_model *model, const workspace *work, float *responses) {
    const transform *plan = &model->inverse;
    const size_t outer = plan->outer, pairs = outer / 2 + 1;
    combine_ears(work->spectrum, model->info.bins, model->info.taps, work->points.real,
                 work->points.imaginary);
    for (size_t n1 = 0; n1 < plan->inner; n1 += LANES) {
        size_t k2 = 0, n2 = 0;
        for (; k2 + TOGETHER <= outer; k2 += TOGETHER) sum_over_inner(plan, work, n1, k2, TOGETHER);
        for (; k2 < outer; k2++) sum_over_inner(plan, work, n1, k2, 1);
        for (; n2 + TOGETHER <= pairs; n2 += TOGETHER) sum_over_outer(plan, work, n1, n2, TOGETHER);
        for (; n2 < pairs; n2++) sum_over_outer(plan, work, n1, n2, 1);
    }
    drop_padding(plan, work->ears.real, responses);
    drop_padding(plan, work->ears.imaginary, responses + model->info.taps);
}

#endif
