/* tanh, sine and cosine in every lane, without branches or tables. */
#ifndef HRTF_FUNCTIONS_H
#define HRTF_FUNCTIONS_H

#include "lanes.h"

/* One step of Horner's rule. */
INLINE lanes then(lanes so_far, lanes x, float term) {
    return plus_product(spread(term), so_far, x);
}

/* A minimax rational function of degrees 7 and 8, within 3e-7 before rounding. */
INLINE lanes tanh_of(lanes values) {
    const lanes x = clamp(values, -8.5f, 8.5f), s = times(x, x);
    const lanes above = then(then(plus(s, spread(267.7498077f)), s, 11921.7356f), s, 92648.25838f);
    const lanes high = then(then(spread(0.02094963546f), s, 21.32627358f), s, 2183.043083f);
    return over(times(x, above), then(then(high, s, 42804.20341f), s, 92648.33864f));
}

/* Polynomials over one turn, within 1e-6. An angle of 0 gives exactly 0 and 1. */
INLINE void sine_and_cosine(lanes turns, lanes *sine, lanes *cosine) {
    const lanes x = minus(turns, nearest_whole(turns)), s = times(x, x);
    const lanes odd = then(then(spread(-12.268663541f), s, 41.203620884f), s, -76.579660232f);
    const lanes even = then(then(spread(-21.145940008f), s, 58.841995463f), s, -85.284511047f);
    *sine = times(then(then(then(odd, s, 81.59613607f), s, -41.341419281f), s, 6.283182792f), x);
    *cosine = then(then(then(even, s, 64.930068707f), s, -19.739043426f), s, 1.0f);
}

#endif
