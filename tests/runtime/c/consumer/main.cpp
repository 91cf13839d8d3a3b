// Prints the impulse responses of a source on the left, from a model that is compiled in.
#include <hrtf.h>

#include <cstdio>
#include <vector>

#include "subject.h"

int main() {
    hrtf_model *model = nullptr;
    if (hrtf_open(hrtf_data_subject, sizeof hrtf_data_subject, &model) != HRTF_OK) return 1;
    std::vector<char> scratch(hrtf_scratch_bytes(model, 1));
    std::vector<float> responses(2 * hrtf_model_info(model)->taps);
    const float left[] = {0, 1, 0};
    const hrtf_status status = hrtf_impulse_responses(model, left, 1, 0, responses.data(), nullptr,
                                                      scratch.data(), scratch.size());
    for (float tap : responses) std::printf("%.9g\n", tap);
    hrtf_close(model);
    return status;
}
