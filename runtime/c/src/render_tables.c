/* The tables that a renderer makes when it is opened. */
#include <math.h>

#include "renderer.h"

#define TURN 6.28318531f
/* Within -65 dB of a pure delay up to 0.36 of the sample rate, which is 16 kHz at 44.1 kHz. */
#define KAISER_BETA 6.8f
/* Of the audio's Nyquist frequency: above it, a filter from another rate is faded out. */
#define FLAT_SHARE 0.9f

static float bessel_i0(float squared) {
    float sum = 1, term = 1;
    for (int k = 1; k < 20; k++) sum += term *= squared / (float)(4 * k * k);
    return sum;
}

static float windowed_sinc(int phase, int tap) {
    const float beta_squared = KAISER_BETA * KAISER_BETA, fraction = (float)phase / SINC_PHASES;
    const float lag = (float)(tap - SINC_TAPS / 2) + fraction, edge = lag / (SINC_TAPS / 2);
    if (phase % SINC_PHASES == 0) return (float)(lag == 0);
    const float sinc = sinf(TURN / 2 * (tap % 2 ? -fraction : fraction)) / (TURN / 2 * lag);
    return sinc * bessel_i0(beta_squared * (1 - edge * edge)) / bessel_i0(beta_squared);
}

static void fill_sinc(float *table) {
    for (int tap = 0; tap < SINC_TAPS; tap++) {
        float value = windowed_sinc(0, tap);
        for (int phase = 0; phase < SINC_PHASES; phase++) {
            const float next = windowed_sinc(phase + 1, tap);
            table[phase * SINC_ROW + tap] = value;
            table[phase * SINC_ROW + SINC_TAPS + tap] = next - value;
            value = next;
        }
    }
}

static void set_phasor(float *pair, double turns, float size) {
    const float radians = TURN * (float)(turns - floor(turns + 0.5));
    pair[0] = tidy(size * cosf(radians));
    pair[1] = tidy(size * sinf(radians));
}

/* From 0 at or below 0, to 1 at or above 1. */
static float rise(float x) { return x <= 0 ? 0 : x >= 1 ? 1 : 0.5f - 0.5f * cosf(TURN / 2 * x); }

/* A filter's bins define a periodic response, which is sampled at the audio's rate. One period is
 * cut from it by a window whose copies add up to 1, and so it keeps its value at every bin. */
static void fill_resampler(hrtf_renderer *r) {
    const hrtf_renderer_settings *s = &r->settings;
    const chirp *c = &r->resampler;
    const int same_rate = s->sample_rate == s->filter_rate;
    const double period = (double)s->filter_taps * s->sample_rate / s->filter_rate;
    const double sweep = 0.5 / period, lead_in = (double)r->lead_in;
    const size_t lanes = r->kernel->lanes;
    for (size_t bin = 0; bin < c->bins; bin++) {
        const float share = (float)(4 * sweep * (double)bin);
        const float fade = same_rate ? 1 : rise((1 - share) / (1 - FLAT_SHARE));
        const float weight = 2 * bin == s->filter_taps ? fade / 2 : fade;
        set_phasor(c->before + 2 * bin, sweep * (double)bin * (double)bin, weight);
    }
    for (size_t frame = 0; frame < r->response_frames; frame++) {
        const double time = (double)frame - lead_in, middle = (double)frame + 0.5;
        const float window =
            rise((float)(middle / lead_in)) - rise((float)((middle - period) / lead_in));
        set_phasor(c->after + 2 * frame, sweep * time * time, same_rate ? 1 : window);
    }
    for (size_t i = 0; i < r->response_frames + 2 * c->bins - 2; i++) {
        const double lag = (double)i - (double)(c->bins - 1) - lead_in;
        float pair[2], *point = r->points + (i + c->size - (c->bins - 1)) % c->size * 2 * lanes;
        set_phasor(pair, -sweep * lag * lag, 1);
        point[0] = pair[0];
        point[lanes] = pair[1];
    }
    r->kernel->transform(r, r->points, c->size);
    for (size_t i = 0; i < 2 * c->size; i++)
        c->spectrum[i] = r->points[i * lanes] / (float)(period * (double)c->size);
}

void hrtf_fill_tables(hrtf_renderer *r) {
    fill_sinc(r->sinc);
    for (size_t k = 0; k < r->root_count / 4 * 3; k++)
        set_phasor(r->roots + 2 * k, -(double)k / (double)r->root_count, 1);
    fill_resampler(r);
}
