/* The loader. It trusts nothing in the file, not even under a good checksum. */
#include "model.h"

enum {
    FORMAT_VERSION = 1,
    CHECKSUM_FROM = 16,
    /* These keep every size and index within 32 bits. */
    MOST_BINS = 16385,
    MOST_WIDTH = 1024
};

static const unsigned char MAGIC[8] = {0x89, 'H', 'R', 'T', 'F', '\r', '\n', 0x1a};

/* Every member has four bytes, so that there is no padding. */
typedef struct {
    uint32_t magic[2], version, checksum;
    uint32_t file_bytes, is_compact, weight_bytes, axes, bins, taps, bands, credit_bytes;
    float sample_rate, lead_seconds, blend_width, removed_delay_seconds, gain;
} header;

typedef struct {
    uint32_t bins, hidden_layers, widths[MOST_HIDDEN_LAYERS];
} shape;

typedef struct {
    const unsigned char *next;
    size_t left;
} cursor;

/* NULL if the file is too short. */
static const unsigned char *take(cursor *file, uint64_t bytes) {
    const unsigned char *taken = file->next;
    if (bytes > file->left) return NULL;
    file->next += (size_t)bytes;
    file->left -= (size_t)bytes;
    return taken;
}

static hrtf_status read_header(cursor *file, header *head) {
    const uint32_t one = 1;
    const unsigned char *data = file->next;
    const size_t bytes = file->left;
    if (*(const unsigned char *)&one != 1) return HRTF_ERROR_BYTE_ORDER;
    if (bytes < sizeof MAGIC || memcmp(data, MAGIC, sizeof MAGIC)) return HRTF_ERROR_NOT_PACKED;
    if (!take(file, sizeof *head)) return HRTF_ERROR_SIZE;
    memcpy(head, data, sizeof *head);
    if (head->version > FORMAT_VERSION) return HRTF_ERROR_VERSION;
    if (head->file_bytes != bytes) return HRTF_ERROR_SIZE;
    return HRTF_OK;
}

static int is_positive(float value) { return is_finite(value) && value > 0; }

static int is_usable(const header *head) {
    const int has_time_base = head->bins == head->taps / 2 + 1 && is_positive(head->sample_rate);
    return head->version > 0 && head->is_compact <= 1 && head->axes <= HRTF_AXES_GODOT &&
           (head->weight_bytes == 2 || head->weight_bytes == 4) && head->bins <= MOST_BINS &&
           head->bands >= 1 && head->bands <= head->bins && head->credit_bytes >= 1 &&
           (head->taps ? has_time_base : head->sample_rate == 0) &&
           (head->is_compact ? head->bands == 1 : is_positive(head->blend_width)) &&
           is_finite(head->lead_seconds) && is_finite(head->removed_delay_seconds) &&
           is_positive(head->gain);
}

/* One block holds the model, its bands and its tables. */
static size_t block_bytes(const header *head, transform *inverse) {
    const size_t transform_floats =
        head->taps ? hrtf_plan_transform(inverse, head->taps, hrtf_best_kernel(0)->lanes) : 0;
    return sizeof(hrtf_model) + head->bands * sizeof(band) + 2 * CACHE_LINE +
           (2 * padded(head->bins) + transform_floats) * sizeof(float);
}

/* NULL if the memory is too small. */
static hrtf_model *lay_out(const header *head, void *memory, size_t memory_bytes) {
    transform inverse = {0};
    const size_t bin_floats = padded(head->bins), needed = block_bytes(head, &inverse);
    if (!memory || memory_bytes < needed) return NULL;
    hrtf_model *model = (hrtf_model *)(void *)next_cache_line(memset(memory, 0, needed));
    model->batch_kernel = hrtf_best_kernel(0);
    model->lone_kernel = hrtf_best_kernel(head->weight_bytes == 2);
    model->bands = (band *)(model + 1);
    model->frequencies_hz = next_cache_line(model->bands + head->bands);
    model->bin_gains = model->frequencies_hz + bin_floats;
    if (head->taps) hrtf_fill_transform(&inverse, model->bin_gains + bin_floats);
    model->inverse = inverse;
    return model;
}

static void describe(hrtf_model *model, const header *head) {
    model->info.bins = head->bins;
    model->info.taps = head->taps;
    model->info.sample_rate = head->sample_rate;
    model->info.frequencies_hz = model->frequencies_hz;
    model->info.axes = (hrtf_axes)head->axes;
    model->info.gain = head->gain;
    model->info.removed_delay_seconds = head->removed_delay_seconds;
    model->info.instruction_set = model->batch_kernel->instruction_set;
    model->is_compact = (int)head->is_compact;
    model->lead_seconds = head->lead_seconds;
    model->blend_width = head->blend_width;
    model->band_count = head->bands;
    /* A vector that begins at the last bin reaches past it. */
    model->envelope_floats = padded(4 * model->info.bins) + VECTOR;
}

static int read_bins(cursor *file, float *values, size_t bins) {
    const unsigned char *stored = take(file, bins * sizeof(float));
    if (!stored) return 0;
    memcpy(values, stored, bins * sizeof(float));
    for (size_t bin = 0; bin < bins; bin++)
        if (!is_finite(values[bin]) || values[bin] < 0) return 0;
    return 1;
}

/* Completes `net`, whose kind is set, and takes the weights of `copies` like it. */
static int read_network(cursor *file, hrtf_model *model, network *net, const shape *stored,
                        size_t outputs, size_t copies) {
    uint64_t bytes = 0;
    if (stored->hidden_layers > MOST_HIDDEN_LAYERS) return 0;
    net->layers = stored->hidden_layers + 1;
    net->sizes[0] = 3;
    for (size_t layer = 0; layer < stored->hidden_layers; layer++) {
        if (stored->widths[layer] < 1 || stored->widths[layer] > MOST_WIDTH) return 0;
        net->sizes[layer + 1] = stored->widths[layer];
        const size_t floats = output_vectors(net, layer) * VECTOR;
        if (floats > model->hidden_floats) model->hidden_floats = floats;
    }
    net->sizes[net->layers] = outputs;
    for (size_t layer = 0; layer < net->layers; layer++)
        bytes += (uint64_t)(1 + net->sizes[layer]) * output_vectors(net, layer) * VECTOR *
                 (net->is_half ? 2 : 4);
    net->bytes = (size_t)bytes;
    net->weights = take(file, bytes * copies);
    return net->weights != NULL;
}

static int read_weights(cursor *file, hrtf_model *model, const unsigned char *shapes, int is_half) {
    size_t bins_left = model->info.bins;
    shape stored;
    memcpy(&stored, shapes, sizeof stored);
    if (!read_network(file, model, &model->delay, &stored, 2, 1)) return 0;
    for (size_t index = 0; index < model->band_count; index++) {
        band *run = &model->bands[index];
        memcpy(&stored, shapes + (1 + index) * sizeof stored, sizeof stored);
        if (stored.bins < 1 || stored.bins > bins_left) return 0;
        bins_left -= stored.bins;
        run->bins = stored.bins;
        run->first.is_group = !model->is_compact;
        run->first.is_half = is_half;
        const size_t outputs = model->is_compact ? 4 * run->bins : 1;
        const size_t copies = model->is_compact ? 1 : 2 * vectors_for(4 * run->bins);
        if (!read_network(file, model, &run->first, &stored, outputs, copies)) return 0;
    }
    return bins_left == 0 && file->left == 0;
}

/* It follows the credit's text, in files that have it. */
static void read_distance(hrtf_model *model, const unsigned char *credit, size_t bytes) {
    const size_t text_bytes = strlen((const char *)credit) + 1;
    float metres = 0;
    if (bytes - text_bytes > sizeof metres) memcpy(&metres, credit + text_bytes, sizeof metres);
    const int is_possible = is_finite(metres) && metres >= NEAREST_MEASUREMENT_METRES;
    model->info.distance_metres = is_possible ? metres : 0;
}

static int read_body(cursor *file, hrtf_model *model, const header *head) {
    const unsigned char *shapes = take(file, (1 + head->bands) * sizeof(shape));
    if (!shapes || !read_bins(file, model->frequencies_hz, head->bins) ||
        !read_bins(file, model->bin_gains, head->bins))
        return 0;
    const unsigned char *credit = take(file, head->credit_bytes);
    if (!credit || credit[head->credit_bytes - 1] != 0) return 0;
    model->info.credit = (const char *)credit;
    read_distance(model, credit, head->credit_bytes);
    const size_t offset = head->file_bytes - file->left;
    return take(file, (0 - offset) % CACHE_LINE) &&
           read_weights(file, model, shapes, head->weight_bytes == 2);
}

/* By the exponent, which lies in the last two bytes of a half and of a float. */
static int are_finite(const unsigned char *weights, const unsigned char *end, int is_half) {
    const unsigned exponent = is_half ? 0x7c00 : 0x7f80, size = is_half ? 2 : 4;
    for (; weights < end; weights += size)
        if (((weights[size - 2] | (unsigned)weights[size - 1] << 8) & exponent) == exponent)
            return 0;
    return 1;
}

size_t hrtf_model_bytes(const void *data, size_t bytes) {
    cursor file = {data, bytes};
    header head;
    transform unused;
    return data && read_header(&file, &head) == HRTF_OK && is_usable(&head)
               ? block_bytes(&head, &unused)
               : 0;
}

hrtf_status hrtf_open_in(const void *data, size_t bytes, void *memory, size_t memory_bytes,
                         hrtf_model **opened) {
    const unsigned char *start = data;
    cursor file = {start, bytes};
    header head;
    if (opened) *opened = NULL;
    if (!opened || !data) return HRTF_ERROR_ARGUMENT;
    const hrtf_status status = read_header(&file, &head);
    if (status != HRTF_OK) return status;
    if (head.checksum != hrtf_crc32(start + CHECKSUM_FROM, bytes - CHECKSUM_FROM))
        return HRTF_ERROR_CHECKSUM;
    if (!is_usable(&head)) return HRTF_ERROR_MALFORMED;
    hrtf_model *model = lay_out(&head, memory, memory_bytes);
    if (!model) return HRTF_ERROR_MEMORY;
    describe(model, &head);
    if (!read_body(&file, model, &head)) return HRTF_ERROR_MALFORMED;
    const network *envelope = &model->bands->first;
    if (!are_finite(model->delay.weights, envelope->weights, 0) ||
        !are_finite(envelope->weights, start + bytes, envelope->is_half))
        return HRTF_ERROR_WEIGHTS;
    *opened = model;
    return HRTF_OK;
}

const hrtf_info *hrtf_model_info(const hrtf_model *model) { return model ? &model->info : NULL; }
