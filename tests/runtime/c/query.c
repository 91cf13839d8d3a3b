/* query MODEL DIRECTIONS OUT BATCH
 *
 * Prints the model's description, and writes floats: the delays, then the spectra and any impulse
 * responses with their delay, then without. The model and the scratch memory lie at odd addresses,
 * and the scratch memory is full of NaN before every query. */
#include <hrtf.h>

#include "../../support/native.h"

static void write_all(const hrtf_model *model, const float *directions, size_t count, size_t batch,
                      int as_responses, unsigned flags, FILE *out) {
    const hrtf_info *info = hrtf_model_info(model);
    const size_t floats = as_responses ? 2 * info->taps : 4 * info->bins;
    for (size_t done = 0; floats && done < count; done += batch) {
        const size_t now = count - done < batch ? count - done : batch;
        const size_t bytes = hrtf_scratch_bytes(model, now);
        char *scratch = memset(malloc(1 + bytes), 0xff, 1 + bytes);
        float *filters = malloc(now * floats * sizeof(float));
        CHECK(HRTF_OK == (as_responses ? hrtf_impulse_responses : hrtf_spectra)(
                             model, directions + 3 * done, now, flags, filters, NULL, scratch + 1,
                             bytes));
        fwrite(filters, sizeof(float), now * floats, out);
        free(filters);
        free(scratch);
    }
}

static void write_delays(const hrtf_model *model, const float *directions, size_t count,
                         FILE *out) {
    const size_t bytes = hrtf_scratch_bytes(model, count);
    void *scratch = malloc(bytes);
    float *delays = malloc(2 * count * sizeof(float));
    CHECK(HRTF_OK ==
          hrtf_spectra(model, directions, count, HRTF_SPLIT_DELAY, NULL, delays, scratch, bytes));
    fwrite(delays, sizeof(float), 2 * count, out);
    free(delays);
    free(scratch);
}

int main(int argc, char **argv) {
    size_t model_bytes, direction_bytes;
    hrtf_model *model;
    CHECK(argc == 5);
    unsigned char *data = read_file(argv[1], 1, &model_bytes);
    const hrtf_status status = hrtf_open(data + 1, model_bytes, &model);
    if (status != HRTF_OK) {
        fputs(hrtf_status_text(status), stderr);
        free(data);
        return 2;
    }
    const hrtf_info *info = hrtf_model_info(model);
    printf("%s\n%d %d %d %.9g %.9g %.9g %.9g\n%s", info->instruction_set, (int)info->bins,
           (int)info->taps, (int)info->axes, info->sample_rate,
           info->frequencies_hz[info->bins - 1], info->gain, info->removed_delay_seconds,
           info->credit);

    float *directions = (void *)read_file(argv[2], 0, &direction_bytes);
    const size_t count = direction_bytes / (3 * sizeof(float));
    FILE *out = fopen(argv[3], "wb");
    write_delays(model, directions, count, out);
    for (unsigned flags = 0; flags <= HRTF_SPLIT_DELAY; flags++)
        for (int as_responses = 0; as_responses < 2; as_responses++)
            write_all(model, directions, count, (size_t)atoi(argv[4]), as_responses, flags, out);
    fclose(out);
    free(directions);
    hrtf_close(model);
    free(data);
    return 0;
}
