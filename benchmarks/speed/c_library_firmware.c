/* For cortex_m.py: a model in flash, with no heap. It makes one query or, with SOURCES, renders
 * BLOCKS blocks, and reports its RAM. Without WITH_HRTF it is the same program less the library,
 * for the difference in size.
 *
 * QEMU 7.2 cannot start an M-profile processor in user mode, so a larger Arm runs this Thumb code,
 * and two Linux system calls take the place of a board. */
#include <stddef.h>
#include <stdint.h>

#ifdef WITH_HRTF
#include <hrtf.h>

#include "subject.h"
#endif

enum { PAINTED_WORDS = 4096, PAINT = 0x5a5aa5a5, LINUX_EXIT = 1, LINUX_WRITE = 4, FRAMES = 256 };

static struct {
    uint32_t model, work, stack, floats;
} used;
static float results[4096];

static void call_linux(int number, int first, const void *data, size_t bytes) {
    __asm__ volatile("mov r7, %0; mov r0, %1; mov r1, %2; mov r2, %3; svc 0"
                     :
                     : "r"(number), "r"(first), "r"(data), "r"(bytes)
                     : "r0", "r1", "r2", "r7", "memory");
}

#ifdef WITH_HRTF
static char memory[1 << 20];

#ifdef SOURCES
static hrtf_status work(const hrtf_model *model, char *free_memory, size_t free_bytes) {
    static float sound[FRAMES];
    const hrtf_renderer_settings settings = {model, 48000, SOURCES, FRAMES, 0, 0};
    const float *inputs[SOURCES];
    hrtf_renderer *renderer;
    used.work = hrtf_renderer_bytes(&settings);
    used.floats = 2 * FRAMES;
    for (int frame = 0; frame < FRAMES; frame++) sound[frame] = (float)(frame * 37 % 64 - 32) / 32;
    hrtf_status status = hrtf_renderer_open_in(&settings, free_memory, free_bytes, &renderer);
    for (int block = 0; block < BLOCKS && status == HRTF_OK; block++) {
        for (size_t source = 0; source < SOURCES; source++) {
            const float direction[] = {3 - MOVES * 0.06f * (float)block, 2, (float)source};
            hrtf_renderer_set_direction(renderer, source, direction);
            inputs[source] = sound;
        }
        status = hrtf_renderer_process(renderer, inputs, FRAMES, results, results + FRAMES);
    }
    return status;
}
#else
static hrtf_status work(const hrtf_model *model, char *free_memory, size_t free_bytes) {
    static const float direction[] = {3, 2, 1};
    used.work = hrtf_scratch_bytes(model, 1);
    used.floats = 2 * hrtf_model_info(model)->taps;
    if (used.floats > sizeof results / sizeof *results) return HRTF_ERROR_MEMORY;
    return hrtf_impulse_responses(model, direction, 1, 0, results, NULL, free_memory, free_bytes);
}
#endif
#endif

static __attribute__((noinline)) int open_and_work(void) {
#ifdef WITH_HRTF
    hrtf_model *model;
    used.model = hrtf_model_bytes(hrtf_data_subject, sizeof hrtf_data_subject);
    const hrtf_status status =
        hrtf_open_in(hrtf_data_subject, sizeof hrtf_data_subject, memory, sizeof memory, &model);
    if (status != HRTF_OK) return *hrtf_status_text(status);
    return work(model, memory + used.model, sizeof memory - used.model);
#else
    return 0;
#endif
}

void _start(void) {
    volatile uint32_t *top;
    __asm__ volatile("mov %0, sp" : "=r"(top));
    for (int word = 1; word <= PAINTED_WORDS; word++) top[-word] = PAINT;
    const int status = open_and_work();
    int deepest = PAINTED_WORDS;
    while (deepest > 0 && top[-deepest] == PAINT) deepest--;
    used.stack = 4 * (uint32_t)deepest;
    call_linux(LINUX_WRITE, 1, &used, sizeof used);
    call_linux(LINUX_WRITE, 1, results, used.floats * sizeof(float));
    call_linux(LINUX_EXIT, status, NULL, 0);
}
