/* A query's checks, its scratch memory and its directions. kernel.c does the arithmetic. */
#include <math.h>

#include "model.h"

static planes reserve_planes(arena *memory, size_t floats) {
    float *real = reserve(memory, floats);
    return (planes){real, reserve(memory, floats)};
}

size_t hrtf_lay_out_scratch(const hrtf_model *model, size_t count, void *scratch, workspace *work) {
    const size_t chunk = smaller(count, CHUNK), halves = model->is_compact ? 0 : chunk;
    const size_t columns = model->inverse.outer * padded(model->inverse.inner);
    arena memory = {scratch ? next_cache_line(scratch) : NULL, 0};
    work->units = reserve(&memory, chunk * VECTOR);
    work->delays = reserve(&memory, chunk * VECTOR);
    work->envelopes = reserve(&memory, chunk * model->envelope_floats);
    work->half_units = reserve(&memory, halves * VECTOR);
    work->half_outputs = reserve(&memory, halves * model->envelope_floats);
    for (int side = 0; side < 2; side++)
        work->hidden[side] = reserve(&memory, smaller(chunk, MOST_ROWS) * model->hidden_floats);
    work->spectrum = reserve(&memory, 4 * padded(model->info.bins));
    work->points = reserve_planes(&memory, model->info.taps);
    work->columns = reserve_planes(&memory, columns);
    work->ears = reserve_planes(&memory, columns);
    return (size_t)memory.used * sizeof(float) + CACHE_LINE;
}

size_t hrtf_scratch_bytes(const hrtf_model *model, size_t count) {
    workspace unused;
    return model ? hrtf_lay_out_scratch(model, count, NULL, &unused) : 0;
}

int hrtf_normalise(float *vector, int components) {
    float largest = 0, squares = 0;
    for (int i = 0; i < components; i++)
        largest = fabsf(vector[i]) > largest ? fabsf(vector[i]) : largest;
    if (largest == 0) return 0;
    /* So that no length overflows or vanishes squared. */
    const float scale = largest > 0x1p40f ? 0x1p-80f : largest < 0x1p-40f ? 0x1p100f : 1;
    for (int i = 0; i < components; i++) {
        vector[i] *= scale;
        squares += vector[i] * vector[i];
    }
    const float length = sqrtf(squares);
    for (int i = 0; i < components; i++) vector[i] /= length;
    return 1;
}

/* For each frame, the component that gives SOFA's x, y and z, and its sign. */
static const unsigned char COMPONENT[4][3] = {{0, 1, 2}, {2, 0, 1}, {0, 1, 2}, {2, 0, 1}};
static const float SIGN[4][3] = {{1, 1, 1}, {1, -1, 1}, {1, -1, 1}, {-1, -1, 1}};

float hrtf_leftward(hrtf_axes axes, const float *direction) {
    return SIGN[axes][1] * direction[COMPONENT[axes][1]];
}

static void to_sofa_unit(const float *direction, hrtf_axes axes, float *unit) {
    for (int axis = 0; axis < 3; axis++)
        unit[axis] = SIGN[axes][axis] * direction[COMPONENT[axes][axis]];
    if (!hrtf_normalise(unit, 3)) unit[0] = 1;
}

void hrtf_answer(const hrtf_model *model, const float *directions, request asked,
                 const workspace *work) {
    const size_t count = asked.count;
    for (size_t done = 0; done < count; done += asked.count) {
        asked.count = smaller(count - done, CHUNK);
        for (size_t row = 0; row < asked.count; row++)
            to_sofa_unit(directions + 3 * (done + row), model->info.axes,
                         work->units + row * VECTOR);
        const kernel *best = asked.count < MOST_ROWS ? model->lone_kernel : model->batch_kernel;
        best->answer(model, &asked, work);
        if (asked.spectra) asked.spectra += asked.count * 4 * model->info.bins;
        if (asked.responses) asked.responses += asked.count * 2 * model->info.taps;
        if (asked.delays_seconds) asked.delays_seconds += asked.count * 2;
        if (asked.distances_metres) asked.distances_metres += asked.count;
        if (asked.features) asked.features += asked.count * padded(feature_count(model));
    }
}

static hrtf_status query(const hrtf_model *model, const float *directions, unsigned flags,
                         request asked, void *scratch, size_t scratch_bytes) {
    const size_t count = asked.count;
    workspace work;
    sphere head;
    if (!model || (!directions && count) || flags & ~HRTF_SPLIT_DELAY) return HRTF_ERROR_ARGUMENT;
    if (!scratch || scratch_bytes < hrtf_scratch_bytes(model, count)) return HRTF_ERROR_SCRATCH;
    for (size_t i = 0; i < 3 * count; i++)
        if (!is_finite(directions[i])) return HRTF_ERROR_DIRECTION;
    for (size_t i = 0; asked.distances_metres && i < count; i++)
        if (!is_distance(asked.distances_metres[i])) return HRTF_ERROR_DISTANCE;

    hrtf_lay_out_scratch(model, count, scratch, &work);
    asked.split_delay = (flags & HRTF_SPLIT_DELAY) != 0;
    if (asked.distances_metres && count) head = hrtf_sphere_of(model, &work);
    asked.head = &head;
    hrtf_answer(model, directions, asked, &work);
    return HRTF_OK;
}

hrtf_status hrtf_spectra_at(const hrtf_model *model, const float *directions,
                            const float *distances_metres, size_t count, unsigned flags,
                            float *spectra, float *delays_seconds, void *scratch,
                            size_t scratch_bytes) {
    request asked = {.count = count, .spectra = spectra, .delays_seconds = delays_seconds};
    asked.distances_metres = distances_metres;
    return query(model, directions, flags, asked, scratch, scratch_bytes);
}

hrtf_status hrtf_impulse_responses_at(const hrtf_model *model, const float *directions,
                                      const float *distances_metres, size_t count, unsigned flags,
                                      float *responses, float *delays_seconds, void *scratch,
                                      size_t scratch_bytes) {
    request asked = {.count = count, .responses = responses, .delays_seconds = delays_seconds};
    asked.distances_metres = distances_metres;
    if (model && !model->info.taps) return HRTF_ERROR_NO_TAPS;
    return query(model, directions, flags, asked, scratch, scratch_bytes);
}

hrtf_status hrtf_spectra(const hrtf_model *model, const float *directions, size_t count,
                         unsigned flags, float *spectra, float *delays_seconds, void *scratch,
                         size_t scratch_bytes) {
    return hrtf_spectra_at(model, directions, NULL, count, flags, spectra, delays_seconds, scratch,
                           scratch_bytes);
}

hrtf_status hrtf_impulse_responses(const hrtf_model *model, const float *directions, size_t count,
                                   unsigned flags, float *responses, float *delays_seconds,
                                   void *scratch, size_t scratch_bytes) {
    return hrtf_impulse_responses_at(model, directions, NULL, count, flags, responses,
                                     delays_seconds, scratch, scratch_bytes);
}
