/* A renderer's sizes, its memory and its latency. */
#include <math.h>

#include "renderer.h"

enum {
    MOST_SOURCES = 65536,
    MOST_RESPONSE_FRAMES = 65536,
    /* Up to here a filter for each source takes less time and memory than a compact model's buses.
     */
    FEW_SOURCES = 4,
    PROBES = 400
};

#define LEAST_RATE 8000.0f
#define MOST_RATE 384000.0f
#define LATENCY_SECONDS 1e-3f
#define LEAD_IN_SECONDS 0.42e-3f
#define QUANTUM_SECONDS 0.34e-3f
#define STEP_SECONDS 5.5e-3f /* rounded to a power of two in frames, as in Python */
#define FADE_SECONDS 5e-3f
#define RAMP_SECONDS 10e-3f

static size_t power_of_two(size_t at_least) {
    size_t power = 4;
    while (power < at_least) power *= 2;
    return power;
}

static hrtf_status take_settings(hrtf_renderer *r, const hrtf_renderer_settings *given) {
    hrtf_renderer_settings *s = &r->settings;
    if (!given) return HRTF_ERROR_ARGUMENT;
    *s = *given;
    if (s->model) {
        if (!s->model->info.taps) return HRTF_ERROR_NO_TAPS;
        s->filter_taps = s->model->info.taps;
        s->filter_rate = s->model->info.sample_rate;
    }
    if (!is_finite(s->sample_rate) || s->sample_rate < LEAST_RATE || s->sample_rate > MOST_RATE ||
        s->sources < 1 || s->sources > MOST_SOURCES || s->most_frames < 1 ||
        !is_finite(s->filter_rate) || s->filter_rate < 1 || s->filter_taps > MOST_RESPONSE_FRAMES)
        return HRTF_ERROR_SETTINGS;
    const float frames = (float)s->filter_taps * (s->sample_rate / s->filter_rate);
    return frames >= 1 && frames <= MOST_RESPONSE_FRAMES ? HRTF_OK : HRTF_ERROR_SETTINGS;
}

static void choose_sizes(hrtf_renderer *r) {
    const hrtf_renderer_settings *s = &r->settings;
    const float rate = s->sample_rate, period = (float)s->filter_taps * (rate / s->filter_rate);
    r->kernel = hrtf_best_render_kernel();
    r->bins = s->filter_taps / 2 + 1;
    if (s->model && s->model->is_compact && s->sources > FEW_SOURCES)
        r->buses = rounded_up(1 + feature_count(s->model), r->kernel->lanes);
    r->control_count = EARS + (r->buses ? r->buses + BAND_GAINS : 0);
    r->chunk = smaller(s->sources, CHUNK);

    r->lead_in = larger(1, smaller((size_t)(LEAD_IN_SECONDS * rate), (size_t)period / 4));
    r->response_frames = rate == s->filter_rate ? s->filter_taps : (size_t)period + 1 + r->lead_in;
    r->quantum = (size_t)(QUANTUM_SECONDS * rate);
    r->longest_step = power_of_two((size_t)(STEP_SECONDS * rate * 0.70711f));
    const size_t wanted = smaller(r->longest_step, larger(s->most_frames, r->quantum));
    r->fft_size = power_of_two(r->response_frames + rounded_up(wanted, TILE) - 1);
    r->longest_piece =
        smaller(r->longest_step, (r->fft_size - r->response_frames + 1) / TILE * TILE);
    r->resampler.bins = smaller(r->bins, (size_t)(period / 2) + 1);
    r->resampler.size = power_of_two(2 * r->resampler.bins + r->response_frames - 2);
    r->root_count = larger(r->fft_size, r->resampler.size);

    r->fade_frames = (size_t)(FADE_SECONDS * rate);
    r->ramp_frames = (size_t)(RAMP_SECONDS * rate);
    const size_t delays = larger((size_t)period, (size_t)(LONG_DELAY_SECONDS * rate)) + 1;
    r->most_delay = (float)(delays + (size_t)(LATENCY_SECONDS * rate) + SINC_LOOKAHEAD);
    r->history = padded((size_t)r->most_delay + SINC_TAPS);
    /* A sound's end is rendered at once: its fade, and all that is still in its line. */
    const size_t ending = r->quantum + r->fade_frames + r->history;
    r->line_frames = r->history + larger(r->longest_piece, ending) + TILE * r->kernel->lanes;
    r->output_frames = ending + r->fft_size;
}

static void *reserve_bytes(arena *memory, uint64_t bytes) {
    return reserve(memory, (bytes + sizeof(float) - 1) / sizeof(float));
}

static void lay_out_voices(hrtf_renderer *r, arena *memory) {
    const uint64_t sources = r->settings.sources, line = padded(r->line_frames);
    const size_t controls = TERMS * r->control_count, brought = r->settings.model ? 0 : 4 * r->bins;
    r->voices = reserve_bytes(memory, sources * sizeof(voice));
    r->slots = reserve_bytes(memory, sources * sizeof(voice *));
    float *all_lines = reserve(memory, sources * line);
    float *all_controls = reserve(memory, sources * controls);
    float *all_brought = reserve(memory, sources * brought);
    const size_t past = r->buses ? BAND_GAINS * r->kernel->lanes : 0;
    float *all_pasts = reserve(memory, sources * past);
    for (size_t source = 0; memory->base && source < sources; source++) {
        voice *v = &r->voices[source];
        v->line = all_lines + source * line;
        v->controls = all_controls + source * controls;
        v->brought.values = brought ? all_brought + source * brought : NULL;
        v->range.past = all_pasts + source * past;
        v->wanted_gain = 1;
        if (r->settings.model)
            memcpy(v->aim, hrtf_front(r->settings.model->info.axes), sizeof v->aim);
    }
}

/* Returns the bytes needed. With no base, it only measures. */
static uint64_t lay_out(hrtf_renderer *r, arena memory) {
    const hrtf_model *model = r->settings.model;
    const uint64_t lanes = r->kernel->lanes, buses = r->buses, chunk = r->chunk;
    const uint64_t slots = rounded_up(r->settings.sources, r->kernel->lanes);
    reserve_bytes(&memory, sizeof *r);
    lay_out_voices(r, &memory);
    r->sinc = reserve(&memory, SINC_PHASES * SINC_ROW);
    r->roots = reserve(&memory, r->root_count / 4 * 3 * 2);
    r->resampler.before = reserve(&memory, 2 * r->resampler.bins);
    r->resampler.spectrum = reserve(&memory, 2 * r->resampler.size);
    r->resampler.after = reserve(&memory, 2 * r->response_frames);
    r->filters = reserve(&memory, (buses ? buses : TERMS * slots) * 2 * r->fft_size);
    r->no_goals = reserve(&memory, r->control_count);
    r->output = reserve(&memory, EARS * r->output_frames);
    r->shares = reserve(&memory, r->longest_piece + MOST_LANES);
    r->tile_shares = reserve(&memory, padded(r->longest_piece / TILE) + 1);
    r->delayed = reserve(&memory, chunk * EARS * r->longest_piece);
    r->channels = reserve(&memory, (buses ? buses : lanes) * 2 * r->longest_piece);
    r->cubics = reserve(&memory, buses * chunk * TERMS);
    r->points = reserve(&memory, lanes * 2 * r->root_count);
    r->sums = reserve(&memory, lanes * 2 * r->fft_size);
    if (model) {
        const uint64_t spectra = (buses ? lanes : chunk) * 4 * r->bins;
        const uint64_t features = buses ? chunk * padded(feature_count(model)) : 0;
        r->answers = reserve(&memory, spectra > features ? spectra : features);
        r->near.low_passes = reserve(&memory, buses ? 0 : (NEAR_BANDS - 1) * 2 * r->bins);
        r->near.rows = reserve(&memory, buses ? (2 * NEAR_BANDS - 1) * band_row_floats(r) : 0);
        r->near.front = reserve(&memory, buses ? padded(feature_count(model)) : 4 * r->bins);
        void *scratch = reserve_bytes(&memory, hrtf_scratch_bytes(model, r->chunk));
        hrtf_lay_out_scratch(model, r->chunk, scratch, &r->query);
    }
    return memory.used * sizeof(float) + CACHE_LINE;
}

/* How many frames below zero the model's delay goes, on a spiral over the sphere, and one more. */
static size_t frames_early(const hrtf_renderer *r) {
    float least = 0, delays[EARS];
    if (!r->settings.model) return 0;
    for (int probe = 0; probe < PROBES; probe++) {
        const float z = (float)(2 * probe + 1) / PROBES - 1, radius = sqrtf(1 - z * z);
        const float around = 6.2831853f * (float)(probe * 233 % 610) / 610;
        const float direction[3] = {radius * cosf(around), radius * sinf(around), z};
        const request asked = {.count = 1, .delays_seconds = delays};
        hrtf_answer(r->settings.model, direction, asked, &r->query);
        for (int ear = 0; ear < EARS; ear++)
            if (tidy(delays[ear]) < least) least = delays[ear];
    }
    if (least < -LATENCY_SECONDS) least = -LATENCY_SECONDS;
    return (size_t)(1.99f - least * r->settings.sample_rate);
}

/* Rendering ahead gets what the filters, the sinc and negative delays leave of the latency. */
static void share_latency(hrtf_renderer *r) {
    const size_t allowed = (size_t)(r->settings.sample_rate / 1000);
    const size_t fixed = r->lead_in + SINC_LOOKAHEAD, spare = allowed > fixed ? allowed - fixed : 0;
    const size_t early = smaller(frames_early(r), spare);
    r->quantum = smaller(r->quantum, 1 + spare - early);
    r->least_delay = (float)(SINC_LOOKAHEAD + r->quantum - 1);
    r->zero_delay = SINC_LOOKAHEAD + r->quantum - 1 + early;
}

static void fill_buses(hrtf_renderer *r) {
    const hrtf_model *model = r->settings.model;
    const size_t lanes = r->kernel->lanes, floats = 2 * lanes * r->fft_size;
    const ramp unity = steady(1);
    for (size_t first = 0; first < r->buses; first += lanes) {
        filter rows[MOST_LANES] = {{NULL, 0}};
        for (size_t lane = 0; lane < lanes && first + lane <= feature_count(model); lane++) {
            float *spectra = rows[lane].values = r->answers + lane * 4 * r->bins;
            /* The layer's first row is its bias, whose bus is the last. */
            const size_t row = (first + lane + 1) % (feature_count(model) + 1);
            model->batch_kernel->last_layer_row(model, row, &r->query, spectra);
            r->kernel->admit(spectra, spectra, 4 * r->bins, &unity);
        }
        r->kernel->design(r, rows);
        memcpy(r->filters + first / lanes * floats, r->points, floats * sizeof(float));
    }
}

static hrtf_status plan(hrtf_renderer *r, const hrtf_renderer_settings *settings, size_t *bytes) {
    memset(r, 0, sizeof *r);
    const hrtf_status status = take_settings(r, settings);
    if (status != HRTF_OK) return status;
    choose_sizes(r);
    const uint64_t needed = lay_out(r, (arena){NULL, 0});
    *bytes = (size_t)needed;
    return *bytes == needed ? HRTF_OK : HRTF_ERROR_MEMORY;
}

size_t hrtf_renderer_bytes(const hrtf_renderer_settings *settings) {
    hrtf_renderer planned;
    size_t bytes;
    return plan(&planned, settings, &bytes) == HRTF_OK ? bytes : 0;
}

hrtf_status hrtf_renderer_open_in(const hrtf_renderer_settings *settings, void *memory,
                                  size_t memory_bytes, hrtf_renderer **opened) {
    hrtf_renderer planned;
    size_t bytes;
    if (!opened) return HRTF_ERROR_ARGUMENT;
    *opened = NULL;
    const hrtf_status status = plan(&planned, settings, &bytes);
    if (status != HRTF_OK) return status;
    if (!memory || memory_bytes < bytes) return HRTF_ERROR_MEMORY;
    /* Writing every page now also spares the audio thread their faults. */
    float *base = next_cache_line(memset(memory, 0, bytes));
    hrtf_renderer *r = (hrtf_renderer *)(void *)base;
    *r = planned;
    lay_out(r, (arena){base, 0});
    share_latency(r);
    hrtf_fill_tables(r);
    fill_buses(r);
    hrtf_prepare_distances(r);
    for (int axis = 0; axis < 3; axis++) r->rotation[axis][axis] = 1;
    r->step_frames = r->step_done = 1;
    *opened = r;
    return HRTF_OK;
}

size_t hrtf_renderer_latency(const hrtf_renderer *r) { return r ? r->zero_delay + r->lead_in : 0; }

size_t hrtf_renderer_tail(const hrtf_renderer *r) {
    return r ? r->fade_frames + r->history + r->response_frames : 0;
}
