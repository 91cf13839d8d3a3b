/* Opens the instance's model, describes it and answers queries. src/wasm.js lists the calls. */
#include "head.h"

#include <math.h>
#include <stdlib.h>

head the_head;

static void from_sofa(hrtf_axes axes, const float sofa[3], float own[3]) {
    const float front = sofa[0], left = sofa[1], up = sofa[2];
    const float frames[][3] = {[HRTF_AXES_SOFA] = {front, left, up},
                               [HRTF_AXES_UNITY] = {-left, up, front},
                               [HRTF_AXES_UNREAL] = {front, -left, up},
                               [HRTF_AXES_GODOT] = {-left, up, -front}};
    for (int axis = 0; axis < 3; axis++) own[axis] = frames[axes][axis];
}

void to_own_axes(const float position[3], float own[3]) {
    const float sofa[3] = {-position[2], -position[0], position[1]};
    from_sofa(the_head.info->axes, sofa, own);
}

/* On a cache line, where the weights are read fastest. */
void *EXPORTED(allocate)(size_t bytes) { return aligned_alloc(64, (bytes / 64 + 1) * 64); }
void EXPORTED(release)(void *memory) { free(memory); }
const char *EXPORTED(status_text)(hrtf_status status) { return hrtf_status_text(status); }

hrtf_status EXPORTED(open_packed)(const void *data, size_t bytes) {
    const hrtf_status status = hrtf_open(data, bytes, &the_head.packed);
    if (status == HRTF_OK) the_head.info = hrtf_model_info(the_head.packed);
    return status;
}

/* Then each ring is filled, and the table finished. */
hrtf_status EXPORTED(open_table)(const float *frequencies_hz, size_t bins, size_t taps,
                                 float sample_rate, float distance_metres) {
    const hrtf_info info = {.bins = bins,
                            .taps = taps,
                            .sample_rate = sample_rate,
                            .frequencies_hz = frequencies_hz,
                            .axes = HRTF_AXES_SOFA,
                            .credit = "",
                            .distance_metres = distance_metres};
    the_head.table = table_open(&info);
    if (!the_head.table) return HRTF_ERROR_MEMORY;
    the_head.info = &the_head.table->info;
    return HRTF_OK;
}

size_t EXPORTED(ring_count)(void) { return RINGS; }
size_t EXPORTED(ring_size)(void) { return AZIMUTHS; }

/* [AZIMUTHS][3], in the axes of the ONNX model that is to be asked. */
void EXPORTED(ring_directions)(size_t ring, hrtf_axes axes, float *directions) {
    for (size_t column = 0; column < AZIMUTHS; column++) {
        float sofa[3];
        table_direction(ring, column, sofa);
        from_sofa(axes, sofa, directions + 3 * column);
    }
}

void EXPORTED(fill_ring)(size_t ring, const float *filters, const float *delays_seconds,
                         int are_responses, int include_delay) {
    table_fill(the_head.table, ring, filters, delays_seconds, are_responses, include_delay);
}

void EXPORTED(finish_table)(void) { table_finish(the_head.table); }

size_t EXPORTED(bins)(void) { return the_head.info->bins; }
size_t EXPORTED(taps)(void) { return the_head.info->taps; }
float EXPORTED(sample_rate)(void) { return the_head.info->sample_rate; }
float EXPORTED(distance_metres)(void) { return the_head.info->distance_metres; }
const float *EXPORTED(frequencies_hz)(void) { return the_head.info->frequencies_hz; }
const char *EXPORTED(credit)(void) { return the_head.info->credit; }

/* Spectra [2][bins][2] that include the delays [2]. */
hrtf_status EXPORTED(query)(float x, float y, float z, float *spectra, float *delays_seconds) {
    const float position[3] = {x, y, z}, metres = hypotf(hypotf(x, y), z);
    float own[3];
    if (!isfinite(metres)) return HRTF_ERROR_DIRECTION;
    to_own_axes(position, own);
    if (the_head.table) {
        table_whole_filter(the_head.table, own, spectra, delays_seconds);
        return HRTF_OK;
    }
    const size_t bytes = hrtf_scratch_bytes(the_head.packed, 1);
    void *scratch = malloc(bytes);
    const hrtf_status status = hrtf_spectra_at(the_head.packed, own, &metres, 1, 0, spectra,
                                               delays_seconds, scratch, bytes);
    free(scratch);
    return status;
}
