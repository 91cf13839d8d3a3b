/* A source's way to its distance, and the filters and delays that follow from it. */
#include <math.h>

#include "renderer.h"

/* Distances move in closeness, 1 / (metres + OFFSET), with which the sound changes about evenly. */
#define OFFSET_METRES 0.1f
#define MOST_CLOSENESS_A_SECOND 200.0f
/* A source beyond the measurements is played as measured, unless those were nearer than this. */
#define MEASURED_NEAR_METRES 1.0f
/* For measurements beyond FAR, what little distance does fades out on the way there. */
#define FADE_FROM_METRES 2.0f
#define FAR_METRES 4.0f
/* How far from the steady course a step's closeness may be, for a filter that looks ahead. */
#define MOST_SURPRISE 0.004f

enum { SETTLING_STEPS = 4 }; /* after which the bands' gains are at rest */

static float closeness_of(float metres) { return tidy(1 / (metres + OFFSET_METRES)); }

static int was_measured_near(const hrtf_renderer *r) {
    const float own = r->settings.model->info.distance_metres;
    return own && own < MEASURED_NEAR_METRES;
}

static int was_measured_far(const hrtf_renderer *r) {
    const float own = r->settings.model->info.distance_metres;
    return !own || own > FAR_METRES;
}

static void fill_low_passes(const hrtf_renderer *r) {
    const hrtf_info *info = &r->settings.model->info;
    for (size_t bin = 0; bin < r->bins; bin++) {
        const float angle = 3.14159265f * (float)bin / (float)info->taps;
        const float above = 2 * info->sample_rate * sinf(angle);
        for (size_t edge = 0; edge < NEAR_BANDS - 1; edge++) {
            const float corner = r->near.head.edges[edge] * cosf(angle);
            const float scale = corner / (corner * corner + above * above);
            r->near.low_passes[(edge * r->bins + bin) * 2] = tidy(scale * corner);
            r->near.low_passes[(edge * r->bins + bin) * 2 + 1] = tidy(-scale * above);
        }
    }
}

void hrtf_prepare_distances(hrtf_renderer *r) {
    const hrtf_model *model = r->settings.model;
    if (!model) return;
    near_state *near = &r->near;
    near->head = hrtf_sphere_of(model, &r->query);
    near->neutral = closeness_of(was_measured_far(r) ? FAR_METRES : model->info.distance_metres);
    request asked = {.count = 1, .split_delay = 1, .delays_seconds = near->front_seconds};
    if (r->buses) {
        for (int edge = 0; edge < NEAR_BANDS - 1; edge++)
            near->shares[edge] = 1 / (1 + 2 * r->settings.sample_rate / near->head.edges[edge]);
        near->settling_frames = (size_t)(8 * r->settings.sample_rate / near->head.edges[0]);
        asked.features = near->front;
    } else {
        fill_low_passes(r);
        asked.spectra = near->front;
    }
    hrtf_answer(model, hrtf_front(model->info.axes), asked, &r->query);
    for (size_t source = 0; source < r->settings.sources; source++)
        r->voices[source].range.closeness = r->voices[source].range.wanted = near->neutral;
}

void hrtf_want_distance(const hrtf_renderer *r, voice *v, float metres) {
    const float closeness = closeness_of(metres);
    const int is_far = closeness < r->near.neutral && !was_measured_near(r);
    v->range.wanted = is_far ? r->near.neutral : closeness;
}

/* With gains of 1 the bands add up to the signal, so their filters may start from silence. */
static void start_bands(const hrtf_renderer *r, voice *v) {
    for (size_t term = 0; term < TERMS; term++)
        for (size_t i = 0; i < BAND_GAINS; i++)
            v->controls[term * r->control_count + band_gains_at(r) + i] = term == END;
    memset(v->range.past, 0, BAND_GAINS * r->kernel->lanes * sizeof(float));
}

void hrtf_approach(const hrtf_renderer *r, voice *v, float share) {
    range *way = &v->range;
    const float most = MOST_CLOSENESS_A_SECOND * (float)r->step_frames / r->settings.sample_rate;
    const float from = way->closeness, move = share * (way->wanted - from);
    if (share == 0 || (share == 1 && fabsf(move) <= most) || fabsf(move) < 1e-5f)
        way->closeness = way->wanted;
    else
        way->closeness += move > most ? most : move < -most ? -most : move;
    const float velocity = share == 0 ? 0 : way->closeness - from;
    way->acceleration = velocity - way->velocity;
    way->velocity = velocity;
    if (share == 0) way->steps = 0;
    if (way->closeness == r->near.neutral) {
        way->steps -= way->steps > 0;
        return;
    }
    if (!way->steps && r->buses) start_bands(r, v);
    way->steps = SETTLING_STEPS;
}

static float metres_of(float closeness) {
    const float metres = 1 / (closeness > 1e-9f ? closeness : 1e-9f) - OFFSET_METRES;
    return metres > 0 ? metres : 0;
}

int hrtf_keeps_its_course(const hrtf_renderer *r, const voice *v) {
    return fabsf(v->range.acceleration) < MOST_SURPRISE &&
           metres_of(v->range.closeness + v->range.velocity) > r->near.head.innermost_metres;
}

void hrtf_change_of(const hrtf_renderer *r, const float *heading, float closeness,
                    near_change *change) {
    const float metres = metres_of(closeness);
    const float fade = (FAR_METRES - metres) / (FAR_METRES - FADE_FROM_METRES);
    const float effect = !was_measured_far(r) || fade > 1 ? 1 : fade > 0 ? fade : 0;
    const float leftward = hrtf_leftward(r->settings.model->info.axes, heading);
    hrtf_near_change(&r->near.head, leftward, metres, effect, change);
}

void hrtf_toward_front(const hrtf_renderer *r, float *values, size_t count, float inside) {
    for (size_t i = 0; inside > 0 && i < count; i++)
        values[i] += inside * (r->near.front[i] - values[i]);
}

void hrtf_move_spectra(const hrtf_renderer *r, const near_change *change, float *restrict spectra) {
    const size_t floats = 2 * r->bins;
    const float *restrict low = r->near.low_passes, *restrict middle = low + floats;
    hrtf_toward_front(r, spectra, EARS * floats, change->inside);
    for (size_t ear = 0; ear < EARS; ear++, spectra += floats) {
        const float *gains = change->gains[ear], high = gains[2];
        const float of_low = gains[0] - gains[1], of_middle = gains[1] - high;
        for (size_t i = 0; i < floats; i += 2) {
            const float real = high + of_low * low[i] + of_middle * middle[i];
            const float imaginary = of_low * low[i + 1] + of_middle * middle[i + 1];
            const float a = spectra[i], b = spectra[i + 1];
            spectra[i] = a * real - b * imaginary;
            spectra[i + 1] = a * imaginary + b * real;
        }
    }
}
