/* A model as the page holds it: a packed one, or a table of an ONNX model's answers.
 * Directions and positions are in Web Audio's frame: +x right, +y up, -z front. */
#ifndef HRTF_WEB_HEAD_H
#define HRTF_WEB_HEAD_H

#include "hrtf.h"
#include "table.h"

#define EXPORTED(name) __attribute__((export_name(#name))) name

typedef struct {
    const hrtf_info *info;
    hrtf_model *packed; /* or NULL */
    table *table;       /* or NULL */
} head;

/* Each instance of the module holds one model. */
extern head the_head;

/* From Web Audio's frame to the one in which the packed model or the table takes positions. */
void to_own_axes(const float position[3], float own[3]);

#endif
