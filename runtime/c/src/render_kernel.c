/* The renderer's arithmetic: gains and the mix. This file and the headers that only it
 * includes are compiled once for each instruction set. */
#include "render_bands.h"
#include "render_filters.h"
#include "render_lines.h"

/* The gains into the buses follow their cubics in straight lines, which halves the work. The lines'
 * error is under -70 dB if they have this many frames, or a tile's for a source that is fast. */
enum { STRAIGHT = 32 };

/* Each term's part in a cubic, in rising powers of the share of the step; for a slope, per frame.
 */
static const float WEIGHTS[TERMS][TERMS] = {
    {1, 0, 0, 0}, {0, 1, -2, 1}, {-1, 0, 3, -2}, {0, 0, -1, 1}};

static void admit(float *to, const float *from, size_t count, const ramp *gain) {
    const ramp g = *gain;
    const int ramped = (int)smaller(count, g.frames_left), left = (int)g.frames_left - 1;
    for (int i = 0; i < ramped; i++) {
        const float u = (float)(left - i) * g.per_frame;
        to[i] = tidy(tidy(from[i]) * (g.goal + u * u * (g.square + g.cube * u)));
    }
    for (size_t i = (size_t)ramped; i < count; i++) to[i] = tidy(tidy(from[i]) * g.goal);
}

static int has_sound(const float *samples, size_t count) {
    int found = 0;
    for (size_t i = 0; i < count; i++) found |= tidy(samples[i]) != 0;
    return found;
}

static int takes_part(const voice *v, piece part) { return !part.only_ending || v->is_ending; }

/* Adds `count` delayed sources to one group of buses, for a tile that is `into` its line. */
INLINE void feed_tile(float *buses, const float *delayed, const lanes *lines, size_t count,
                      lanes into) {
    lanes left[TILE], right[TILE];
    EACH(i, TILE) {
        left[i] = fetch(buses + i * POINT);
        right[i] = fetch(buses + i * POINT + LANES);
    }
    PARTLY_UNROLLED
    for (size_t column = 0; column < count; column++, lines += 2, delayed += EARS * TILE) {
        const lanes slope = lines[1];
        lanes gain = plus_product(lines[0], into, slope);
        EACH(i, TILE) {
            left[i] = plus_product(left[i], gain, spread(delayed[i]));
            right[i] = plus_product(right[i], gain, spread(delayed[TILE + i]));
            gain = plus(gain, slope);
        }
    }
    EACH(i, TILE) put(buses, (size_t)i, (point){left[i], right[i]});
}

/* Adds `count` columns of `delayed`, from `first_column`, in lines of `straight` frames. */
static void feed_buses(const hrtf_renderer *r, size_t group, piece part, size_t first_column,
                       size_t count, size_t straight) {
    float *buses = r->channels + group * r->longest_piece * POINT;
    const float *delayed = r->delayed + first_column * EARS * TILE;
    const lanes *cubics = (lanes *)(void *)r->cubics + (group * r->chunk + first_column) * TERMS;
    const lanes per_frame = spread(1 / (float)straight);
    lanes lines[CHUNK][2], ends[CHUNK];
    for (size_t column = 0; column < count; column++)
        ends[column] = cubic_at(cubics + column * TERMS, spread(part.share));
    for (size_t first = 0; count && first < part.frames; first += straight) {
        const size_t frames = smaller(straight, part.frames - first);
        const lanes share = spread(part.share + (float)(first + straight) * part.share_per_frame);
        for (size_t column = 0; column < count; column++) {
            const lanes start = ends[column], end = cubic_at(cubics + column * TERMS, share);
            lines[column][0] = start;
            lines[column][1] = times(minus(end, start), per_frame);
            ends[column] = end;
        }
        for (size_t frame = first; frame < first + frames; frame += TILE)
            feed_tile(buses + frame * POINT, delayed + frame * r->chunk * EARS, *lines, count,
                      spread((float)(int)(frame - first)));
    }
}

/* For a group with the bias's bus alone, into which every gain is 1. */
static void feed_bias(const hrtf_renderer *r, size_t group, piece part, size_t count) {
    float *bus = r->channels + group * r->longest_piece * POINT;
    for (size_t first = 0; first < part.frames; first += TILE, bus += TILE * POINT) {
        const float *delayed = r->delayed + first * r->chunk * EARS;
        /* Two tiles fill the widest register. */
        float sums[2 * EARS * TILE] = {0};
        size_t column = 0;
        for (; column + 2 <= count; column += 2, delayed += 2 * EARS * TILE)
            for (int i = 0; i < 2 * EARS * TILE; i += LANES)
                store(sums + i, plus(fetch(sums + i), fetch(delayed + i)));
        for (int i = 0; i < EARS * TILE; i++)
            bus[i % TILE * POINT + i / TILE * LANES] +=
                sums[i] + sums[EARS * TILE + i] + (column < count ? delayed[i] : 0);
    }
}

/* As `as_powers`, for all of a source's gains into the buses. */
static void expand_gains(const hrtf_renderer *r, const voice *v, size_t column) {
    const lanes frames = spread((float)r->step_frames);
    for (size_t bus = 0; bus < r->buses; bus += LANES) {
        const float *terms = v->controls + EARS + bus;
        float *powers = r->cubics + (bus * r->chunk + column * LANES) * TERMS;
        const lanes leaving = times(frames, fetch(terms + LEAVING * r->control_count));
        const lanes mean = times(frames, fetch(terms + MEAN * r->control_count));
        const lanes arriving = times(frames, fetch(terms + ARRIVING * r->control_count));
        const lanes cube = minus_product(plus(leaving, arriving), spread(2), mean);
        store(powers, minus(fetch(terms), mean));
        store(powers + LANES, leaving);
        store(powers + 2 * LANES, minus(minus(mean, leaving), cube));
        store(powers + 3 * LANES, cube);
    }
}

/* Gives the chunk's fast sources, or its others, the columns from `column`. Returns the next. */
static size_t read_chunk(const hrtf_renderer *r, size_t first_slot, piece part, int fast,
                         size_t column) {
    for (size_t slot = first_slot; slot < smaller(first_slot + CHUNK, r->awake); slot++) {
        const voice *v = r->slots[slot];
        if (!takes_part(v, part) || (v->fast_steps > 0) != fast) continue;
        (v->range.steps ? read_near_line : read_line)(r, v, part, column);
        expand_gains(r, v, column++);
    }
    return column;
}

static void mix_through_buses(const hrtf_renderer *r, piece part) {
    const size_t groups = r->buses / LANES, group_floats = r->longest_piece * POINT;
    const size_t features = feature_count(r->settings.model);
    for (size_t group = 0; group < groups; group++)
        clear_points(r->channels + group * group_floats, 0, rounded_up(part.frames, TILE));
    for (size_t first = 0; first < r->awake; first += CHUNK) {
        const size_t slow = read_chunk(r, first, part, 0, 0);
        const size_t count = read_chunk(r, first, part, 1, slow);
        for (size_t group = 0; count && group < groups; group++) {
            if (group * LANES == features) {
                feed_bias(r, group, part, count);
                continue;
            }
            feed_buses(r, group, part, 0, slow, STRAIGHT);
            feed_buses(r, group, part, slow, count - slow, TILE);
        }
    }
    for (size_t group = 0; group < groups; group++) {
        transform_signal(r, r->channels + group * group_floats, part.frames, WEIGHTS[END]);
        convolve(r, r->filters + group * r->fft_size * POINT);
    }
}

/* Returns how many terms the group's filters need: none, the value alone, or all. */
static size_t read_group(const hrtf_renderer *r, size_t first_slot, piece part) {
    size_t terms = 0;
    for (size_t lane = 0; lane < smaller(LANES, r->awake - first_slot); lane++) {
        const voice *v = r->slots[first_slot + lane];
        if (!takes_part(v, part)) continue;
        if (!terms) clear_points(r->channels, 0, rounded_up(part.frames, TILE));
        terms = larger(terms, v->motion == STILL ? 1 : TERMS);
        read_line(r, v, part, 0);
        for (size_t first = 0; first < part.frames; first += TILE) {
            const float *tile = r->delayed + first * r->chunk * EARS;
            EACH(i, TILE) set_lane(r->channels, first + (size_t)i, lane, tile[i], tile[TILE + i]);
        }
    }
    return terms;
}

/* A filter that follows a cubic is four fixed ones, each given the signal times its weight. */
static void mix_one_by_one(const hrtf_renderer *r, piece part) {
    const size_t floats = r->fft_size * POINT;
    for (size_t first = 0; first < r->awake; first += LANES) {
        const size_t terms = read_group(r, first, part);
        for (size_t term = 0; term < terms; term++) {
            const float scale = term == END ? 1 : (float)r->step_frames;
            float weights[TERMS];
            for (size_t i = 0; i < TERMS; i++) weights[i] = scale * WEIGHTS[term][i];
            transform_signal(r, r->channels, part.frames, weights);
            convolve(r, r->filters + (first / LANES * TERMS + term) * floats);
        }
    }
}

static void mix(const hrtf_renderer *r, piece part) {
    for (int frame = 0; frame < (int)padded(part.frames); frame++)
        r->shares[frame] = part.share + (float)frame * part.share_per_frame;
    for (int tile = 0; tile <= (int)padded((part.frames + TILE - 1) / TILE); tile++)
        r->tile_shares[tile] = part.share + (float)(tile * TILE) * part.share_per_frame;
    clear_points(r->sums, 0, r->fft_size);
    (r->buses ? mix_through_buses : mix_one_by_one)(r, part);
    add_to_output(r, part);
}

const render_kernel KERNEL_NAME(hrtf_render) = {LANES,  admit, has_sound, forward,
                                                design, steer, mix};
