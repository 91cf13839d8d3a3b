/* A libFuzzer target. It mends each file's size and checksum, to reach the checks behind them,
 * and queries whatever opens. */
#include <stdint.h>

#include "../../../runtime/c/src/model.h"
#include "../../support/native.h"

static void open_and_query(const unsigned char *data, size_t bytes) {
    static const float directions[] = {1, 0, 0, 0, 1, 0, 0, -1, 0, 1, 2, 3, 0, 0, 0, -3, 0.1f, 1};
    const size_t count = sizeof directions / sizeof *directions / 3;
    hrtf_model *model;
    if (hrtf_open(data, bytes, &model) != HRTF_OK) return;
    const hrtf_info *info = hrtf_model_info(model);
    const size_t scratch_bytes = hrtf_scratch_bytes(model, count);
    void *scratch = malloc(scratch_bytes);
    float *spectra = malloc(count * 4 * info->bins * sizeof(float));
    float *responses = malloc(count * 2 * info->taps * sizeof(float));
    CHECK(strlen(info->credit) < bytes);
    CHECK(!hrtf_spectra(model, directions, count, 0, spectra, NULL, scratch, scratch_bytes));
    hrtf_impulse_responses(model, directions, count, 0, responses, NULL, scratch, scratch_bytes);
    free(responses);
    free(spectra);
    free(scratch);
    hrtf_close(model);
}

int LLVMFuzzerTestOneInput(const uint8_t *input, size_t bytes) {
    unsigned char *data = memcpy(malloc(bytes), input, bytes);
    if (bytes >= 20) {
        const uint32_t size = (uint32_t)bytes;
        memcpy(data + 16, &size, 4);
        const uint32_t checksum = hrtf_crc32(data + 16, bytes - 16);
        memcpy(data + 12, &checksum, 4);
    }
    open_and_query(data, bytes);
    free(data);
    return 0;
}

size_t LLVMFuzzerMutate(uint8_t *data, size_t bytes, size_t most_bytes);

/* Nearly all of a file is weights, so most changes go to the header and the shapes instead. */
size_t LLVMFuzzerCustomMutator(uint8_t *data, size_t bytes, size_t most_bytes, unsigned seed) {
    enum { STRUCTURE_BYTES = 192 };
    if (bytes < STRUCTURE_BYTES || seed % 4 == 0) return LLVMFuzzerMutate(data, bytes, most_bytes);
    LLVMFuzzerMutate(data + seed / 4 % (STRUCTURE_BYTES / 4) * 4, 4, 4);
    return bytes;
}
