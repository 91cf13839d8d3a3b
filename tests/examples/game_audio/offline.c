/* offline MODEL AXES RATE SOURCES FRAMES SCRIPT OUT [hurry] [metres]
 *
 * Renders through the C interface, waiting for the worker before each block unless in a hurry. For
 * each block and source, the script holds a position and then FRAMES samples. Prints the latency.
 */
#include <math.h>
#include <spatialiser.h>

#include "../../support/native.h"

enum { MOST_SOURCES = 8, MOST_FRAMES = 4096 };

int main(int argc, char **argv) {
    static float stereo[2 * MOST_FRAMES];
    const float *inputs[MOST_SOURCES];
    char error[512];
    size_t model_bytes, script_bytes;
    CHECK(argc >= 8);
    const int hurries = argc > 8 && !strcmp(argv[8], "hurry");
    int (*const place)(spatialiser *, size_t, float, float, float) =
        strcmp(argv[argc - 1], "metres") ? spatialiser_set_position
                                         : spatialiser_set_position_metres;
    const size_t sources = (size_t)atoi(argv[4]), frames = (size_t)atoi(argv[5]);
    CHECK(sources <= MOST_SOURCES && frames <= MOST_FRAMES);
    unsigned char *model = read_file(argv[1], 0, &model_bytes);
    const spatialiser_settings settings = {model, model_bytes, atof(argv[3]), sources, argv[2]};
    spatialiser *s = spatialiser_create(&settings, error, sizeof error);
    free(model);
    if (!s) return fputs(error, stderr), 2;

    float *script = (void *)read_file(argv[6], 0, &script_bytes);
    FILE *out = fopen(argv[7], "wb");
    for (const float *next = script; next < script + script_bytes / sizeof(float);) {
        for (size_t source = 0; source < sources; source++, next += 3 + frames) {
            CHECK(place(s, source, next[0], next[1], next[2]));
            CHECK(!place(s, source, 1, NAN, 0));
            inputs[source] = next + 3;
        }
        CHECK(!place(s, sources, 1, 0, 0));
        if (!hurries) spatialiser_wait(s);
        spatialiser_process(s, inputs, stereo, frames);
        fwrite(stereo, sizeof(float), 2 * frames, out);
    }
    CHECK(!spatialiser_error(s));
    printf("%d\n", (int)spatialiser_latency_frames(s));
    spatialiser_destroy(s);
    fclose(out);
    free(script);
    return 0;
}
