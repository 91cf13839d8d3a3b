/* One block: which sounds end and start, then the input through the lines, piece by piece. */
#include "renderer.h"

static float step_share(const hrtf_renderer *r) {
    return (float)r->step_done / (float)r->step_frames;
}

/* How many of its past frames a source's ears have still to read. */
static size_t reach(const hrtf_renderer *r, const voice *v) {
    const float s = step_share(r);
    float longest = r->least_delay, p[TERMS];
    for (size_t ear = 0; ear < EARS; ear++) {
        as_powers(r, v, ear, p);
        const float delay = p[0] + s * (p[1] + s * (p[2] + s * p[3]));
        if (delay > longest) longest = delay < r->most_delay ? delay : r->most_delay;
    }
    const size_t ringing = v->range.steps ? r->near.settling_frames : 0;
    return smaller((size_t)longest + SINC_TAPS / 2 + 1 + ringing, r->history);
}

static int has_run_dry(const hrtf_renderer *r, const voice *v) {
    if (v->line[r->history - 1] != 0) return 0;
    const size_t frames = reach(r, v);
    return !r->kernel->has_sound(v->line + r->history - frames, frames);
}

int hrtf_renderer_is_sounding(const hrtf_renderer *r, size_t source) {
    if (!r || source >= r->settings.sources) return 0;
    const voice *v = &r->voices[source];
    return v->is_awake && !v->is_stopped && !has_run_dry(r, v);
}

/* Renders all that is left of the sounds that end here, which frees their sources at once. */
static void finish_sounds(hrtf_renderer *r, const float *const *inputs) {
    size_t frames = 0;
    for (size_t slot = 0; slot < r->awake; slot++) {
        voice *v = r->slots[slot];
        const int is_dry = has_run_dry(r, v);
        v->is_ending = !is_dry && (v->is_stopped || !inputs[v - r->voices]);
        v->is_awake = !is_dry && !v->is_ending;
        if (!v->is_ending) continue;
        float *next = v->line + r->history;
        memset(next, 0, (r->line_frames - r->history) * sizeof(float));
        if (v->is_stopped) hrtf_fade_out(next, r->history, r->fade_frames);
        frames = larger(frames, reach(r, v) + (v->is_stopped ? r->fade_frames : 0));
    }
    if (!frames) return;
    for (size_t done = r->ahead; done < frames; done += r->longest_piece)
        r->kernel->mix(
            r, (piece){smaller(frames - done, r->longest_piece), done, step_share(r), 0, 1});
}

/* A muted sound has no slot either, so only the input tells whether one is in mid-wave. */
static unsigned char zeros_needed_after(const voice *v, const float *input, size_t frames) {
    if (!input) return 0;
    for (size_t zeros = 0; zeros < smaller(frames, SINC_TAPS); zeros++)
        if (tidy(input[frames - 1 - zeros]) != 0) return (unsigned char)(SINC_TAPS - zeros);
    return (unsigned char)(v->zeros_needed - smaller(frames, v->zeros_needed));
}

static void set_level(const hrtf_renderer *r, voice *v, const float *input, size_t frames) {
    range *way = &v->range;
    const int has_loss = way->reference_metres > 0 && way->metres > way->reference_metres;
    const float wanted =
        has_loss ? tidy(v->wanted_gain * (way->reference_metres / way->metres)) : v->wanted_gain;
    if (v->is_stopped) v->zeros_needed = 0;
    if (input && !v->is_awake && !v->zeros_needed) v->gain = steady(v->fades_in ? 0 : wanted);
    v->zeros_needed = zeros_needed_after(v, input, frames);
    v->is_stopped = 0;
    /* A loss changes with every block, so its ramp outlasts the block, or it would make stairs. */
    const int glides = has_loss && way->last_gain == v->wanted_gain;
    way->last_gain = v->wanted_gain;
    if (input && v->gain.goal != wanted)
        hrtf_ramp_to(&v->gain, wanted, larger(r->ramp_frames, glides ? 2 * frames : 0));
}

static void pass_time(ramp *gain, size_t frames) {
    gain->frames_left -= smaller(frames, gain->frames_left);
}

static void move_filter(const hrtf_renderer *r, size_t from, size_t to) {
    const size_t lanes = r->kernel->lanes, floats = TERMS * 2 * r->fft_size * lanes;
    const float *source = r->filters + from / lanes * floats + from % lanes;
    float *target = r->filters + to / lanes * floats + to % lanes;
    for (size_t i = 0; i < floats; i += lanes) target[i] = source[i];
}

/* Fills the free slots from the end, so that the work follows the number of sounds. */
static void close_gaps(hrtf_renderer *r) {
    for (size_t slot = 0; slot < r->awake; slot++) {
        while (r->awake > slot && !r->slots[r->awake - 1]) r->awake--;
        if (slot == r->awake || r->slots[slot]) continue;
        r->slots[slot] = r->slots[--r->awake];
        if (!r->buses) move_filter(r, r->awake, slot);
    }
}

static void start_sounds(hrtf_renderer *r, const float *const *inputs, size_t frames) {
    size_t free_slot = 0, started = 0;
    for (size_t slot = 0; slot < r->awake; slot++)
        if (!r->slots[slot]->is_awake) r->slots[slot] = NULL;
    for (size_t source = 0; source < r->settings.sources; source++) {
        voice *v = &r->voices[source];
        set_level(r, v, inputs[source], frames);
        if (v->is_awake || !inputs[source]) continue;
        const int is_muted = v->gain.goal == 0 && !v->gain.frames_left;
        if (is_muted || !r->kernel->has_sound(inputs[source], frames)) {
            pass_time(&v->gain, frames);
            continue;
        }
        while (free_slot < r->awake && r->slots[free_slot]) free_slot++;
        r->slots[free_slot] = v;
        r->awake = larger(r->awake, free_slot + 1);
        memset(v->line, 0, r->history * sizeof(float));
        v->is_awake = 1;
        v->is_placed = v->fades_in = 0;
        started++;
    }
    close_gaps(r);
    if (started) hrtf_place_new_sounds(r);
}

static void take_input(const hrtf_renderer *r, const float *const *inputs, size_t first,
                       size_t frames) {
    for (size_t slot = 0; slot < r->awake; slot++) {
        voice *v = r->slots[slot];
        r->kernel->admit(v->line + r->history, inputs[v - r->voices] + first, frames, &v->gain);
        pass_time(&v->gain, frames);
    }
}

/* Tiny blocks share a piece, which is rendered ahead. */
static piece next_piece(hrtf_renderer *r, size_t frames_left, size_t block_frames) {
    if (r->step_done == r->step_frames) hrtf_begin_step(r, frames_left, block_frames);
    const size_t most = smaller(r->step_frames - r->step_done, r->longest_piece);
    const size_t frames = smaller(most, larger(frames_left, r->quantum));
    const float per_frame = 1 / (float)r->step_frames;
    const piece part = {frames, 0, (float)(r->step_done + 1) * per_frame, per_frame, 0};
    r->step_done += frames;
    return part;
}

static void give_output(const hrtf_renderer *r, float *output, float *to, size_t frames) {
    const size_t kept = r->output_frames - frames;
    memcpy(to, output, frames * sizeof(float));
    memmove(output, output + frames, kept * sizeof(float));
    memset(output + kept, 0, frames * sizeof(float));
}

hrtf_status hrtf_renderer_process(hrtf_renderer *r, const float *const *inputs, size_t frames,
                                  float *left, float *right) {
    if (!r || (frames && (!inputs || !left || !right))) return HRTF_ERROR_ARGUMENT;
    if (frames > r->settings.most_frames) return HRTF_ERROR_FRAMES;
    if (!frames) return HRTF_OK;
    finish_sounds(r, inputs);
    start_sounds(r, inputs, frames);
    for (size_t done = 0, now; done < frames; done += now) {
        piece part = {0};
        if (!r->ahead) part = next_piece(r, frames - done, frames);
        r->ahead += part.frames;
        now = smaller(r->ahead, frames - done);
        take_input(r, inputs, done, now);
        if (part.frames && r->awake) r->kernel->mix(r, part);
        for (size_t slot = 0; slot < r->awake; slot++)
            memmove(r->slots[slot]->line, r->slots[slot]->line + now, r->history * sizeof(float));
        give_output(r, r->output, left + done, now);
        give_output(r, r->output + r->output_frames, right + done, now);
        r->ahead -= now;
    }
    return HRTF_OK;
}
