/* The only file that uses the heap. A program that calls none of these links no allocator. */
#include <stdlib.h>

#include "renderer.h"

hrtf_status hrtf_open(const void *data, size_t bytes, hrtf_model **model) {
    const size_t needed = hrtf_model_bytes(data, bytes);
    void *block = needed ? malloc(needed) : NULL;
    const hrtf_status status = hrtf_open_in(data, bytes, block, needed, model);
    if (status == HRTF_OK)
        (*model)->heap_block = block;
    else
        free(block);
    return status;
}

void hrtf_close(hrtf_model *model) {
    if (model) free(model->heap_block);
}

hrtf_status hrtf_renderer_open_with(const hrtf_renderer_settings *settings,
                                    hrtf_renderer **renderer) {
    const size_t needed = hrtf_renderer_bytes(settings);
    void *block = needed ? malloc(needed) : NULL;
    const hrtf_status status = hrtf_renderer_open_in(settings, block, needed, renderer);
    if (status == HRTF_OK)
        (*renderer)->heap_block = block;
    else
        free(block);
    return status;
}

hrtf_status hrtf_renderer_open(const hrtf_model *model, float sample_rate, size_t sources,
                               size_t most_frames, hrtf_renderer **renderer) {
    const hrtf_renderer_settings settings = {model, sample_rate, sources, most_frames, 0, 0};
    return hrtf_renderer_open_with(model ? &settings : NULL, renderer);
}

void hrtf_renderer_close(hrtf_renderer *renderer) {
    if (renderer) free(renderer->heap_block);
}
