/* The size of a model's head, and the gains and delays of a source near it. */
#include <math.h>

#include "model.h"

#define SPEED_OF_SOUND 343.0f
#define TYPICAL_RADIUS_METRES 0.0875f
#define LEAST_RADIUS_METRES 0.05f
#define MOST_RADIUS_METRES 0.11f
#define NO_HEAD_METRES 0.02f
#define MOST_NEARNESS 0.75f

enum { POWERS = 6, ROWS = NEAR_BANDS + 1, CONE = 4 };

/* [nearness to the 1 and 2][cosine to 0 ... 5][the bands' log gains, and the delay in radii] */
static const float POLYNOMIALS[2][POWERS][ROWS] = {
    {{0.024f, -0.408f, -1.047f, 0.498f},
     {0.523f, 0.146f, 2.092f, 0.003f},
     {0.067f, 0.104f, 0.888f, -0.278f},
     {0.088f, 0.084f, -2.227f, -0.479f},
     {-0.107f, 0.032f, -0.425f, 0.015f},
     {-0.124f, -0.101f, 0.767f, 0.229f}},
    {{-0.276f, -0.329f, -1.142f, 0.03f},
     {-0.24f, 0.172f, -1.167f, -0.029f},
     {-0.037f, 0.197f, 1.152f, 0.472f},
     {-0.118f, -0.346f, 2.505f, 0.703f},
     {0.377f, 0.014f, -0.425f, -0.45f},
     {0.384f, 0.322f, -0.955f, -0.686f}}};

/* By Woodworth's formula. */
static float implied_radius(float cone_seconds) {
    const float radius = cone_seconds * SPEED_OF_SOUND / (0.78539816f + 0.70710678f);
    if (!is_finite(radius) || radius < NO_HEAD_METRES) return TYPICAL_RADIUS_METRES;
    if (radius < LEAST_RADIUS_METRES) return LEAST_RADIUS_METRES;
    return radius < MOST_RADIUS_METRES ? radius : MOST_RADIUS_METRES;
}

sphere hrtf_sphere_with(float cone_seconds, float own_metres) {
    const float radius = implied_radius(cone_seconds), edge = SPEED_OF_SOUND / radius;
    const float own_nearness = own_metres ? radius / own_metres : 0;
    return (sphere){radius, own_nearness, radius / MOST_NEARNESS, {edge, 10 * edge}};
}

sphere hrtf_sphere_of(const hrtf_model *model, const workspace *work) {
    static const float around[CONE][2] = {{1, 0}, {0, 1}, {-1, 0}, {0, -1}};
    float sum = 0, delays[2];
    const request asked = {.count = 1, .delays_seconds = delays};
    for (int i = 0; i < 2 * CONE; i++) {
        const float side = i < CONE ? 1.0f : -1.0f, *across = around[i % CONE];
        work->units[0] = 0.70710678f * across[0];
        work->units[1] = 0.70710678f * side;
        work->units[2] = 0.70710678f * across[1];
        model->lone_kernel->answer(model, &asked, work);
        sum += side * (delays[1] - delays[0]);
    }
    return hrtf_sphere_with(sum / (2 * CONE), model->info.distance_metres);
}

void hrtf_near_change(const sphere *head, float leftward, float metres, float effect,
                      near_change *change) {
    const float outer = metres > head->innermost_metres ? metres : head->innermost_metres;
    const float own = head->own_nearness, asked = outer < 1e6f ? head->radius_metres / outer : 0;
    const float t = own + effect * (asked - own), linear = t - own, square = t * t - own * own;
    change->inside = metres < outer ? 1 - metres / outer : 0;
    float rows[2][ROWS] = {{0}};
    for (int power = POWERS; power--;)
        for (int row = 0; row < ROWS; row++) {
            const float term =
                linear * POLYNOMIALS[0][power][row] + square * POLYNOMIALS[1][power][row];
            rows[0][row] = term + rows[0][row] * leftward;
            rows[1][row] = term - rows[1][row] * leftward;
        }
    for (int ear = 0; ear < 2; ear++) {
        const float cosine = ear ? -leftward : leftward;
        const float spreading = sqrtf((1 + own * (own - 2 * cosine)) / (1 + t * (t - 2 * cosine)));
        for (int band = 0; band < NEAR_BANDS; band++) {
            const float gain = spreading * expf(rows[ear][band]);
            change->gains[ear][band] = gain + change->inside * (1 - gain);
        }
        change->later_seconds[ear] = rows[ear][NEAR_BANDS] * head->radius_metres / SPEED_OF_SOUND;
    }
}
