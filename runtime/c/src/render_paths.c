/* The way that a source takes to its goal, and where it is likely to be next. */
#include <math.h>

#include "renderer.h"

/* Any faster, and the change of delay is heard as a chirp. */
#define MOST_RADIANS_PER_SECOND (10 * 6.2831853f)
#define FAST_SHARE 0.15f /* of that */

/* Limits on looking ahead. Short steps are smoother than long ones, and have more to lose by it.
 * The last two are shares of the distance covered in a step. */
#define MOST_RADIANS_A_LONG_STEP 0.04f
#define MOST_RADIANS_A_SHORT_STEP 0.012f
#define MOST_ACCELERATION 0.1f
#define MOST_SURPRISE 0.02f

const float *hrtf_front(hrtf_axes axes) {
    static const float fronts[4][3] = {{1, 0, 0}, {0, 0, 1}, {1, 0, 0}, {0, 0, -1}};
    return fronts[axes];
}

static float dot(const float *a, const float *b) { return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]; }

void hrtf_find_goal(const hrtf_renderer *r, const voice *v, float *goal) {
    for (int axis = 0; axis < 3; axis++)
        goal[axis] = tidy(v->aim[0] * r->rotation[0][axis] + v->aim[1] * r->rotation[1][axis] +
                          v->aim[2] * r->rotation[2][axis]);
    if (dot(goal, goal) == 0)
        memcpy(goal, hrtf_front(r->settings.model->info.axes), 3 * sizeof(float));
}

/* Every way leads to the opposite direction. Keep level, where heads are best measured. */
static void level_way(hrtf_axes axes, const float *from, float *way) {
    const int across = axes == HRTF_AXES_UNITY || axes == HRTF_AXES_GODOT ? 2 : 1;
    const float leftward = axes == HRTF_AXES_SOFA || axes == HRTF_AXES_UNITY ? 1.0f : -1.0f;
    way[0] = -leftward * from[across];
    way[across] = leftward * from[0];
    way[3 - across] = 0;
    if (dot(way, way) < 1e-8f) memcpy(way, hrtf_front(axes), 3 * sizeof(float));
}

void hrtf_travel(const hrtf_renderer *r, voice *v, float share) {
    const float most = MOST_RADIANS_PER_SECOND * (float)r->step_frames / r->settings.sample_rate;
    float goal[3], way[3];
    hrtf_find_goal(r, v, goal);
    const float cosine = dot(goal, v->heading);
    for (int axis = 0; axis < 3; axis++) way[axis] = goal[axis] - cosine * v->heading[axis];
    const float sine = sqrtf(dot(way, way));
    if (cosine < 0 || share * sine > FAST_SHARE * most) v->fast_steps = 3;
    if (cosine > 0 && sine < (share == 1 ? 0.9f * most : 1e-6f)) {
        memcpy(v->heading, goal, sizeof goal);
        return;
    }
    const float angle = atan2f(sine, cosine), turn = share * angle < most ? share * angle : most;
    if (cosine < 0 && sine < 1e-5f) level_way(r->settings.model->info.axes, v->heading, way);
    hrtf_normalise(way, 3);
    const float along = cosf(turn), aside = sinf(turn);
    for (int axis = 0; axis < 3; axis++)
        v->heading[axis] = tidy(along * v->heading[axis] + aside * way[axis]);
    hrtf_normalise(v->heading, 3);
    if (turn == angle) memcpy(v->heading, goal, sizeof goal);
}

static float distance(const float *a, const float *b) {
    const float gap[3] = {tidy(a[0] - b[0]), tidy(a[1] - b[1]), tidy(a[2] - b[2])};
    return sqrtf(dot(gap, gap));
}

/* A bank's two halves meet near the median plane, where its filters change too fast to guess. */
static int is_clear_of_the_blend(const hrtf_model *model, const float *heading, float radians) {
    const hrtf_axes axes = model->info.axes;
    const float sideways = heading[axes == HRTF_AXES_UNITY || axes == HRTF_AXES_GODOT ? 0 : 1];
    return fabsf(sideways) > model->blend_width + radians;
}

/* A bank's query costs more than all the rest, so a source in slow and steady motion has one for
 * every two steps. Chunks take turns, which evens out the load. */
question hrtf_look_ahead(const hrtf_renderer *r, voice *v, size_t slot, const float *from) {
    const course last = v->path;
    course *next = &v->path;
    for (int axis = 0; axis < 3; axis++) {
        next->velocity[axis] = tidy(v->heading[axis] - from[axis]);
        next->expected[axis] = v->heading[axis] + 2 * next->velocity[axis] - last.velocity[axis];
    }
    next->step_frames = r->step_frames;
    next->is_ahead = next->is_estimated = 0;
    if (v->motion != MOVING || last.step_frames != r->step_frames) return ASK_FOR_THIS_STEP;
    const float speed = distance(v->heading, from);
    if (last.is_ahead) {
        next->is_estimated = distance(v->heading, last.expected) < MOST_SURPRISE * speed;
        return next->is_estimated ? ASK_NOTHING : ASK_FOR_THIS_STEP;
    }
    const int is_long = 4 * r->step_frames > 3 * r->longest_step;
    next->is_ahead = next->is_estimated =
        (r->steps + slot / CHUNK) % 2 &&
        speed < (is_long ? MOST_RADIANS_A_LONG_STEP : MOST_RADIANS_A_SHORT_STEP) &&
        distance(next->velocity, last.velocity) < MOST_ACCELERATION * speed &&
        is_clear_of_the_blend(r->settings.model, v->heading, 2 * speed);
    return next->is_ahead ? ASK_FOR_THE_NEXT : ASK_FOR_THIS_STEP;
}
