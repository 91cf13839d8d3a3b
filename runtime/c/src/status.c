#include "hrtf.h"

int hrtf_version(void) { return HRTF_VERSION; }

const char *hrtf_status_text(hrtf_status status) {
    switch (status) {
    case HRTF_OK:
        return "no error";
    case HRTF_ERROR_ARGUMENT:
        return "a pointer that is needed is NULL, or a flag is unknown";
    case HRTF_ERROR_NOT_PACKED:
        return "this is not a packed model; make one with `hrtf pack subject.onnx -o subject.hrtf`";
    case HRTF_ERROR_VERSION:
        return "the packed model has a newer format than this library reads; upgrade the library";
    case HRTF_ERROR_SIZE:
        return "the packed model is shorter or longer than its header says; pass its exact size, "
               "or copy it again";
    case HRTF_ERROR_CHECKSUM:
        return "the packed model is damaged: its checksum is wrong; copy or pack it again";
    case HRTF_ERROR_MALFORMED:
        return "the packed model's header does not describe a usable model; pack it again";
    case HRTF_ERROR_BYTE_ORDER:
        return "this processor is big-endian, and packed models need a little-endian one";
    case HRTF_ERROR_MEMORY:
        return "out of memory, or the memory given is less than hrtf_model_bytes or "
               "hrtf_renderer_bytes asks for";
    case HRTF_ERROR_SCRATCH:
        return "the scratch memory is NULL or too small; hrtf_scratch_bytes gives its size";
    case HRTF_ERROR_DIRECTION:
        return "a position or direction is NaN or infinite";
    case HRTF_ERROR_NO_TAPS:
        return "the model holds only separate frequencies, so it has no impulse responses; "
               "use hrtf_spectra";
    case HRTF_ERROR_WEIGHTS:
        return "the packed model has NaN or infinite weights; export and pack it again";
    case HRTF_ERROR_SETTINGS:
        return "a renderer needs a sample rate from 8000 to 384000 Hz, 1 to 65536 sources, "
               "most_frames of at least 1, and filters of 1 to 65536 frames at that rate";
    case HRTF_ERROR_SOURCE:
        return "there is no such source; they count from 0";
    case HRTF_ERROR_FRAMES:
        return "the block has more frames than the renderer's most_frames";
    case HRTF_ERROR_VALUE:
        return "a gain, orientation, filter or delay is NaN, infinite or out of range";
    case HRTF_ERROR_KIND:
        return "directions, distances and orientations need a renderer with a model; spectra need "
               "one without; and responses need one without, whose filter_rate is its sample_rate";
    case HRTF_ERROR_DISTANCE:
        return "a distance is negative or NaN";
    }
    return "not a status of this library";
}
