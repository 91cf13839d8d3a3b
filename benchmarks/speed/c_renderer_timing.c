/* The timed loop of c_renderer.py: this project's renderer and OpenAL Soft behind one interface. */
#define _POSIX_C_SOURCE 200112L
#define AL_ALEXT_PROTOTYPES
#include <AL/al.h>
#include <AL/alc.h>
#include <AL/alext.h>
#include <hrtf.h>
#include <malloc.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

enum { NOISE_FRAMES = 1 << 15, MOST_FRAMES = 4096, MOST_SOURCES = 1024 };

typedef struct {
    size_t sources, sounding, frames, played;
    int has_positions;
    void *data;
    hrtf_model *model;
    hrtf_renderer *renderer;
    ALCdevice *device;
    ALCcontext *context;
    ALuint voices[MOST_SOURCES];
} scene;

static float noise[NOISE_FRAMES + MOST_FRAMES], stereo[2 * MOST_FRAMES];

static double processor_seconds(void) {
    struct timespec now;
    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now);
    return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}

size_t heap_bytes(void) {
    const struct mallinfo2 heap = mallinfo2();
    return heap.uordblks + heap.hblkhd;
}

static int open_openal(scene *s, int rate) {
    const ALCint attributes[] = {
        ALC_FORMAT_CHANNELS_SOFT, ALC_STEREO_SOFT, ALC_FORMAT_TYPE_SOFT, ALC_FLOAT_SOFT,
        ALC_FREQUENCY, rate, ALC_HRTF_SOFT, ALC_TRUE, ALC_OUTPUT_LIMITER_SOFT, ALC_FALSE,
        ALC_MONO_SOURCES, (ALCint)s->sources, ALC_MAX_AUXILIARY_SENDS, 0, 0};
    ALCint has_hrtf = 0;
    ALuint buffer;
    s->device = alcLoopbackOpenDeviceSOFT(NULL);
    s->context = s->device ? alcCreateContext(s->device, attributes) : NULL;
    if (!s->context || !alcMakeContextCurrent(s->context)) return 0;
    alcGetIntegerv(s->device, ALC_HRTF_SOFT, 1, &has_hrtf);
    alGenBuffers(1, &buffer);
    alBufferData(buffer, AL_FORMAT_MONO_FLOAT32, noise, NOISE_FRAMES * sizeof(float), rate);
    alGenSources((ALsizei)s->sources, s->voices);
    for (size_t i = 0; i < s->sounding; i++) {
        alSourcei(s->voices[i], AL_BUFFER, (ALint)buffer);
        alSourcei(s->voices[i], AL_LOOPING, AL_TRUE);
        alSourcei(s->voices[i], AL_SAMPLE_OFFSET, (ALint)(i * 997 % NOISE_FRAMES));
        alSourcePlay(s->voices[i]);
    }
    return has_hrtf && alGetError() == AL_NO_ERROR;
}

/* With no packed model, OpenAL Soft. NULL on failure. */
scene *open_scene(const void *data, size_t bytes, int rate, size_t sources, size_t sounding,
                  size_t frames) {
    if (sources > MOST_SOURCES || frames > MOST_FRAMES) return NULL;
    scene *s = calloc(1, sizeof *s);
    *s = (scene){.sources = sources, .sounding = sounding, .frames = frames};
    for (size_t i = 0; i < sizeof noise / sizeof *noise; i++)
        noise[i] = 0.02f * (float)rand() / (float)RAND_MAX - 0.01f;
    if (!data) return open_openal(s, rate) ? s : NULL;
    if (posix_memalign(&s->data, 64, bytes)) return NULL;
    if (hrtf_open(memcpy(s->data, data, bytes), bytes, &s->model)) return NULL;
    return hrtf_renderer_open(s->model, (float)rate, sources, frames, &s->renderer) ? NULL : s;
}

/* From now on the lengths of the directions are distances. */
void use_positions(scene *s) { s->has_positions = 1; }

const char *describe(const scene *s) {
    if (s->model) return hrtf_model_info(s->model)->instruction_set;
    alcMakeContextCurrent(s->context);
    return alGetString(AL_VERSION);
}

void close_scene(scene *s) {
    if (s->device) {
        alcMakeContextCurrent(s->context);
        alDeleteSources((ALsizei)s->sources, s->voices);
        alcMakeContextCurrent(NULL);
        alcDestroyContext(s->context);
        alcCloseDevice(s->device);
    }
    hrtf_renderer_close(s->renderer);
    hrtf_close(s->model);
    free(s->data);
    free(s);
}

static int render_ours(scene *s, const float *directions) {
    const float *inputs[MOST_SOURCES];
    const size_t spacing = s->sources / (s->sounding ? s->sounding : 1);
    memset(inputs, 0, s->sources * sizeof *inputs);
    for (size_t i = 0; i < s->sounding; i++) {
        inputs[i * spacing] = noise + (s->played + i * 997) % NOISE_FRAMES;
        if ((s->has_positions ? hrtf_renderer_set_position : hrtf_renderer_set_direction)(
                s->renderer, i * spacing, directions + 3 * i))
            return 1;
    }
    s->played += s->frames;
    return hrtf_renderer_process(s->renderer, inputs, s->frames, stereo, stereo + s->frames);
}

static int render_openal(scene *s, const float *directions) {
    for (size_t i = 0; i < s->sounding; i++, directions += 3)
        alSource3f(s->voices[i], AL_POSITION, -directions[1], directions[2], -directions[0]);
    alcRenderSamplesSOFT(s->device, stereo, (ALCsizei)s->frames);
    return 0;
}

/* Times each block, with the setting of its `directions` [blocks][sounding][3] in SOFA's frame.
 * Returns 0 if all went well and there was sound. */
int time_blocks(scene *s, const float *directions, size_t blocks, double *seconds) {
    if (s->device) alcMakeContextCurrent(s->context);
    for (size_t block = 0; block < blocks; block++, directions += 3 * s->sounding) {
        const double start = processor_seconds();
        if ((s->device ? render_openal : render_ours)(s, directions)) return 1;
        seconds[block] = processor_seconds() - start;
    }
    return s->sounding && !(stereo[0] * stereo[0] > 0);
}
