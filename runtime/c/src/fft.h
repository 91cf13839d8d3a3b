/* FFTs of a power of two, one in each lane, so that nothing moves between lanes.
 *
 * Spectra stay in bit-reversed order, which a convolution does not mind. Neither direction scales.
 */
#ifndef HRTF_FFT_H
#define HRTF_FFT_H

#include "lanes.h"
#include "renderer.h"

enum { POINT = 2 * LANES }; /* floats */

typedef struct {
    lanes re, im;
} point;

INLINE point get(const float *points, size_t index) {
    return (point){fetch(points + index * POINT), fetch(points + index * POINT + LANES)};
}

INLINE void put(float *points, size_t index, point value) {
    store(points + index * POINT, value.re);
    store(points + index * POINT + LANES, value.im);
}

INLINE point sum_of(point a, point b) { return (point){plus(a.re, b.re), plus(a.im, b.im)}; }
INLINE point difference(point a, point b) { return (point){minus(a.re, b.re), minus(a.im, b.im)}; }
/* a + j b, and a - j b */
INLINE point plus_j(point a, point b) { return (point){minus(a.re, b.im), plus(a.im, b.re)}; }
INLINE point minus_j(point a, point b) { return (point){plus(a.re, b.im), minus(a.im, b.re)}; }

/* Times one complex number in all lanes, or times its conjugate. */
INLINE point turned(point a, const float *by) {
    const lanes re = spread(by[0]), im = spread(by[1]);
    return (point){minus_product(times(a.re, re), a.im, im),
                   plus_product(times(a.im, re), a.re, im)};
}

INLINE point turned_back(point a, const float *by) {
    const lanes re = spread(by[0]), im = spread(by[1]);
    return (point){plus_product(times(a.re, re), a.im, im),
                   minus_product(times(a.im, re), a.re, im)};
}

/* Four points, `gap` apart. `root` is the first one's place in `roots`, which is NULL for none. */
INLINE void forward_four(float *p, size_t gap, const float *roots, size_t root) {
    const point a = get(p, 0), b = get(p, gap), c = get(p, 2 * gap), d = get(p, 3 * gap);
    const point even = sum_of(a, c), odd = sum_of(b, d);
    const point first = difference(a, c), second = difference(b, d);
    const point x = difference(even, odd), y = minus_j(first, second), z = plus_j(first, second);
    put(p, 0, sum_of(even, odd));
    put(p, gap, roots ? turned(x, roots + 2 * root) : x);
    put(p, 2 * gap, roots ? turned(y, roots + root) : y);
    put(p, 3 * gap, roots ? turned(z, roots + 3 * root) : z);
}

INLINE void inverse_four(float *p, size_t gap, const float *roots, size_t root) {
    const point a = get(p, 0), b = get(p, gap), c = get(p, 2 * gap), d = get(p, 3 * gap);
    const point x = roots ? turned_back(b, roots + 2 * root) : b;
    const point y = roots ? turned_back(c, roots + root) : c;
    const point z = roots ? turned_back(d, roots + 3 * root) : d;
    const point even = sum_of(a, x), odd = difference(a, x);
    const point first = sum_of(y, z), second = difference(y, z);
    put(p, 0, sum_of(even, first));
    put(p, gap, plus_j(odd, second));
    put(p, 2 * gap, difference(even, first));
    put(p, 3 * gap, minus_j(odd, second));
}

static int is_power_of_four(size_t size) { return (size & 0x55555555u) != 0; }

/* Depth first, so that the later passes stay in the cache. */
static void forward(const hrtf_renderer *r, float *points, size_t size) {
    const size_t stride = 2 * r->root_count / size, gap = size / 4;
    const float *roots = r->roots;
    if (!is_power_of_four(size)) {
        for (size_t i = 0; i < size / 2; i++) {
            const point a = get(points, i), b = get(points, i + size / 2);
            put(points, i, sum_of(a, b));
            put(points, i + size / 2, turned(difference(a, b), roots + i * stride));
        }
        for (size_t half = 0; half < 2; half++)
            forward(r, points + half * size / 2 * POINT, size / 2);
        return;
    }
    forward_four(points, gap, NULL, 0);
    for (size_t i = 1; i < gap; i++) forward_four(points + i * POINT, gap, roots, i * stride);
    if (gap == 4)
        for (size_t part = 0; part < 4; part++) forward_four(points + part * 4 * POINT, 1, NULL, 0);
    else if (gap > 4)
        for (size_t part = 0; part < 4; part++) forward(r, points + part * gap * POINT, gap);
}

static void inverse(const hrtf_renderer *r, float *points, size_t size) {
    const size_t stride = 2 * r->root_count / size, gap = size / 4;
    const float *roots = r->roots;
    if (!is_power_of_four(size)) {
        for (size_t half = 0; half < 2; half++)
            inverse(r, points + half * size / 2 * POINT, size / 2);
        for (size_t i = 0; i < size / 2; i++) {
            const point a = get(points, i);
            const point b = turned_back(get(points, i + size / 2), roots + i * stride);
            put(points, i, sum_of(a, b));
            put(points, i + size / 2, difference(a, b));
        }
        return;
    }
    if (gap == 4)
        for (size_t part = 0; part < 4; part++) inverse_four(points + part * 4 * POINT, 1, NULL, 0);
    else if (gap > 4)
        for (size_t part = 0; part < 4; part++) inverse(r, points + part * gap * POINT, gap);
    inverse_four(points, gap, NULL, 0);
    for (size_t i = 1; i < gap; i++) inverse_four(points + i * POINT, gap, roots, i * stride);
}

/* A spectrum of left + j right holds both ears in the points of frequencies k and -k. Those lie
 * mirrored within each run of points from 2^n to 2^(n + 1). Points 0 and 1 are their own mirrors,
 * and hold the ears as their two parts. */
#define EACH_MIRRORED(up, down, size)             \
    for (size_t run = 2; run < (size); run *= 2) \
        for (size_t up = run, down = 2 * run - 1; up < down; up++, down--)

/* Each is twice the ear's own spectrum. */
INLINE point left_of(point up, point down) {
    return (point){plus(up.re, down.re), minus(up.im, down.im)};
}
INLINE point right_of(point up, point down) {
    return (point){plus(up.im, down.im), minus(down.re, up.re)};
}

/* The point at -k; `plus_j` gives that at k. */
INLINE point mirror_of(point left, point right) {
    return (point){plus(left.re, right.im), minus(right.re, left.im)};
}

static void clear_points(float *points, size_t from, size_t to) {
    memset(points + from * POINT, 0, (to - from) * POINT * sizeof(float));
}

#endif
