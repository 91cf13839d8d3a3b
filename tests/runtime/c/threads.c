/* threads MODEL: threads that share a model query and render what one thread does. */
#include <hrtf.h>
#include <pthread.h>

#include "../../support/native.h"

enum { THREADS = 4, COUNT = 7, MOST_TAPS = 64, ROUNDS = 50 };

static hrtf_model *model;

typedef struct {
    float directions[COUNT * 3], expected[COUNT * 2 * MOST_TAPS], found[COUNT * 2 * MOST_TAPS];
    void *scratch;
    float sample;
} task;

static void query(task *own, float *responses) {
    CHECK(HRTF_OK == hrtf_impulse_responses(model, own->directions, COUNT, 0, responses, NULL,
                                            own->scratch, hrtf_scratch_bytes(model, COUNT)));
}

static float render(const task *own) {
    float left[COUNT], right[COUNT];
    const float *inputs[COUNT] = {own->directions};
    hrtf_renderer *renderer;
    CHECK(hrtf_renderer_open(model, 8000, COUNT, COUNT, &renderer) == HRTF_OK);
    for (int block = 0; block < COUNT; block++) {
        CHECK(!hrtf_renderer_set_direction(renderer, 0, own->directions + 3 * block));
        CHECK(!hrtf_renderer_process(renderer, inputs, COUNT, left, right));
    }
    hrtf_renderer_close(renderer);
    return left[0];
}

static void *repeat(void *argument) {
    task *own = argument;
    CHECK(render(own) == own->sample && own->sample != 0);
    for (int round = 0; round < ROUNDS; round++) {
        query(own, own->found);
        CHECK(memcmp(own->found, own->expected, sizeof own->found) == 0);
    }
    return NULL;
}

int main(int argc, char **argv) {
    static task tasks[THREADS];
    pthread_t threads[THREADS];
    size_t bytes;
    CHECK(argc == 2);
    unsigned char *data = read_file(argv[1], 0, &bytes);
    CHECK(hrtf_open(data, bytes, &model) == HRTF_OK && hrtf_model_info(model)->taps <= MOST_TAPS);
    for (task *own = tasks; own < tasks + THREADS; own++) {
        for (int i = 0; i < COUNT * 3; i++) own->directions[i] = (float)(rand() % 201 - 100);
        own->scratch = malloc(hrtf_scratch_bytes(model, COUNT));
        query(own, own->expected);
        own->sample = render(own);
    }
    for (int i = 0; i < THREADS; i++) CHECK(!pthread_create(&threads[i], NULL, repeat, &tasks[i]));
    for (int i = 0; i < THREADS; i++) CHECK(!pthread_join(threads[i], NULL));
    return 0;
}
