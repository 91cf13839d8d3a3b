/* sequences MODEL COUNT print|hostile
 *
 * Runs random sequences of calls, the same on every processor. It prints the instruction set and
 * the sound, or passes bad numbers too. */
#include "sequence.h"

int main(int argc, char **argv) {
    size_t bytes;
    hrtf_model *model;
    uint8_t script[700];
    uint32_t state = 1;
    CHECK(argc == 4 && hrtf_version() == HRTF_VERSION);
    const int is_hostile = strcmp(argv[3], "hostile") == 0;
    unsigned char *data = read_file(argv[1], 0, &bytes);
    CHECK(hrtf_open(data, bytes, &model) == HRTF_OK);
    puts(hrtf_model_info(model)->instruction_set);
    for (int count = atoi(argv[2]); count > 0; count--) {
        for (size_t i = 0; i < sizeof script; i++)
            script[i] = (uint8_t)((state = state * 1664525u + 1013904223u) >> 24);
        dice d = {script, script + sizeof script, is_hostile};
        run_sequence(&d, model, is_hostile ? NULL : stdout);
    }
    hrtf_close(model);
    free(data);
    return 0;
}
