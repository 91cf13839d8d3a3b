/* The timed loops of c_library.py: this project's C library and libmysofa behind one interface. */
#define _POSIX_C_SOURCE 199309L
#include <hrtf.h>
#include <malloc.h>
#include <mysofa.h>
#include <stdint.h>
#include <stdlib.h>
#include <time.h>

typedef struct {
    struct MYSOFA_EASY *sofa;
    int taps;
    hrtf_model *model;
    void *scratch;
    size_t scratch_bytes;
} contender;

static int64_t nanoseconds(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (int64_t)now.tv_sec * 1000000000 + now.tv_nsec;
}

size_t heap_bytes(void) {
    const struct mallinfo2 heap = mallinfo2();
    return heap.uordblks + heap.hblkhd;
}

/* A packed model, or else a SOFA file. NULL if neither library takes it. */
contender *open_contender(const char *data, size_t bytes, float sample_rate) {
    contender *c = calloc(1, sizeof *c);
    int error;
    if (hrtf_open(data, bytes, &c->model) == HRTF_OK) {
        c->scratch_bytes = hrtf_scratch_bytes(c->model, SIZE_MAX);
        c->scratch = malloc(c->scratch_bytes);
        return c;
    }
    c->sofa = mysofa_open_data_no_norm(data, (long)bytes, sample_rate, &c->taps, &error);
    if (c->sofa) return c;
    free(c);
    return NULL;
}

void close_contender(contender *c) {
    if (c->sofa) mysofa_close(c->sofa);
    hrtf_close(c->model);
    free(c->scratch);
    free(c);
}

const char *instruction_set(const contender *c) {
    return c->model ? hrtf_model_info(c->model)->instruction_set : "";
}

static int query(const contender *c, const float *points, size_t count, int as_spectra,
                 float *out) {
    float delays[2];
    if (c->model)
        return (as_spectra ? hrtf_spectra : hrtf_impulse_responses)(
            c->model, points, count, 0, out, NULL, c->scratch, c->scratch_bytes);
    for (; count; count--, points += 3, out += 2 * c->taps)
        mysofa_getfilter_float(c->sofa, points[0], points[1], points[2], out, out + c->taps,
                               &delays[0], &delays[1]);
    return 0;
}

/* Times `calls` queries of `count` points each. `out` keeps the last one's filters. */
int time_queries(const contender *c, const float *points, size_t calls, size_t count,
                 int as_spectra, float *out, double *seconds) {
    for (size_t call = 0; call < calls; call++) {
        const int64_t start = nanoseconds();
        const int status = query(c, points + 3 * count * call, count, as_spectra, out);
        seconds[call] = 1e-9 * (double)(nanoseconds() - start);
        if (status) return status;
    }
    return 0;
}
