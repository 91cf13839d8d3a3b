/* An ONNX model's answers on a fine grid, and from those its filter at any position.
 *
 * ONNX Runtime cannot run on the audio thread, and that thread cannot wait for the page's. So the
 * model is asked once, when it is loaded. Directions are in SOFA's frame. */
#ifndef HRTF_WEB_TABLE_H
#define HRTF_WEB_TABLE_H

#include "hrtf.h"
#include "near_field.h"

/* Steps of 3.75 degrees. The rings rise from pole to pole. */
enum { AZIMUTHS = 96, RINGS = AZIMUTHS / 2 + 1 };

typedef struct {
    hrtf_info info;
    sphere head;
    size_t entry_floats; /* delay-free spectra [2][bins][2], then delays [2] */
    float *entries;      /* [RINGS][AZIMUTHS] */
    float *blend;        /* one entry */
    float *low_passes;   /* [NEAR_BANDS - 1][bins][2] */
    float *roots, *row;  /* for Fourier transforms: [taps][2] and [bins][2] */
} table;

/* NULL without the memory. It lasts as long as the instance, and so must the frequencies. */
table *table_open(const hrtf_info *info);

void table_direction(size_t ring, size_t column, float direction[3]);

/* From the graph's two outputs for the ring's directions. */
void table_fill(table *t, size_t ring, const float *filters, const float *delays_seconds,
                int are_responses, int include_delay);

/* Once every ring is filled. */
void table_finish(table *t);

/* For a finite position in metres. Writes spectra [2][bins][2] that include the delays [2]. */
void table_whole_filter(table *t, const float position[3], float *spectra, float *delays_seconds);

/* Gives a source the filter of that position. */
hrtf_status table_place(table *t, hrtf_renderer *renderer, size_t source, const float position[3]);

#endif
