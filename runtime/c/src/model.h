/* An open model, as the loader leaves it for the queries. docs/packed-file.md has the terms. */
#ifndef HRTF_MODEL_H
#define HRTF_MODEL_H

#include <stdint.h>
#include <string.h>

#include "hrtf.h"
#include "near_field.h"

enum {
    VECTOR = 16, /* values in a vector of the file, whatever the processor's registers hold */
    PANEL = 4,   /* vectors of outputs whose weights lie together */
    MOST_HIDDEN_LAYERS = 8,
    CHUNK = 48,    /* directions that share one pass over a bank's weights */
    MOST_ROWS = 4, /* directions that share one load of a weight */
    CACHE_LINE = 64
};

/* One network with its outputs across the lanes, or a group of 16 with a lane each. */
typedef struct {
    const unsigned char *weights;
    size_t bytes;
    size_t layers;
    size_t sizes[MOST_HIDDEN_LAYERS + 2]; /* of the input, then of each layer's output */
    int is_group;
    int is_half;
} network;

/* A run of bins. In a bank, more groups follow the first: the left half's, then the right's. */
typedef struct {
    network first;
    size_t bins;
} band;

typedef struct {
    float *real, *imaginary;
} planes;

/* The tables of an inverse transform of `inner` times `outer` points. */
typedef struct {
    size_t inner, outer;
    planes inner_roots; /* [inner][padded(inner)] */
    planes twiddles;    /* [outer][padded(inner)] */
    planes outer_roots; /* [outer] */
} transform;

/* A caller's scratch memory, divided up. Every part begins on a cache line. */
typedef struct {
    float *units;        /* [chunk][VECTOR]: the directions, in SOFA's frame */
    float *delays;       /* [chunk][VECTOR] */
    float *envelopes;    /* [chunk][envelope_floats]: left real, left imaginary, right likewise */
    float *half_units;   /* [chunk][VECTOR]: the directions that need the half under way */
    float *half_outputs; /* [chunk][envelope_floats] */
    float *hidden[2];    /* [rows][hidden_floats] */
    float *spectrum;     /* [4][padded(bins)], ordered as an envelope */
    planes points;       /* [taps] */
    planes columns;      /* [outer][padded(inner)] */
    planes ears;         /* [outer][padded(inner)]: the left ear's taps, and the right's */
} workspace;

/* A checked query of at most CHUNK directions. One of spectra and responses is NULL, or both. */
typedef struct {
    size_t count;
    int split_delay;
    float *spectra, *responses, *delays_seconds;
    float *features; /* [count][padded(feature_count)], of a compact model; or NULL */
    const float *distances_metres; /* [count], with the `head`; or NULL */
    const sphere *head;
} request;

typedef struct {
    const char *instruction_set;
    size_t lanes;
    void (*answer)(const hrtf_model *model, const request *asked, const workspace *work);
    /* A compact model's delay-free spectra are row 0, plus each feature times the row after. */
    void (*last_layer_row)(const hrtf_model *model, size_t row, const workspace *work,
                           float *spectra);
} kernel;

/* The kernels' files are compiled once for each instruction set, under these names. */
#ifndef HRTF_KERNEL
#define HRTF_KERNEL baseline
#endif
#define PASTED(prefix, set) prefix##_##set
#define EXPANDED(prefix, set) PASTED(prefix, set)
#define KERNEL_NAME(prefix) EXPANDED(prefix, HRTF_KERNEL)

struct hrtf_model {
    hrtf_info info;
    void *heap_block; /* NULL in the caller's memory */
    const kernel *batch_kernel, *lone_kernel; /* the second for fewer than MOST_ROWS directions */
    int is_compact;
    float lead_seconds, blend_width;
    network delay;
    size_t band_count;
    band *bands;
    float *frequencies_hz, *bin_gains; /* [padded(bins)] */
    transform inverse;
    size_t hidden_floats, envelope_floats;
};

static inline size_t smaller(size_t a, size_t b) { return a < b ? a : b; }
static inline size_t vectors_for(size_t values) { return (values + VECTOR - 1) / VECTOR; }
static inline size_t padded(size_t values) { return vectors_for(values) * VECTOR; }

static inline size_t output_vectors(const network *net, size_t layer) {
    return net->is_group ? net->sizes[layer + 1] : vectors_for(net->sizes[layer + 1]);
}

/* The inputs of a compact model's last layer. */
static inline size_t feature_count(const hrtf_model *model) {
    return model->bands->first.sizes[model->bands->first.layers - 1];
}

/* By its bits, because -ffast-math removes isfinite. */
static inline int is_finite(float value) {
    uint32_t bits;
    memcpy(&bits, &value, sizeof bits);
    return (bits & 0x7f800000u) != 0x7f800000u;
}

/* 0 or more, infinity included. By its bits too. */
static inline int is_distance(float metres) {
    uint32_t bits;
    memcpy(&bits, &metres, sizeof bits);
    return bits <= 0x7f800000u || bits == 0x80000000u;
}

static inline float *next_cache_line(void *address) {
    return (float *)(void *)((char *)address + (0 - (uintptr_t)address) % CACHE_LINE);
}

/* Divides memory into parts that each begin on a cache line. With no base, it only measures. */
typedef struct {
    float *base;
    uint64_t used;
} arena;

static inline float *reserve(arena *memory, uint64_t floats) {
    float *part = memory->base ? memory->base + memory->used : NULL;
    memory->used += (floats + VECTOR - 1) / VECTOR * VECTOR;
    return part;
}

/* Returns the bytes needed for queries of `count` directions. With no `scratch`, it only measures.
 */
size_t hrtf_lay_out_scratch(const hrtf_model *model, size_t count, void *scratch, workspace *work);

/* Answers for finite directions in the model's axes, any number of them. */
void hrtf_answer(const hrtf_model *model, const float *directions, request asked,
                 const workspace *work);

/* The component of a direction in these axes that points to the left. */
float hrtf_leftward(hrtf_axes axes, const float *direction);

sphere hrtf_sphere_of(const hrtf_model *model, const workspace *work);

/* A finite vector of any length brought to length 1. Returns 0, and does nothing, if it is zero. */
int hrtf_normalise(float *vector, int components);

uint32_t hrtf_crc32(const unsigned char *data, size_t bytes);

/* The fastest that this processor runs, for work that is or is not mostly widening halves. */
const kernel *hrtf_best_kernel(int widens_halves);

/* Sets the two factors, and returns how many floats the tables take. */
size_t hrtf_plan_transform(transform *plan, size_t points, size_t lanes);
void hrtf_fill_transform(transform *plan, float *zeroed_tables);

#endif
