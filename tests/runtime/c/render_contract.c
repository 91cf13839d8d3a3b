/* render_contract MODEL: what the header promises about a renderer's memory and failures. */
#include <fenv.h>
#include <hrtf.h>
#include <math.h>

#include "../../support/native.h"
#include "counted_heap.h"

enum { SOURCES = 6, FRAMES = 100, BLOCKS = 30 };

static float noise[FRAMES], left[FRAMES], right[FRAMES];
static const float *const inputs[SOURCES] = {noise, noise, NULL, noise, noise, noise};

static void check_settings(const hrtf_model *model) {
    const hrtf_renderer_settings wrong[] = {
        {model, NAN, 1, 1, 0, 0},
        {model, 7999, 1, 1, 0, 0},
        {model, 4e5f, 1, 1, 0, 0},
        {model, 48000, 0, 1, 0, 0},
        {model, 48000, (size_t)-1, 1, 0, 0},
        {model, 48000, 1, 0, 0, 0},
        {NULL, 48000, 1, 1, 0, 48000},
        {NULL, 48000, 1, 1, 64, 0},
        {NULL, 48000, 1, 1, 64, 1},
    };
    hrtf_renderer *r;
    for (size_t i = 0; i < sizeof wrong / sizeof *wrong; i++) {
        r = (hrtf_renderer *)&r;
        CHECK(hrtf_renderer_open_with(&wrong[i], &r) == HRTF_ERROR_SETTINGS && !r);
        CHECK(hrtf_renderer_bytes(&wrong[i]) == 0);
    }
    CHECK(hrtf_renderer_open(NULL, 48000, 1, 1, &r) == HRTF_ERROR_ARGUMENT);
    CHECK(hrtf_renderer_open(model, 48000, 1, 1, NULL) == HRTF_ERROR_ARGUMENT);
    heap_is_full = 1;
    CHECK(hrtf_renderer_open(model, 48000, 1, 1, &r) == HRTF_ERROR_MEMORY);
    heap_is_full = 0;
    CHECK(hrtf_renderer_open(model, 48000, 1, (size_t)-1, &r) == HRTF_OK);
    hrtf_renderer_close(r);
    hrtf_renderer_close(NULL);
    CHECK(!hrtf_renderer_latency(NULL) && !hrtf_renderer_tail(NULL));
}

static void make_wrong_calls(hrtf_renderer *r) {
    const float bad[4] = {1, NAN, 0, 0}, zero[4] = {0};
    left[0] = 7;
    CHECK(hrtf_renderer_set_direction(r, 0, bad) == HRTF_ERROR_DIRECTION);
    CHECK(hrtf_renderer_set_direction(r, 0, NULL) == HRTF_ERROR_ARGUMENT);
    CHECK(hrtf_renderer_set_direction(NULL, 0, zero) == HRTF_ERROR_ARGUMENT);
    CHECK(hrtf_renderer_set_direction(r, SOURCES, zero) == HRTF_ERROR_SOURCE);
    CHECK(hrtf_renderer_set_orientation(r, bad) == HRTF_ERROR_VALUE);
    CHECK(hrtf_renderer_set_orientation(r, zero) == HRTF_ERROR_VALUE);
    CHECK(hrtf_renderer_set_gain(r, 0, NAN) == HRTF_ERROR_VALUE);
    CHECK(hrtf_renderer_set_gain(r, 0, 1e7f) == HRTF_ERROR_VALUE);
    CHECK(hrtf_renderer_stop(r, SOURCES) == HRTF_ERROR_SOURCE);
    CHECK(hrtf_renderer_set_spectra(r, 0, noise, zero) == HRTF_ERROR_KIND);
    CHECK(hrtf_renderer_process(r, inputs, FRAMES + 1, left, right) == HRTF_ERROR_FRAMES);
    CHECK(hrtf_renderer_process(r, NULL, 1, left, right) == HRTF_ERROR_ARGUMENT);
    CHECK(hrtf_renderer_process(r, inputs, 1, left, NULL) == HRTF_ERROR_ARGUMENT);
    CHECK(hrtf_renderer_process(r, NULL, 0, NULL, NULL) == HRTF_OK && left[0] == 7);
}

static void steer(hrtf_renderer *r, size_t block) {
    const float direction[3] = {1, (float)block, -2}, turn[4] = {0, 0, 0.01f * (float)block, 1};
    CHECK(!hrtf_renderer_set_direction(r, block % SOURCES, direction));
    CHECK(!hrtf_renderer_set_orientation(r, turn) && !hrtf_renderer_set_gain(r, block % 5, 0.5f));
    if (block % 7 == 6) CHECK(!hrtf_renderer_stop(r, 1) && !hrtf_renderer_fade_in(r, 1));
}

/* `tried` also gets wrong calls, and renders over its own input. */
static void check_they_sound_the_same(hrtf_renderer *plain, hrtf_renderer *tried) {
    float shared[FRAMES], other[FRAMES];
    const float *const own[SOURCES] = {shared, shared, NULL, shared, shared, shared};
    for (size_t block = 0; block < BLOCKS; block++) {
        const size_t frames = FRAMES - block * 3;
        steer(plain, block);
        steer(tried, block);
        make_wrong_calls(tried);
        memcpy(shared, noise, sizeof shared);
        CHECK(!hrtf_renderer_process(plain, inputs, frames, left, right));
        CHECK(!hrtf_renderer_process(tried, own, frames, shared, other));
        CHECK(!memcmp(left, shared, frames * sizeof(float)));
        CHECK(!memcmp(right, other, frames * sizeof(float)) && right[frames - 1] != 0);
    }
}

/* A sound that dies away into denormal numbers. Any such result would raise the underflow flag. */
static void check_nothing_underflows(hrtf_renderer *r) {
    static float dying[2 * BLOCKS][FRAMES];
    float level = 1;
    for (size_t block = 0; block < 2 * BLOCKS; block++)
        for (size_t i = 0; i < FRAMES; i++) dying[block][i] = noise[i] * (level *= 0.98f);
    CHECK(fpclassify(level) != FP_NORMAL);
    feclearexcept(FE_UNDERFLOW);
    for (size_t block = 0; block < 2 * BLOCKS; block++) {
        const float *const own[SOURCES] = {dying[block], dying[block]};
        steer(r, block);
        CHECK(!hrtf_renderer_process(r, own, FRAMES, left, right));
    }
    CHECK(!fetestexcept(FE_UNDERFLOW) && left[0] == 0 && !hrtf_renderer_is_sounding(r, 0));
}

int main(int argc, char **argv) {
    size_t file_bytes;
    hrtf_model *model, *placed_model;
    hrtf_renderer *renderer, *placed;
    CHECK(argc == 2);
    unsigned char *data = read_file(argv[1], 0, &file_bytes);
    for (size_t i = 0; i < FRAMES; i++) noise[i] = (float)(rand() % 201 - 100) / 100;
    CHECK(hrtf_open(data, file_bytes, &model) == HRTF_OK);
    CHECK(hrtf_renderer_open(model, 48000, SOURCES, FRAMES, &renderer) == HRTF_OK);
    check_settings(model);

    hrtf_renderer_settings settings = {model, 48000, SOURCES, FRAMES, 0, 0};
    const size_t model_bytes = hrtf_model_bytes(data, file_bytes);
    const size_t bytes = hrtf_renderer_bytes(&settings);
    char *first = malloc(1 + model_bytes), *second = memset(malloc(3 + bytes), 0xff, 3 + bytes);
    const int before = heap_calls;
    CHECK(hrtf_model_bytes(data, file_bytes - 1) == 0);
    CHECK(hrtf_open_in(data, file_bytes, first, model_bytes - 1, &placed_model) ==
          HRTF_ERROR_MEMORY);
    CHECK(hrtf_open_in(data, file_bytes, first + 1, model_bytes, &placed_model) == HRTF_OK);
    settings.model = placed_model;
    CHECK(hrtf_renderer_open_in(&settings, second, bytes - 1, &placed) == HRTF_ERROR_MEMORY);
    CHECK(hrtf_renderer_open_in(&settings, second + 3, bytes, &placed) == HRTF_OK);
    check_they_sound_the_same(renderer, placed);
    check_nothing_underflows(placed);
    CHECK(heap_calls == before && before > 0);

    hrtf_renderer_close(placed);
    hrtf_close(placed_model);
    hrtf_renderer_close(renderer);
    hrtf_close(model);
    free(first);
    free(second);
    free(data);
    return 0;
}
