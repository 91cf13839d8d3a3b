/* Calls on a renderer, chosen by a stream of bytes, with checks of what must always hold. */
#ifndef SEQUENCE_H
#define SEQUENCE_H

#include <hrtf.h>
#include <math.h>
#include <stdint.h>

#include "../../../runtime/c/src/model.h"
#include "../../support/native.h"

enum { MOST_SOURCES = 60, MOST_FRAMES = 700, MOST_FILTER_TAPS = 80 };

typedef struct {
    const uint8_t *next, *end;
    int is_hostile; /* it also passes NaN, infinite, huge and tiny numbers */
} dice;

static unsigned roll(dice *d, unsigned sides) { return d->next < d->end ? *d->next++ % sides : 0; }

static float number(dice *d) {
    static const float odd[] = {NAN, INFINITY, -INFINITY, 3e38f, 1e9f, 1e-42f, -1e-30f, 1e-15f};
    const unsigned face = roll(d, 256);
    if (d->is_hostile && face >= 248) return odd[face - 248];
    return face < 16 ? 0 : ((float)face - 128) / 128;
}

static void fill(dice *d, float *values, size_t count, float size) {
    uint32_t state = roll(d, 256);
    for (size_t i = 0; i < count; i++) {
        state = state * 1664525u + 1013904223u;
        values[i] = size * ((float)(state >> 16) / 32768 - 1);
    }
    if (count) values[roll(d, 256) % count] = size * number(d);
}

static hrtf_renderer_settings choose_settings(dice *d, const hrtf_model *model) {
    static const float rates[] = {16000, 48000, 44100, 8000, 96000, 22050.5f, 192000, 32000};
    static const size_t sources[] = {1, 3, 5, 9, 17, MOST_SOURCES};
    static const size_t frames[] = {1, 5, 64, 256, MOST_FRAMES};
    hrtf_renderer_settings s = {roll(d, 4) ? model : NULL, 0, 0, 0, 0, 0};
    s.sample_rate = rates[roll(d, 8)];
    s.sources = sources[roll(d, 6)];
    s.most_frames = frames[roll(d, 5)];
    s.filter_taps = 1 + roll(d, MOST_FILTER_TAPS);
    s.filter_rate = roll(d, 2) ? s.sample_rate : rates[roll(d, 3)];
    return s;
}

static void control(dice *d, hrtf_renderer *r, const hrtf_renderer_settings *s) {
    const size_t source = roll(d, (unsigned)s->sources + 1);
    float values[2 * MOST_FILTER_TAPS + 4], delays[2];
    hrtf_status status = HRTF_ERROR_SOURCE;
    for (int i = 0; i < 4; i++) values[i] = number(d);
    switch (roll(d, 12)) {
    case 0: hrtf_renderer_set_orientation(r, values); break;
    case 1: status = hrtf_renderer_set_gain(r, source, values[0]); break;
    case 2:
        status = hrtf_renderer_stop(r, source);
        CHECK(!hrtf_renderer_is_sounding(r, source));
        break;
    case 3: status = hrtf_renderer_fade_in(r, source); break;
    case 4: status = hrtf_renderer_set_reference_distance(r, source, values[0]); break;
    case 5:
    case 6:
    case 7:
        for (int i = 0; i < 3; i++) values[i] *= 4 * values[3] * values[3];
        status = hrtf_renderer_set_position(r, source, values);
        break;
    default:
        status = hrtf_renderer_set_direction(r, source, values);
        if (s->model) break;
        for (int ear = 0; ear < 2; ear++) delays[ear] = 3e-3f * fabsf(values[ear]);
        fill(d, values, sizeof values / sizeof *values, 0.3f);
        status = (roll(d, 2) ? hrtf_renderer_set_spectra : hrtf_renderer_set_responses)(
            r, source, values, delays);
    }
    CHECK(source < s->sources || status == HRTF_ERROR_SOURCE);
}

/* The buffers have exactly their length, so that a sanitizer sees a step beyond. */
static float peak_of_block(hrtf_renderer *r, const float *const *inputs, size_t frames, FILE *out) {
    float *left = malloc(frames * sizeof(float) + !frames);
    float *right = malloc(frames * sizeof(float) + !frames), peak = 0;
    CHECK(hrtf_renderer_process(r, inputs, frames, left, right) == HRTF_OK);
    for (size_t i = 0; i < frames; i++) {
        CHECK(is_finite(left[i]) && is_finite(right[i]));
        peak = fmaxf(peak, fmaxf(fabsf(left[i]), fabsf(right[i])));
        if (out) fprintf(out, "%.7g %.7g\n", left[i], right[i]);
    }
    free(left);
    free(right);
    return peak;
}

/* A few equal blocks, in which the head may turn steadily. */
static void play(dice *d, hrtf_renderer *r, const hrtf_renderer_settings *s, FILE *out) {
    const size_t frames = roll(d, 2) ? s->most_frames : roll(d, 256) % (s->most_frames + 1);
    float *noise = malloc(frames * sizeof(float) + 1),
          *zeros = calloc(frames * sizeof(float) + 1, 1);
    const float *inputs[MOST_SOURCES], speed = (float)roll(d, 4) * 0.004f;
    const unsigned pattern = roll(d, 256);
    fill(d, noise, frames, 1);
    for (size_t i = 0; i < s->sources; i++) {
        const unsigned kind = pattern >> i % 7 & 3;
        inputs[i] = kind == 1 ? NULL : kind == 2 && pattern % 3 ? zeros : noise;
    }
    for (unsigned block = 0, blocks = 1 + roll(d, 6); block < blocks; block++) {
        const float turn[4] = {0, 0, speed * (float)block, 1};
        if (speed > 0) hrtf_renderer_set_orientation(r, turn);
        peak_of_block(r, inputs, frames, out);
    }
    free(noise);
    free(zeros);
}

/* Opens a renderer in memory of exactly its size, makes the calls, and lets the sound end. */
static void run_sequence(dice *d, const hrtf_model *model, FILE *out) {
    static const float *const silence[MOST_SOURCES];
    const hrtf_renderer_settings s = choose_settings(d, model);
    const size_t bytes = hrtf_renderer_bytes(&s), offset = roll(d, 64);
    hrtf_renderer *r;
    if (bytes > 30000000) return;
    char *memory = malloc(offset + bytes + !bytes);
    const hrtf_status status = hrtf_renderer_open_in(&s, memory + offset, bytes, &r);
    CHECK((status == HRTF_OK) == (bytes > 0));
    if (status == HRTF_OK) {
        CHECK(s.sample_rate < 16000 || (float)hrtf_renderer_latency(r) <= s.sample_rate / 1000);
        for (size_t i = 0; i < s.sources; i++) control(d, r, &s);
        while (d->next < d->end) roll(d, 3) ? control(d, r, &s) : play(d, r, &s, out);
        for (size_t done = 0; done < hrtf_renderer_tail(r); done += s.most_frames)
            peak_of_block(r, silence, s.most_frames, NULL);
        CHECK(peak_of_block(r, silence, s.most_frames, NULL) == 0);
    }
    free(memory);
}

#endif
