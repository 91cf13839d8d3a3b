/* The listener and the sources as Web Audio describes them, played by the C renderer. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "head.h"

/* A page sets positions once a frame, which is every few blocks. A glide that outlasts the gap
 * before it turns those steps into steady motion; automation has no gaps, and gets no lag. */
#define GLIDE_OVER_GAP 1.5f
#define LONGEST_GLIDE_SECONDS 0.05f
/* A longer step, against the distance, could cut through the head. The renderer goes around. */
#define LONGEST_GLIDE_SHARE 0.7f
#define MOST_METRES 1e9f

typedef struct {
    float goal[3], position[3]; /* from the head */
    float gap_blocks, glide_blocks;
    float reference_metres;
    int is_placed;
} source;

static struct {
    hrtf_renderer *renderer;
    size_t frames;
    float longest_glide_blocks;
    float listener[3], right[3], up[3], back[3];
    source *sources;
    const float **inputs;
    size_t count;
    float *samples; /* [count + 2][frames]: the inputs, then left and right */
} scene;

static float dot(const float a[3], const float b[3]) {
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
}

static float length_of(const float v[3]) { return sqrtf(dot(v, v)); }

static int normalise(float v[3]) {
    const float length = length_of(v);
    if (!(length > 1e-6f && length < INFINITY)) return 0;
    for (int axis = 0; axis < 3; axis++) v[axis] /= length;
    return 1;
}

static void cross(const float a[3], const float b[3], float product[3]) {
    for (int i = 0; i < 3; i++)
        product[i] = a[(i + 1) % 3] * b[(i + 2) % 3] - a[(i + 2) % 3] * b[(i + 1) % 3];
}

/* Vectors that are zero or parallel leave the head turned as it was. */
void EXPORTED(set_listener)(float x, float y, float z, float forward_x, float forward_y,
                            float forward_z, float up_x, float up_y, float up_z) {
    float back[3] = {-forward_x, -forward_y, -forward_z}, up[3] = {up_x, up_y, up_z}, right[3];
    memcpy(scene.listener, (float[]){x, y, z}, sizeof scene.listener);
    if (!normalise(back) || !normalise(up)) return;
    cross(up, back, right);
    if (!normalise(right)) return;
    memcpy(scene.back, back, sizeof back);
    memcpy(scene.right, right, sizeof right);
    cross(back, right, scene.up);
}

void EXPORTED(close_scene)(void) {
    hrtf_renderer_close(scene.renderer);
    free(scene.sources);
    free(scene.inputs);
    free(scene.samples);
    memset(&scene, 0, sizeof scene);
}

hrtf_status EXPORTED(open_scene)(float sample_rate, size_t count, size_t frames) {
    const hrtf_info *info = the_head.info;
    const hrtf_renderer_settings settings = {the_head.packed, sample_rate, count,
                                             frames,          info->taps,  info->sample_rate};
    const hrtf_status status = hrtf_renderer_open_with(&settings, &scene.renderer);
    if (status != HRTF_OK) return status;
    scene.count = count;
    scene.frames = frames;
    scene.longest_glide_blocks = LONGEST_GLIDE_SECONDS * sample_rate / (float)frames;
    scene.sources = calloc(count, sizeof *scene.sources);
    scene.inputs = calloc(count, sizeof *scene.inputs);
    scene.samples = calloc(count + 2, frames * sizeof(float));
    set_listener(0, 0, 0, 0, 0, -1, 0, 1, 0);
    return scene.sources && scene.inputs && scene.samples ? HRTF_OK : HRTF_ERROR_MEMORY;
}

float *EXPORTED(samples)(void) { return scene.samples; }
size_t EXPORTED(latency)(void) { return hrtf_renderer_latency(scene.renderer); }

static void aim(source *s, const float goal[3], int is_sounding) {
    float step[3];
    for (int axis = 0; axis < 3; axis++) step[axis] = goal[axis] - s->position[axis];
    s->gap_blocks = fminf(s->gap_blocks + 1, scene.longest_glide_blocks);
    if (memcmp(goal, s->goal, sizeof s->goal)) {
        const int glides = s->gap_blocks > 1 &&
                           length_of(step) < LONGEST_GLIDE_SHARE * length_of(s->position);
        s->glide_blocks =
            glides ? fminf(GLIDE_OVER_GAP * s->gap_blocks, scene.longest_glide_blocks) : 1;
        s->gap_blocks = 0;
        memcpy(s->goal, goal, sizeof s->goal);
    }
    if (!is_sounding && s->glide_blocks > 1) s->glide_blocks = 1;
}

/* Returns whether the source moved. */
static int glide(source *s) {
    if (s->glide_blocks <= 0) return 0;
    for (int axis = 0; axis < 3; axis++) {
        const float step = (s->goal[axis] - s->position[axis]) / s->glide_blocks;
        s->position[axis] = s->glide_blocks > 1 ? s->position[axis] + step : s->goal[axis];
    }
    s->glide_blocks--;
    return 1;
}

static void place(size_t index, const source *s) {
    const float metres = length_of(s->position), reference = s->reference_metres;
    float own[3];
    to_own_axes(s->position, own);
    if (the_head.packed) {
        hrtf_renderer_set_position(scene.renderer, index, own);
        hrtf_renderer_set_reference_distance(scene.renderer, index, reference);
    } else {
        table_place(the_head.table, scene.renderer, index, own);
        hrtf_renderer_set_gain(scene.renderer, index,
                               reference > 0 && metres > reference ? reference / metres : 1);
    }
}

static int is_silent(const float *samples) {
    for (size_t frame = 0; frame < scene.frames; frame++)
        if (samples[frame] != 0) return 0;
    return 1;
}

/* Has the next block play the source's samples, from this position in the world. */
void EXPORTED(play)(size_t index, float x, float y, float z, float reference_metres) {
    source *s = &scene.sources[index];
    const float *samples = scene.samples + index * scene.frames;
    const int is_sounding = hrtf_renderer_is_sounding(scene.renderer, index);
    float offset[3] = {x, y, z};
    scene.inputs[index] = samples;
    if (!is_sounding && is_silent(samples)) return;
    for (int axis = 0; axis < 3; axis++)
        offset[axis] = fminf(fmaxf(offset[axis] - scene.listener[axis], -MOST_METRES), MOST_METRES);
    aim(s, (float[]){dot(offset, scene.right), dot(offset, scene.up), dot(offset, scene.back)},
        is_sounding);
    if (!glide(s) && s->is_placed && s->reference_metres == reference_metres) return;
    s->is_placed = 1;
    s->reference_metres = reference_metres;
    place(index, s);
}

/* Fades the source's sound out, and frees it for another. */
void EXPORTED(stop)(size_t index) { hrtf_renderer_stop(scene.renderer, index); }

void EXPORTED(render)(void) {
    float *left = scene.samples + scene.count * scene.frames;
    hrtf_renderer_process(scene.renderer, scene.inputs, scene.frames, left, left + scene.frames);
    memset(scene.inputs, 0, scene.count * sizeof *scene.inputs);
}
