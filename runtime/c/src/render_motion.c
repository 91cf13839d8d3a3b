/* The steps, and the cubics that take each sounding source's delays and filter through them. */
#include <math.h>

#include "renderer.h"

/* For filters that the caller brings, in frames per frame: a head's delay at 10 turns a second. */
#define MOST_DELAY_SLOPE 0.025f

static const change KEEP = {.carry = 1, .keep = 1}, PLACE = {.take = 1}, HALT = {.follow = 1};

/* What becomes of a chunk of slots. The model is asked for those that have a goal, in order. */
typedef struct {
    change controls[CHUNK], filters[CHUNK];
    float directions[CHUNK][3], closeness[CHUNK]; /* of the filters' goals */
} orders;

static int has_goal(const change *c) { return c->take != 0 || c->pace != 0; }

static change toward(const hrtf_renderer *r, float take) {
    return (change){.take = take, .follow = 1, .pace = take / (float)r->step_frames, .trend = 1};
}

/* Two steps to one goal, along the parabola through it and the last two steps' ends. */
static change first_of_two(const hrtf_renderer *r) {
    const float frames = (float)r->step_frames;
    return (change){
        .carry = 1 / 3.0f, .pace = 1 / (3 * frames), .drift = frames, .follow = 1, .trend = 1};
}

static change second_of_two(const hrtf_renderer *r) {
    return (change){
        .carry = -1, .bend = 2, .drift = (float)r->step_frames, .follow = 1, .trend = 1};
}

static int wants_to_move(const hrtf_renderer *r, const voice *v) {
    float goal[3];
    if (!r->settings.model) return v->has_news;
    hrtf_find_goal(r, v, goal);
    return goal[0] != v->heading[0] || goal[1] != v->heading[1] || goal[2] != v->heading[2] ||
           v->path.is_estimated || v->range.closeness != v->range.wanted;
}

static float line_delay(const hrtf_renderer *r, const voice *v, float seconds) {
    /* Responses have no lead-in, and get the same latency from the line. */
    const size_t zero = r->zero_delay + (v->brought.is_responses ? r->lead_in : 0);
    const float frames = (float)zero + tidy(seconds) * r->settings.sample_rate;
    return frames < r->least_delay  ? r->least_delay
           : frames > r->most_delay ? r->most_delay
                                    : frames;
}

/* How much of the way to a brought filter this step goes. */
static float approach(const hrtf_renderer *r, voice *v, float share) {
    const float most = MOST_DELAY_SLOPE * (float)r->step_frames;
    for (int ear = 0; ear < EARS; ear++) {
        const float gap = fabsf(line_delay(r, v, v->brought_delays[ear]) - v->controls[ear]);
        if (share * gap > most) share = most / gap;
    }
    v->has_news = share < 1;
    return share;
}

static void place(const hrtf_renderer *r, voice *v, orders *o, size_t i) {
    if (r->settings.model) hrtf_find_goal(r, v, v->heading);
    hrtf_approach(r, v, 0);
    o->closeness[i] = v->range.closeness;
    memcpy(o->directions[i], v->heading, sizeof v->heading);
    o->controls[i] = o->filters[i] = PLACE;
    v->is_placed = 1;
    v->motion = STILL;
    v->has_news = v->fast_steps = v->path.is_ahead = v->path.is_estimated = 0;
}

static void advance(const hrtf_renderer *r, size_t slot, float share, orders *o, size_t i) {
    const hrtf_model *model = r->settings.model;
    voice *v = r->slots[slot];
    float from[3];
    if (v->fast_steps) v->fast_steps--;
    const int moves = wants_to_move(r, v);
    if (v->range.steps || v->range.closeness != v->range.wanted) hrtf_approach(r, v, share);
    if (!moves) {
        if (v->motion != STILL) o->controls[i] = o->filters[i] = HALT;
        v->motion = v->motion == MOVING ? HALTING : STILL;
        return;
    }
    memcpy(from, v->heading, sizeof from);
    if (model) hrtf_travel(r, v, share);
    memcpy(o->directions[i], v->heading, sizeof v->heading);
    o->controls[i] = o->filters[i] = toward(r, model ? 1 : approach(r, v, share));
    question asked =
        model && !model->is_compact ? hrtf_look_ahead(r, v, slot, from) : ASK_FOR_THIS_STEP;
    if (v->range.steps && !hrtf_keeps_its_course(r, v)) {
        asked = ASK_FOR_THIS_STEP;
        v->path.is_ahead = v->path.is_estimated = 0;
    }
    o->closeness[i] = v->range.closeness + (asked == ASK_FOR_THE_NEXT ? v->range.velocity : 0);
    if (asked == ASK_NOTHING) o->filters[i] = second_of_two(r);
    if (asked == ASK_FOR_THE_NEXT) {
        o->filters[i] = first_of_two(r);
        memcpy(o->directions[i], v->path.expected, sizeof v->path.expected);
    }
    v->motion = MOVING;
}

/* Controls are only ever placed, moved to a goal or halted, which needs few of the factors. */
static void steer_controls(const hrtf_renderer *r, const voice *v, size_t first, size_t count,
                           const float *restrict goals, change c) {
    float *restrict end = v->controls + first, *restrict leaving = end + r->control_count;
    float *restrict mean = leaving + r->control_count, *restrict arriving = mean + r->control_count;
    for (size_t i = 0; i < count; i++) {
        const float slope = c.pace * (goals[i] - end[i]);
        leaving[i] = c.follow * arriving[i];
        arriving[i] = c.trend * (1.5f * slope - 0.5f * mean[i]);
        mean[i] = slope;
        end[i] = (1 - c.take) * end[i] + c.take * goals[i];
    }
}

/* Changes the model's delays and features, or NULL, by the source's distance. */
static void steer_distance(const hrtf_renderer *r, const voice *v, change c, float *seconds,
                        float *features) {
    near_change near;
    hrtf_change_of(r, v->heading, v->range.closeness, &near);
    for (int ear = 0; ear < EARS; ear++)
        seconds[ear] = moved_delay(&near, ear, seconds[ear], r->near.front_seconds[ear]);
    if (!features) return;
    steer_controls(r, v, band_gains_at(r), BAND_GAINS, (const float *)near.gains, c);
    hrtf_toward_front(r, features, feature_count(r->settings.model), near.inside);
}

static void steer_all_controls(const hrtf_renderer *r, voice *const *voices, size_t count,
                               const change *changes) {
    const hrtf_model *model = r->settings.model;
    const size_t features = r->buses ? feature_count(model) : 0;
    float directions[CHUNK][3], delays_seconds[CHUNK][EARS];
    request asked = {.delays_seconds = *delays_seconds, .features = features ? r->answers : NULL};
    for (size_t i = 0; model && i < count; i++)
        if (has_goal(&changes[i]))
            memcpy(directions[asked.count++], voices[i]->heading, sizeof *directions);
    if (asked.count) hrtf_answer(model, *directions, asked, &r->query);
    for (size_t i = 0, row = 0; i < count; i++) {
        const voice *v = voices[i];
        if (!has_goal(&changes[i])) {
            if (!changes[i].keep) steer_controls(r, v, 0, r->control_count, r->no_goals, HALT);
            continue;
        }
        if (v->range.steps)
            steer_distance(r, v, changes[i], delays_seconds[row],
                           features ? r->answers + row * padded(features) : NULL);
        const float *seconds = model ? delays_seconds[row] : v->brought_delays;
        const float delays[EARS] = {line_delay(r, v, seconds[0]), line_delay(r, v, seconds[1])};
        steer_controls(r, v, 0, EARS, delays, changes[i]);
        if (features) {
            const float bias = 1;
            steer_controls(r, v, EARS, features, r->answers + row * padded(features), changes[i]);
            steer_controls(r, v, EARS + features, 1, &bias, changes[i]);
        }
        row++;
    }
}

static void steer_filters(const hrtf_renderer *r, size_t first_slot, size_t count, orders *o) {
    const hrtf_model *model = r->settings.model;
    const size_t lanes = r->kernel->lanes;
    const ramp unity = steady(1);
    filter goals[CHUNK] = {{NULL, 0}};
    request asked = {.split_delay = 1, .spectra = r->answers};
    for (size_t i = 0; i < count; i++) {
        if (!has_goal(&o->filters[i])) continue;
        goals[i] = r->slots[first_slot + i]->brought;
        if (!model) continue;
        goals[i].values = r->answers + asked.count * 4 * r->bins;
        memmove(o->directions[asked.count++], o->directions[i], sizeof *o->directions);
    }
    if (asked.count) hrtf_answer(model, *o->directions, asked, &r->query);
    for (size_t i = 0, row = 0; model && i < count; row += goals[i++].values != NULL) {
        near_change near;
        if (!goals[i].values || !r->slots[first_slot + i]->range.steps) continue;
        hrtf_change_of(r, o->directions[row], o->closeness[i], &near);
        hrtf_move_spectra(r, &near, goals[i].values);
    }
    r->kernel->admit(r->answers, r->answers, asked.count * 4 * r->bins, &unity);
    for (size_t first = 0; first < count; first += lanes) {
        int any_goal = 0, any_change = 0;
        for (size_t i = first; i < first + lanes; i++) {
            any_goal |= goals[i].values != NULL;
            any_change |= !o->filters[i].keep;
        }
        /* Without a goal, `points` holds something finite that no lane takes. */
        if (any_goal) r->kernel->design(r, goals + first);
        if (any_change) r->kernel->steer(r, (first_slot + first) / lanes, o->filters + first);
    }
}

/* With a share of 0, it places the new sounds and leaves the others alone. */
static void steer_all(hrtf_renderer *r, float share) {
    for (size_t first = 0; first < r->awake; first += CHUNK) {
        const size_t count = smaller(r->awake - first, CHUNK);
        voice *const *voices = r->slots + first;
        orders o;
        for (size_t i = 0; i < CHUNK; i++) o.controls[i] = o.filters[i] = KEEP;
        for (size_t i = 0; i < count; i++)
            if (share > 0)
                advance(r, first + i, share, &o, i);
            else if (!voices[i]->is_placed)
                place(r, voices[i], &o, i);
        steer_all_controls(r, voices, count, o.controls);
        if (!r->buses) steer_filters(r, first, count, &o);
    }
}

void hrtf_place_new_sounds(hrtf_renderer *r) { steer_all(r, 0); }

void hrtf_begin_step(hrtf_renderer *r, size_t frames_left, size_t block_frames) {
    const size_t shortest = r->longest_step / 2 + 1;
    size_t frames = frames_left;
    for (size_t slot = 0; slot < r->awake && frames < shortest; slot++)
        /* Too short to be smooth, so it runs on to the end of a later block of this size. */
        if (r->slots[slot]->motion == MOVING || wants_to_move(r, r->slots[slot]))
            frames += rounded_up(shortest - frames, block_frames);
    frames = larger(frames, r->quantum);
    r->step_frames = frames / ((frames - 1) / r->longest_step + 1);
    r->step_done = 0;
    r->steps++;
    steer_all(r, (float)r->step_frames / (float)frames);
}
