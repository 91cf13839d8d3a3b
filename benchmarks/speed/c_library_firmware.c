/* For c_library_cortex_m.py: one query of a model in flash, and what it took of RAM. Without
 * WITH_HRTF it is the same program less the library, for the difference in size.
 *
 * QEMU 7.2 cannot start an M-profile processor in user mode, so a larger Arm runs this Thumb code,
 * and two Linux system calls take the place of a board. */
#include <stdint.h>
#include <stdlib.h>

#ifdef WITH_HRTF
#include <hrtf.h>

#include "subject.h"
#endif

enum { PAINTED_WORDS = 4096, PAINT = 0x5a5aa5a5, LINUX_EXIT = 1, LINUX_WRITE = 4 };

static struct {
    uint32_t heap, scratch, stack, floats;
} used;
static float *responses;

static uint64_t heap[1 << 16];
static size_t heap_bytes;

void *_sbrk(int bytes) {
    if (heap_bytes + bytes > sizeof heap) return (void *)-1;
    heap_bytes += bytes;
    return (char *)heap + heap_bytes - bytes;
}

static void call_linux(int number, int first, const void *data, size_t bytes) {
    __asm__ volatile("mov r7, %0; mov r0, %1; mov r1, %2; mov r2, %3; svc 0"
                     :
                     : "r"(number), "r"(first), "r"(data), "r"(bytes)
                     : "r0", "r1", "r2", "r7", "memory");
}

static __attribute__((noinline)) int open_and_query(void) {
#ifdef WITH_HRTF
    static const float direction[] = {3, 2, 1};
    hrtf_model *model;
    hrtf_status status = hrtf_open(hrtf_data_subject, sizeof hrtf_data_subject, &model);
    if (status != HRTF_OK) return *hrtf_status_text(status);
    used.heap = heap_bytes;
    used.scratch = hrtf_scratch_bytes(model, 1);
    used.floats = 2 * hrtf_model_info(model)->taps;
    responses = malloc(used.floats * sizeof(float));
    return hrtf_impulse_responses(model, direction, 1, 0, responses, NULL, malloc(used.scratch),
                                  used.scratch);
#else
    return 0;
#endif
}

void _start(void) {
    volatile uint32_t *top;
    __asm__ volatile("mov %0, sp" : "=r"(top));
    for (int word = 1; word <= PAINTED_WORDS; word++) top[-word] = PAINT;
    const int status = open_and_query();
    int deepest = PAINTED_WORDS;
    while (deepest > 0 && top[-deepest] == PAINT) deepest--;
    used.stack = 4 * (uint32_t)deepest;
    call_linux(LINUX_WRITE, 1, &used, sizeof used);
    call_linux(LINUX_WRITE, 1, responses, used.floats * sizeof(float));
    call_linux(LINUX_EXIT, status, NULL, 0);
}
