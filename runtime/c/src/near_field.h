/* What a source's distance does to each ear, as hrtf_runtime/near_field.py defines it.
 * docs/distance.md gives the method. */
#ifndef HRTF_NEAR_FIELD_H
#define HRTF_NEAR_FIELD_H

#define NEAREST_MEASUREMENT_METRES 0.147f

enum { NEAR_BANDS = 3 }; /* below, between and above two first-order low-pass filters */

/* The rigid sphere that stands for a model's head. */
typedef struct {
    float radius_metres;
    float own_nearness;                /* the radius over the measurements' distance */
    float innermost_metres;            /* from here a source fades to the centre */
    float edges[NEAR_BANDS - 1];       /* of the bands, in radians a second */
} sphere;

typedef struct {
    float gains[2][NEAR_BANDS], later_seconds[2];
    float inside; /* the share of the front's filter and delay, from 0 to 1 at the centre */
} near_change;

/* `cone_seconds` is the mean delay between the ears, 45 degrees to each side of the median plane.
 * `own_metres` is the measurements' distance, or 0 for far away. */
sphere hrtf_sphere_with(float cone_seconds, float own_metres);

/* For a unit direction with this component to the left. `effect`, from 0 to 1, scales it. */
void hrtf_near_change(const sphere *head, float leftward, float metres, float effect,
                      near_change *change);

static inline float moved_delay(const near_change *change, int ear, float seconds,
                                float front_seconds) {
    seconds += change->later_seconds[ear];
    return seconds + change->inside * (front_seconds - seconds);
}

#endif
