/* Changes of level that make no click. */
#include "renderer.h"

enum { ORDER = 12, EVIDENCE = 160 };

void hrtf_ramp_to(ramp *gain, float goal, size_t frames) {
    const float u = (float)gain->frames_left * gain->per_frame;
    const float excess = gain->goal + u * u * (gain->square + gain->cube * u) - goal;
    /* It leaves as fast as it was going, unless that would carry it past the goal. */
    float slope = u * (2 * gain->square + 3 * gain->cube * u);
    if (excess * (slope - 3 * excess) >= 0) slope = 3 * excess;
    *gain =
        (ramp){goal, tidy(3 * excess - slope), tidy(slope - 2 * excess), 1 / (float)frames, frames};
}

/* The reflection coefficients of a linear predictor by Burg's method, and its lattice's state at
 * the end of `signal`. All are within 1, so the prediction cannot grow without bound. */
static void fit_lattice(const float *signal, size_t count, float scale, float *reflections,
                        float *state) {
    float forward[EVIDENCE], backward[EVIDENCE];
    for (size_t i = 0; i < count; i++) forward[i] = backward[i] = tidy(signal[i] * scale);
    for (size_t order = 0; order < ORDER; order++) {
        float cross = 0, power = 1e-6f; /* so that it does not fit rounding noise */
        state[order] = backward[count - 1];
        for (size_t i = order + 1; i < count; i++) {
            /* A taper keeps a tone's frequency from depending on where the evidence starts. */
            const float weight = (float)((i - order) * (count - i)) * (4.0f / EVIDENCE / EVIDENCE);
            cross += weight * forward[i] * backward[i - 1];
            power += weight * (forward[i] * forward[i] + backward[i - 1] * backward[i - 1]);
        }
        const float reflection = reflections[order] = tidy(2 * cross / power);
        for (size_t i = count - 1; i > order; i--) {
            backward[i] = tidy(backward[i - 1] - reflection * forward[i]);
            forward[i] = tidy(forward[i] - reflection * backward[i - 1]);
        }
    }
}

/* The caller may have nothing more to give, so what is faded out is a prediction. */
void hrtf_fade_out(float *next, size_t past, size_t frames) {
    const size_t count = smaller(past, EVIDENCE);
    float reflections[ORDER], state[ORDER + 1], peak = 0;
    for (const float *sample = next - count; sample < next; sample++)
        peak = *sample > peak ? *sample : -*sample > peak ? -*sample : peak;
    if (peak == 0) return;
    fit_lattice(next - count, count, 1 / peak, reflections, state);
    for (size_t frame = 0; frame < frames; frame++) {
        float value = 0;
        for (size_t order = ORDER; order--;) {
            value += reflections[order] * state[order];
            state[order + 1] = tidy(state[order] - reflections[order] * value);
        }
        state[0] = tidy(value);
        const float u = 1 - (float)(frame + 1) / (float)frames;
        /* Never much louder than what it continues. */
        const float bounded = value > 1.5f ? 1.5f : value < -1.5f ? -1.5f : value;
        next[frame] = tidy(bounded * peak * u * u * (3 - 2 * u));
    }
}
