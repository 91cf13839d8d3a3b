/* A libFuzzer target. It mends each file's size and checksum, to reach the checks behind them,
 * then queries and renders whatever opens. A file's last bytes also choose the renderer's calls. */
#include <stdint.h>

#include "../../../runtime/c/src/model.h"
#include "sequence.h"

enum { STRUCTURE_BYTES = 192, SCRIPT_BYTES = 256 };

static void open_and_use(const unsigned char *data, size_t bytes, dice script) {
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
    run_sequence(&script, model, NULL);
    hrtf_close(model);
}

int LLVMFuzzerTestOneInput(const uint8_t *input, size_t bytes) {
    const dice script = {input + bytes - smaller(bytes, SCRIPT_BYTES), input + bytes, 1};
    unsigned char *data = memcpy(malloc(bytes), input, bytes);
    /* So that the script does not make the weights that it covers infinite. */
    for (size_t back = 1; back <= SCRIPT_BYTES && back + STRUCTURE_BYTES < bytes; back += 2)
        data[bytes - back] &= 0xbf;
    if (bytes >= 20) {
        const uint32_t size = (uint32_t)bytes;
        memcpy(data + 16, &size, 4);
        const uint32_t checksum = hrtf_crc32(data + 16, bytes - 16);
        memcpy(data + 12, &checksum, 4);
    }
    open_and_use(data, bytes, script);
    free(data);
    return 0;
}

size_t LLVMFuzzerMutate(uint8_t *data, size_t bytes, size_t most_bytes);

/* Nearly all of a file is weights, so most changes go to its start and the script instead. */
size_t LLVMFuzzerCustomMutator(uint8_t *data, size_t bytes, size_t most_bytes, unsigned seed) {
    if (bytes < SCRIPT_BYTES || seed % 8 == 0) return LLVMFuzzerMutate(data, bytes, most_bytes);
    if (seed % 2)
        LLVMFuzzerMutate(data + bytes - SCRIPT_BYTES, SCRIPT_BYTES, SCRIPT_BYTES);
    else
        LLVMFuzzerMutate(data + seed / 8 % (STRUCTURE_BYTES / 4) * 4, 4, 4);
    return bytes;
}
