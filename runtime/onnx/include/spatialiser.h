/* A binaural spatialiser for an .onnx model, in the shape of an engine plugin: ONNX Runtime on a
 * worker thread, and the C renderer on the audio thread. docs/spatialiser.md says how it works.
 *
 * Each function is tagged with the thread that may call it:
 *
 *   [setup]  Any but the audio thread: it allocates or waits.
 *   [audio]  One thread at a time. It never waits or allocates.
 *   [any]    Any thread, but one at a time for each source. It never waits or allocates. */
#ifndef SPATIALISER_H
#define SPATIALISER_H

#include <stddef.h>

#ifdef __cplusplus
extern "C" {
#endif

typedef struct spatialiser spatialiser;

typedef struct spatialiser_settings {
    const void *model; /* the bytes of an .onnx file, needed only during spatialiser_create */
    size_t model_bytes;
    double sample_rate; /* the engine's, which need not be the model's */
    size_t sources;
    const char *axes; /* the engine's: "sofa", "unity", "unreal" or "godot" */
} spatialiser_settings;

/* [setup] Slow: call it while loading. On failure it returns NULL and writes the reason to `error`.
 * Every source starts in front. */
spatialiser *spatialiser_create(const spatialiser_settings *settings, char *error,
                                size_t error_bytes);

/* [any] Where a source is, relative to the listener's head; only the direction matters. A source
 * that is sounding glides there, and a new sound starts there, even in the very next block. Returns
 * 0, and changes nothing, if there is no such source or the position is not finite. */
int spatialiser_set_position(spatialiser *s, size_t source, float x, float y, float z);

/* [any] As spatialiser_set_position, but the length counts too: it is in metres from the centre of
 * the head. It changes what the head does to the sound, not the level's loss with distance. A later
 * spatialiser_set_position takes the source back to the distance of the measurements. */
int spatialiser_set_position_metres(spatialiser *s, size_t source, float x, float y, float z);

/* [any] A factor. A sound under way ramps to it in 10 ms, and a new sound starts with it. Returns
 * 0, and changes nothing, if there is no such source or the gain is NaN or over 1e6 either way. */
int spatialiser_set_gain(spatialiser *s, size_t source, float gain);

/* [any] At the next block the source's sound fades out without a click, and whatever input it has
 * then is a new sound. Returns 0 if there is no such source. */
int spatialiser_stop(spatialiser *s, size_t source);

/* [audio] inputs[source] is mono, or NULL for silence, which ends a sound. Overwrites `stereo`
 * [frames][2], which must not overlap an input. */
void spatialiser_process(spatialiser *s, const float *const *inputs, float *stereo, size_t frames);

/* [setup] Waits until the filters of all positions set so far are ready: before each block of an
 * offline render, which is then the same every time. */
void spatialiser_wait(spatialiser *s);

/* [any] NULL, or why the worker has stopped. The sound then goes on with the last filters. */
const char *spatialiser_error(const spatialiser *s);

/* [any] Added to the model's own delays: at most 1 ms, from 16 kHz up. */
size_t spatialiser_latency_frames(const spatialiser *s);

/* [setup] Once no other call is under way. Does nothing with NULL. */
void spatialiser_destroy(spatialiser *s);

#ifdef __cplusplus
}
#endif

#endif
