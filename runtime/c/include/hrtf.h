/* Renders sound through a packed HRTF model (`hrtf pack`), or queries its filters: for audio
 * threads and small devices.
 *
 * Each function is tagged with the thread that may call it:
 *
 *   [setup]  Any but an audio thread: it may take milliseconds, or use the heap.
 *   [audio]  The thread that renders. A renderer takes one such call at a time.
 *   [any]    Any number of threads at once.
 *
 * [audio] and [any] calls allocate nothing, take no lock and do no I/O. One that fails changes and
 * writes nothing. An open model never changes, so threads and renderers may share it. */
#ifndef HRTF_H
#define HRTF_H

#include <stddef.h>

#define HRTF_VERSION_MAJOR 0
#define HRTF_VERSION_MINOR 1
#define HRTF_VERSION_PATCH 0
/* For comparisons: 1.2.3 is 10203. */
#define HRTF_VERSION (HRTF_VERSION_MAJOR * 10000 + HRTF_VERSION_MINOR * 100 + HRTF_VERSION_PATCH)

#if defined(_WIN32) && defined(HRTF_BUILDING_DLL)
#define HRTF_API __declspec(dllexport)
#elif defined(__GNUC__) && !defined(_WIN32)
#define HRTF_API __attribute__((visibility("default")))
#else
#define HRTF_API
#endif

#ifdef __cplusplus
extern "C" {
#endif

typedef struct hrtf_model hrtf_model;
typedef struct hrtf_renderer hrtf_renderer;

typedef enum hrtf_status {
    HRTF_OK = 0,
    HRTF_ERROR_ARGUMENT = 1,
    HRTF_ERROR_NOT_PACKED = 2,
    HRTF_ERROR_VERSION = 3,
    HRTF_ERROR_SIZE = 4,
    HRTF_ERROR_CHECKSUM = 5,
    HRTF_ERROR_MALFORMED = 6,
    HRTF_ERROR_BYTE_ORDER = 7,
    HRTF_ERROR_MEMORY = 8,
    HRTF_ERROR_SCRATCH = 9,
    HRTF_ERROR_DIRECTION = 10,
    HRTF_ERROR_NO_TAPS = 11,
    HRTF_ERROR_WEIGHTS = 12,
    HRTF_ERROR_SETTINGS = 13,
    HRTF_ERROR_SOURCE = 14,
    HRTF_ERROR_FRAMES = 15,
    HRTF_ERROR_VALUE = 16,
    HRTF_ERROR_KIND = 17,
    HRTF_ERROR_DISTANCE = 18
} hrtf_status;

/* The frame of a query's directions, chosen with `hrtf-export --axes`. */
typedef enum hrtf_axes {
    HRTF_AXES_SOFA = 0,   /* +x front, +y left, +z up */
    HRTF_AXES_UNITY = 1,  /* +z front, +x right, +y up */
    HRTF_AXES_UNREAL = 2, /* +x front, +y right, +z up */
    HRTF_AXES_GODOT = 3   /* -z front, +x right, +y up */
} hrtf_axes;

/* A query's flag: leave each ear's delay out of its filter, for a renderer with delay lines. */
#define HRTF_SPLIT_DELAY 1u

/* Owned by the model. Later versions may add members at the end. */
typedef struct hrtf_info {
    size_t bins;
    size_t taps;                 /* 0 if the bins are separate frequencies, not a whole FFT */
    float sample_rate;           /* Hz; 0 if taps is 0 */
    const float *frequencies_hz; /* [bins] */
    hrtf_axes axes;
    /* The measured response is spectrum / gain * exp(-2 pi j f removed_delay_seconds). */
    float gain;
    float removed_delay_seconds;
    const char *credit;          /* UTF-8 lines: the measurements' name, licence and authors */
    /* The widest used: "avx512", "avx2", "sse2", "neon", "simd128" or "plain". */
    const char *instruction_set;
    /* Of the measurements. 0 if the file does not say, and they are then taken to be far away:
     * pack such a model again if it was measured near. */
    float distance_metres;
} hrtf_info;

/* [any] The HRTF_VERSION of the library itself. A shared one's may differ from this header's. */
HRTF_API int hrtf_version(void);

/* [any] The cause and the next step, as a static string. Never NULL. */
HRTF_API const char *hrtf_status_text(hrtf_status status);

/* ---- Models ---- */

/* [setup] Checks a packed model and sets *model, to NULL on failure. The weights are not copied:
 * `data` must stay as it is until hrtf_close. Any address works; a multiple of 64 is fastest. */
HRTF_API hrtf_status hrtf_open(const void *data, size_t bytes, hrtf_model **model);

/* [any] The memory that hrtf_open_in needs; 0 if the header is wrong, and that call says why. */
HRTF_API size_t hrtf_model_bytes(const void *data, size_t bytes);

/* [setup] As hrtf_open, in your memory at any address and with no heap. It needs no closing. */
HRTF_API hrtf_status hrtf_open_in(const void *data, size_t bytes, void *memory, size_t memory_bytes,
                                  hrtf_model **model);

/* [setup] After its renderers and queries are done. Does nothing with NULL. */
HRTF_API void hrtf_close(hrtf_model *model);

/* [any] */
HRTF_API const hrtf_info *hrtf_model_info(const hrtf_model *model);

/* ---- Queries, for a renderer of your own ---- */

/* [any] The scratch memory, at any address, that serves queries of up to `count` directions. It
 * stops growing at a few dozen directions, so SIZE_MAX gives enough for every query. */
HRTF_API size_t hrtf_scratch_bytes(const hrtf_model *model, size_t count);

/* [any] Each thread needs scratch memory of its own.
 *
 * directions      [count][3], toward the source, of any length; the zero vector means front
 * flags           0 or HRTF_SPLIT_DELAY
 * spectra         [count][2][bins][2]: ear (left, right), bin, (real, imaginary); or NULL
 * delays_seconds  [count][2]; or NULL
 *
 * The buffers must not overlap. A query that fails writes nothing. */
HRTF_API hrtf_status hrtf_spectra(const hrtf_model *model, const float *directions, size_t count,
                                  unsigned flags, float *spectra, float *delays_seconds,
                                  void *scratch, size_t scratch_bytes);

/* [any] As hrtf_spectra, with responses [count][2][taps]. */
HRTF_API hrtf_status hrtf_impulse_responses(const hrtf_model *model, const float *directions,
                                            size_t count, unsigned flags, float *responses,
                                            float *delays_seconds, void *scratch,
                                            size_t scratch_bytes);

/* [any] As hrtf_spectra, for sources at distances_metres [count] from the centre of the head; or,
 * with NULL, where the measurements were made. Only what the head does to a near source is
 * included, not the loss of level or the time of flight. 0 and infinity are distances too. */
HRTF_API hrtf_status hrtf_spectra_at(const hrtf_model *model, const float *directions,
                                     const float *distances_metres, size_t count, unsigned flags,
                                     float *spectra, float *delays_seconds, void *scratch,
                                     size_t scratch_bytes);

/* [any] As hrtf_spectra_at, with responses [count][2][taps]. */
HRTF_API hrtf_status hrtf_impulse_responses_at(const hrtf_model *model, const float *directions,
                                               const float *distances_metres, size_t count,
                                               unsigned flags, float *responses,
                                               float *delays_seconds, void *scratch,
                                               size_t scratch_bytes);

/* ---- The renderer: mono sources to stereo, for headphones ---- */

/* [setup] Sets *renderer, to NULL on failure. The model must outlive it, and may serve others too.
 *
 * sample_rate  the audio's, from 8000 to 384000 Hz, whatever the model's
 * sources      1 to 65536; each starts silent, in front, with a gain of 1
 * most_frames  the longest block that hrtf_renderer_process will get */
HRTF_API hrtf_status hrtf_renderer_open(const hrtf_model *model, float sample_rate, size_t sources,
                                        size_t most_frames, hrtf_renderer **renderer);

typedef struct hrtf_renderer_settings {
    const hrtf_model *model; /* or NULL, for filters that you bring */
    float sample_rate;
    size_t sources;
    size_t most_frames;
    /* Only without a model: the length of your filters, and their sample rate in Hz. */
    size_t filter_taps;
    float filter_rate;
} hrtf_renderer_settings;

/* [setup] As hrtf_renderer_open, with or without a model. */
HRTF_API hrtf_status hrtf_renderer_open_with(const hrtf_renderer_settings *settings,
                                             hrtf_renderer **renderer);

/* [any] All the memory of such a renderer; 0 if a setting is wrong, and opening says which. */
HRTF_API size_t hrtf_renderer_bytes(const hrtf_renderer_settings *settings);

/* [setup] As hrtf_renderer_open_with, in your memory at any address and with no heap. It needs no
 * closing. */
HRTF_API hrtf_status hrtf_renderer_open_in(const hrtf_renderer_settings *settings, void *memory,
                                           size_t memory_bytes, hrtf_renderer **renderer);

/* [setup] Once no other call on it is under way. Does nothing with NULL. */
HRTF_API void hrtf_renderer_close(hrtf_renderer *renderer);

/* [any] Frames added to the filters' own delays. It never changes, and from 16 kHz up it is at most
 * 1 ms. */
HRTF_API size_t hrtf_renderer_latency(const hrtf_renderer *renderer);

/* [any] The most frames for which the output goes on after the input, the latency included. */
HRTF_API size_t hrtf_renderer_tail(const hrtf_renderer *renderer);

/* [audio] Renders one block, of any size up to most_frames.
 *
 * inputs       one pointer a source: `frames` samples, or NULL for silence
 * left, right  are overwritten, and not limited; either may be one of the inputs
 *
 * NULL ends a sound, as do about 2 ms of zeros before a block, and its tail rings out where it was.
 * NaN and infinite samples count as 0. */
HRTF_API hrtf_status hrtf_renderer_process(hrtf_renderer *renderer, const float *const *inputs,
                                           size_t frames, float *left, float *right);

/* [audio] Where the source is at the end of the next block, in the model's axes and of any length.
 * A source that is sounding travels there; a new sound starts there. The zero vector is in front of
 * the listener, whatever the orientation. */
HRTF_API hrtf_status hrtf_renderer_set_direction(hrtf_renderer *renderer, size_t source,
                                                 const float direction[3]);

/* [audio] As hrtf_renderer_set_direction, but the length counts too: it is in metres from the
 * centre of the head, through which a source may pass. A later hrtf_renderer_set_direction takes
 * the source back to the distance of the measurements, with no loss. See also distance_metres of
 * hrtf_info. */
HRTF_API hrtf_status hrtf_renderer_set_position(hrtf_renderer *renderer, size_t source,
                                                const float position_metres[3]);

/* [audio] Beyond this distance, a source that has a position loses 6 dB for each doubling. Nearer,
 * it gains nothing. 0, as at the start, means no loss. */
HRTF_API hrtf_status hrtf_renderer_set_reference_distance(hrtf_renderer *renderer, size_t source,
                                                          float metres);

/* [audio] Turns the listener's head by a quaternion (x, y, z, w) in the model's axes, of any length
 * but 0. Directions are then in the world's frame. It starts as (0, 0, 0, 1). */
HRTF_API hrtf_status hrtf_renderer_set_orientation(hrtf_renderer *renderer,
                                                   const float quaternion[4]);

/* [audio] A factor, of at most 1e6 either way. A sound under way, even a muted one, ramps to it in
 * 10 ms; a new sound starts with it. */
HRTF_API hrtf_status hrtf_renderer_set_gain(hrtf_renderer *renderer, size_t source, float gain);

/* [audio] Ends the source's sound in mid-wave without a click: it fades out in 5 ms where it was,
 * and needs no more input. The source is free at once, so whatever it is given in the next block is
 * a new sound, at the direction and gain set last. */
HRTF_API hrtf_status hrtf_renderer_stop(hrtf_renderer *renderer, size_t source);

/* [audio] The source's next new sound rises from silence in 10 ms: for one that starts in mid-wave.
 * Without this call, a sound keeps its attack. */
HRTF_API hrtf_status hrtf_renderer_fade_in(hrtf_renderer *renderer, size_t source);

/* [audio] 1 if the source's next input would continue a sound, and 0 if it would start one. */
HRTF_API int hrtf_renderer_is_sounding(const hrtf_renderer *renderer, size_t source);

/* ---- Filters that you bring, to a renderer without a model ---- */

/* [audio] In place of a direction. Both arrays are copied. A source that is sounding glides to the
 * filter; a new sound starts with it. A source that has had no filter is silent.
 *
 * spectra         [2][filter_taps / 2 + 1][2], as hrtf_spectra gives them with HRTF_SPLIT_DELAY
 * delays_seconds  each ear's, from 0 to the filters' duration or 3 ms, whichever is longer */
HRTF_API hrtf_status hrtf_renderer_set_spectra(hrtf_renderer *renderer, size_t source,
                                               const float *spectra, const float delays_seconds[2]);

/* [audio] As hrtf_renderer_set_spectra, with impulse responses [2][filter_taps]. These are not
 * resampled, so filter_rate must equal sample_rate. */
HRTF_API hrtf_status hrtf_renderer_set_responses(hrtf_renderer *renderer, size_t source,
                                                 const float *responses,
                                                 const float delays_seconds[2]);

#ifdef __cplusplus
}
#endif

#endif
