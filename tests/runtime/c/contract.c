/* contract MODEL: what the header promises about memory and about failures. */
#include <hrtf.h>
#include <math.h>
#include <stdint.h>

#include "../../support/native.h"
#include "counted_heap.h"

enum { COUNT = 100, MOST_FLOATS = COUNT * 256 };

static float directions[COUNT][3], filters[MOST_FLOATS], delays[COUNT][2];

static hrtf_status refusal(const unsigned char *data, size_t bytes) {
    hrtf_model *model = (hrtf_model *)&model;
    const hrtf_status status = hrtf_open(data, bytes, &model);
    CHECK(status != HRTF_OK && model == NULL);
    return status;
}

static void check_damage(unsigned char *data, size_t bytes) {
    for (size_t at = 0; at < bytes; at += at < 1024 ? 1 : 61) {
        unsigned char *start = memcpy(malloc(at + !at), data, at);
        CHECK(refusal(start, at) == (at < 8 ? HRTF_ERROR_NOT_PACKED : HRTF_ERROR_SIZE));
        free(start);
        data[at] ^= 1u << at % 8;
        const hrtf_status status = refusal(data, bytes);
        CHECK(at < 20 || status == HRTF_ERROR_CHECKSUM);
        data[at] ^= 1u << at % 8;
    }
    CHECK(refusal(NULL, bytes) == HRTF_ERROR_ARGUMENT);
    CHECK(hrtf_open(data, bytes, NULL) == HRTF_ERROR_ARGUMENT);
    heap_is_full = 1;
    CHECK(refusal(data, bytes) == HRTF_ERROR_MEMORY);
    heap_is_full = 0;
}

static void check_failures_write_nothing(const hrtf_model *model, void *scratch, size_t bytes) {
#define QUERY(model, directions, count, flags, scratch, bytes) \
    hrtf_spectra(model, directions, count, flags, filters, *delays, scratch, bytes)
    CHECK(QUERY(NULL, *directions, 1, 0, scratch, bytes) == HRTF_ERROR_ARGUMENT);
    CHECK(QUERY(model, NULL, 1, 0, scratch, bytes) == HRTF_ERROR_ARGUMENT);
    CHECK(QUERY(model, *directions, 1, 2, scratch, bytes) == HRTF_ERROR_ARGUMENT);
    CHECK(QUERY(model, *directions, 1, 0, NULL, bytes) == HRTF_ERROR_SCRATCH);
    CHECK(QUERY(model, *directions, COUNT, 0, scratch, bytes - 1) == HRTF_ERROR_SCRATCH);
    CHECK(QUERY(model, NULL, 0, 0, scratch, bytes) == HRTF_OK);
    for (int kind = 0; kind < 3; kind++) {
        directions[COUNT - 1][2] = kind == 0 ? NAN : kind == 1 ? INFINITY : -INFINITY;
        CHECK(QUERY(model, *directions, COUNT, 0, scratch, bytes) == HRTF_ERROR_DIRECTION);
    }
    directions[COUNT - 1][2] = 0;
    if (!hrtf_model_info(model)->taps)
        CHECK(hrtf_impulse_responses(model, *directions, 1, 0, filters, *delays, scratch, bytes) ==
              HRTF_ERROR_NO_TAPS);
    for (size_t i = 0; i < MOST_FLOATS; i++) CHECK(filters[i] == 0 && delays[i % COUNT][0] == 0);
}

static void check_queries_leave_the_heap(const hrtf_model *model, void *scratch, size_t bytes) {
    const int before = heap_calls;
    for (size_t count = 1; count <= COUNT; count += 33) {
        CHECK(QUERY(model, *directions, count, 0, scratch, bytes) == HRTF_OK);
        hrtf_impulse_responses(model, *directions, count, 0, filters, *delays, scratch, bytes);
    }
    CHECK(heap_calls == before && filters[0] != 0 && delays[COUNT - 1][1] != 0);
}

int main(int argc, char **argv) {
    size_t file_bytes;
    hrtf_model *model;
    CHECK(argc == 2);
    unsigned char *data = read_file(argv[1], 0, &file_bytes);
    check_damage(data, file_bytes);

    const int before = heap_calls;
    CHECK(hrtf_open(data, file_bytes, &model) == HRTF_OK && heap_calls == before + 1);
    CHECK(4 * COUNT * hrtf_model_info(model)->bins <= MOST_FLOATS);
    const size_t bytes = hrtf_scratch_bytes(model, SIZE_MAX);
    void *scratch = malloc(bytes);
    for (int row = 0; row < COUNT; row++) directions[row][row % 3] = row % 2 ? 1 : -1;
    check_failures_write_nothing(model, scratch, bytes);
    check_queries_leave_the_heap(model, scratch, bytes);

    for (int status = HRTF_OK; status <= HRTF_ERROR_KIND; status++)
        CHECK(strcmp(hrtf_status_text((hrtf_status)status), hrtf_status_text((hrtf_status)31)));
    CHECK(hrtf_model_info(NULL) == NULL && hrtf_scratch_bytes(NULL, 1) == 0);
    hrtf_close(NULL);
    hrtf_close(model);
    free(scratch);
    free(data);
    return 0;
}
