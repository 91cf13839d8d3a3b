/* The renderer's state. docs/c-renderer.md, "How it works", gives the method.
 *
 * A source's sound goes through its gain, a delay line that each ear reads, and a filter. Filters
 * work by overlap-add, so a tail belongs to the output and the line is all that a source remembers.
 *
 * A *step* is the time from one query of the model to the next. A *piece* is the part of a step
 * that one FFT covers. A *channel* is a stereo signal with its filter: a sounding source, or one of
 * a compact model's buses. A *group* is as many channels as a register has lanes, and an array of
 * *points* is [point][real, imaginary][lane], with the left ear as the real part. */
#ifndef HRTF_RENDERER_H
#define HRTF_RENDERER_H

#include "model.h"

enum {
    SINC_TAPS = 16,
    SINC_LOOKAHEAD = SINC_TAPS / 2 - 1,
    SINC_PHASES = 128, /* with lines between them, whose error is under -90 dB at 12 kHz */
    SINC_ROW = 2 * SINC_TAPS,
    TILE = 4,          /* frames that are worked on together */
    MOST_LANES = 16,
    /* A source's controls: its ears' delays in frames, its gains into the buses, and its bands'. */
    EARS = 2,
    BAND_GAINS = EARS * NEAR_BANDS
};

/* The delay lines hold at least this, however short the filters. */
#define LONG_DELAY_SECONDS 3e-3f

/* Over a step, each control and each point of a filter follows a cubic, given by these terms: its
 * value at the end, and its change per frame at the start, on average and at the end. */
enum { END, LEAVING, MEAN, ARRIVING, TERMS };

/* What becomes of a cubic, given a goal. They are factors so that every lane can have its own:
 *
 *   MEAN'     = carry MEAN + bend ARRIVING + pace (goal - END)
 *   END'      = (1 - take) END + take goal + drift MEAN'
 *   LEAVING'  = keep LEAVING + follow ARRIVING
 *   ARRIVING' = keep ARRIVING + trend (3 MEAN' - MEAN) / 2
 *
 * The next step is not known yet, so the slope at the end continues the trend. */
typedef struct {
    float carry, bend, pace, take, drift, keep, follow, trend;
} change;

/* The gain is goal + u^2 (square + cube u), where u falls from 1 to 0 as `frames_left` does. */
typedef struct {
    float goal, square, cube, per_frame;
    size_t frames_left;
} ramp;

enum { STILL, MOVING, HALTING };

/* Spectra [2][bins][2] or responses [2][taps]. With no values, silence. */
typedef struct {
    float *values;
    int is_responses;
} filter;

/* How a heading changes from step to step, for a filter that looks a step ahead. */
typedef struct {
    float velocity[3], expected[3];
    size_t step_frames;
    unsigned char is_ahead;     /* the model has answered for the next step too */
    unsigned char is_estimated; /* the filter is not the model's own for this very heading */
} course;

/* A source's distance. render_distance.c defines closeness. */
typedef struct {
    float closeness, wanted;        /* at the step's end, and as last set */
    float velocity, acceleration;   /* of the closeness, per step */
    float metres, reference_metres; /* for the loss; 0 if there is none */
    float last_gain;                /* as wanted in the block before, without the loss */
    float *past;                    /* with buses, [BAND_GAINS][lane]: what the bands remember */
    unsigned char steps;            /* for which the source still counts as near */
} range;

/* What all near sources share. With buses their bands are weighed in time, else in the filters. */
typedef struct {
    sphere head;
    float neutral;                /* the closeness that changes nothing */
    float shares[NEAR_BANDS - 1]; /* of a sample that passes each low-pass filter at once */
    size_t settling_frames;       /* in which those filters die away */
    float *rows;                  /* scratch: [2 NEAR_BANDS - 1][band_row_floats] */
    float *low_passes;            /* complex [NEAR_BANDS - 1][bins] */
    float *front;                 /* the front's features, or its spectra */
    float front_seconds[EARS];
} near_state;

typedef struct {
    float aim[3];     /* a unit vector in the world, or zero for in front of the listener */
    float heading[3]; /* a unit vector from the head, at the step's end */
    course path;
    range range;
    float wanted_gain;
    ramp gain;
    float *line;     /* `history` past frames, then room for those to come */
    float *controls; /* [TERMS][control_count] */
    filter brought;
    float brought_delays[EARS];
    unsigned char has_news;     /* the brought filter is not reached yet */
    unsigned char zeros_needed; /* before its input counts as over; 0 after NULL or a stop */
    unsigned char is_awake;     /* it has a slot */
    unsigned char motion;       /* in this step */
    unsigned char fast_steps;   /* for which fast motion still shapes its cubics */
    unsigned char is_placed, is_stopped, is_ending, fades_in;
} voice;

typedef struct {
    size_t frames;
    size_t offset; /* from the next frame of input, and of output */
    float share, share_per_frame; /* how far through the step its first frame is */
    int only_ending;
} piece;

typedef struct {
    size_t lanes;
    /* to = from times the gain, with all that `tidy` removes as 0. They may be the same. */
    void (*admit)(float *to, const float *from, size_t count, const ramp *gain);
    int (*has_sound)(const float *samples, size_t count);
    void (*transform)(const hrtf_renderer *r, float *points, size_t size);
    /* From a filter for each lane to `points`, in the form in which `filters` holds them. */
    void (*design)(const hrtf_renderer *r, const filter *filters);
    /* Changes a group's cubics, with `points` as the goal. */
    void (*steer)(const hrtf_renderer *r, size_t group, const change *changes);
    /* Adds a piece to the output. */
    void (*mix)(const hrtf_renderer *r, piece part);
} render_kernel;

/* A chirp z-transform from a filter's bins to its taps at the audio's rate. */
typedef struct {
    size_t size, bins; /* of its FFT; and of the filter, up to the audio's Nyquist frequency */
    float *before, *spectrum, *after; /* complex: [bins], [size] and [response_frames] */
} chirp;

struct hrtf_renderer {
    hrtf_renderer_settings settings; /* with the model's taps and rate as the filters' */
    void *heap_block;                /* NULL in the caller's memory */
    const render_kernel *kernel;
    size_t bins, buses, control_count, chunk;

    /* Lengths in frames. */
    size_t response_frames, fft_size, root_count, longest_step, longest_piece;
    size_t history, line_frames, output_frames, fade_frames, ramp_frames;
    size_t quantum;    /* the least that is rendered at once, which the latency pays for */
    size_t lead_in;    /* how long before its time 0 a filter made from spectra starts */
    size_t zero_delay; /* the line's delay for a delay of 0 s */
    float least_delay, most_delay;

    float *sinc;  /* [SINC_PHASES][SINC_ROW]: the taps, then their change to the next phase */
    float *roots; /* complex [3 root_count / 4] */
    chirp resampler;
    float *no_goals; /* [control_count] zeros */
    float *filters; /* points: [group][fft_size] of buses, or [group][TERMS][fft_size] of slots */

    near_state near;
    float rotation[3][3]; /* world = rotation head */
    voice *voices;
    voice **slots; /* the first `awake` are the sounding sources */
    size_t awake;
    size_t steps, step_frames, step_done;
    size_t ahead;  /* frames that are rendered, and whose input has not come yet */
    float *output; /* [EARS][output_frames], from the next frame on */

    /* Scratch. */
    workspace query;
    float *answers;     /* [chunk] spectra or features */
    float *shares;      /* [longest_piece]: how far through the step each frame is */
    float *tile_shares; /* the same for each tile's first frame, and one more */
    float *delayed;     /* [longest_piece / TILE][chunk][EARS][TILE] */
    float *channels;    /* points: [group][longest_piece] of the buses, or of one group of slots */
    float *cubics;      /* [group][chunk][TERMS][lane]: the gains into the buses */
    float *points, *sums;
};

static inline size_t larger(size_t a, size_t b) { return a > b ? a : b; }
static inline size_t rounded_up(size_t value, size_t unit) {
    return (value + unit - 1) / unit * unit;
}

/* 0 for NaN, and outside 2^-50 to 2^34, so that no sum overflows and no product is denormal. It
 * goes by the bits, which needs no processor mode and survives -ffast-math. */
static inline float tidy(float value) {
    const uint32_t least = (127u - 50) << 23, most = (127u + 34) << 23;
    uint32_t bits;
    memcpy(&bits, &value, sizeof bits);
    bits &= 0u - (uint32_t)((bits & 0x7fffffffu) - least < most - least);
    memcpy(&value, &bits, sizeof bits);
    return value;
}

static inline size_t band_gains_at(const hrtf_renderer *r) { return EARS + r->buses; }

static inline size_t band_row_floats(const hrtf_renderer *r) {
    return padded(r->longest_piece) + 2 * VECTOR;
}

static inline ramp steady(float gain) { return (ramp){gain, 0, 0, 0, 0}; }

/* One control over the step, in rising powers of the share of the step that has passed. */
static inline void as_powers(const hrtf_renderer *r, const voice *v, size_t control,
                             float powers[TERMS]) {
    const float *terms = v->controls + control, frames = (float)r->step_frames;
    const float leaving = frames * terms[LEAVING * r->control_count];
    const float mean = frames * terms[MEAN * r->control_count];
    const float arriving = frames * terms[ARRIVING * r->control_count];
    powers[0] = terms[END] - mean;
    powers[1] = leaving;
    powers[2] = 3 * mean - 2 * leaving - arriving;
    powers[3] = leaving + arriving - 2 * mean;
}

const render_kernel *hrtf_best_render_kernel(void);

/* render_tables.c */
void hrtf_fill_tables(hrtf_renderer *r);

/* render_paths.c */
const float *hrtf_front(hrtf_axes axes);
/* The source's aim as seen from the head. */
void hrtf_find_goal(const hrtf_renderer *r, const voice *v, float *goal);
/* Moves the heading along the great circle, by `share` of the way if that is not too fast. */
void hrtf_travel(const hrtf_renderer *r, voice *v, float share);
/* After a move `from` there: what a bank is to be asked. For the next step, that is `expected`. */
typedef enum { ASK_FOR_THIS_STEP, ASK_FOR_THE_NEXT, ASK_NOTHING } question;
question hrtf_look_ahead(const hrtf_renderer *r, voice *v, size_t slot, const float *from);

/* render_distance.c */
void hrtf_prepare_distances(hrtf_renderer *r);
void hrtf_want_distance(const hrtf_renderer *r, voice *v, float metres);
/* Moves by `share` of the way if that is not too fast; with a share of 0, starts at the goal. */
void hrtf_approach(const hrtf_renderer *r, voice *v, float share);
/* Whether its distance changes steadily enough for a filter to look a step ahead. */
int hrtf_keeps_its_course(const hrtf_renderer *r, const voice *v);
void hrtf_change_of(const hrtf_renderer *r, const float *heading, float closeness,
                    near_change *change);
/* Mixes the front's features or spectra into those of a source inside the head. */
void hrtf_toward_front(const hrtf_renderer *r, float *values, size_t count, float inside);
void hrtf_move_spectra(const hrtf_renderer *r, const near_change *change, float *spectra);

/* render_motion.c */
void hrtf_place_new_sounds(hrtf_renderer *r);
/* `frames_left` of a block of `block_frames` are still to be rendered. */
void hrtf_begin_step(hrtf_renderer *r, size_t frames_left, size_t block_frames);

/* render_fades.c */
void hrtf_ramp_to(ramp *gain, float goal, size_t frames);
/* Writes `frames` from `next` on: the `past` frames before it, continued and faded out. */
void hrtf_fade_out(float *next, size_t past, size_t frames);

#endif
