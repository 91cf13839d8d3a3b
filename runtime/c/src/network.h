/* Running a network, or a group of 16, on some directions.
 *
 * Every sum is taken in the same order whatever the tile, so a direction's result does not depend
 * on the batch that it is in. */
#ifndef HRTF_NETWORK_H
#define HRTF_NETWORK_H

#include "functions.h"
#include "model.h"

/* One panel of one layer. Strides are in floats, from one direction to the next. */
typedef struct {
    const unsigned char *weights;
    size_t inputs;
    const float *in;
    float *out;
    size_t in_stride, out_stride;
} panel;

/* What a tile is compiled for. */
typedef struct {
    int rows, parts, vectors;
    int is_half;
    int by_lane; /* each lane has inputs of its own, where otherwise all lanes share them */
} tiling;

INLINE lanes load_weights(const unsigned char *row, int index, int is_half) {
    return is_half ? load_half(row + 2 * index) : load(row + 4 * index);
}

/* Adds one input's products to the sums of vectors `into` and up. */
INLINE void add_input(lanes sums[ROWS][PANEL][PARTS], int into, const panel *p, const tiling t,
                      int first, size_t input) {
    const size_t value_bytes = t.is_half ? 2 : 4;
    const size_t row_bytes = (size_t)t.vectors * VECTOR * value_bytes;
    const unsigned char *weights = p->weights + (1 + input) * row_bytes + first * value_bytes;
    EACH(part, t.parts) {
        lanes x[ROWS];
        EACH(row, ROWS) x[row] = spread(0);
        EACH(row, t.rows) {
            const float *in = p->in + (size_t)row * p->in_stride;
            x[row] =
                t.by_lane ? fetch(in + input * VECTOR + first + part * LANES) : spread(in[input]);
        }
        EACH(v, t.vectors) {
            const lanes weight = load_weights(weights, v * VECTOR + part * LANES, t.is_half);
            EACH(row, t.rows)
                sums[row][into + v][part] = plus_product(sums[row][into + v][part], weight, x[row]);
        }
    }
}

/* The outputs in `parts` registers of each vector, from lane `first`. */
INLINE void run_tile(const panel *p, const tiling t, int first) {
    const panel local = *p; /* so that no store seems to change it */
    lanes sums[ROWS][PANEL][PARTS];
    size_t input = 0;
    EACH(v, PANEL) EACH(part, t.parts) EACH(row, t.rows)
        sums[row][v][part] = v < t.vectors
            ? load_weights(p->weights, first + v * VECTOR + part * LANES, t.is_half)
            : spread(0);
    if (t.vectors == 1) {
        /* A lone sum would wait for each addition, so four take turns. */
        for (; input + PANEL <= local.inputs; input += PANEL)
            EACH(turn, PANEL) add_input(sums, turn, &local, t, first, input + (size_t)turn);
        EACH(row, t.rows) EACH(part, t.parts)
            sums[row][0][part] = plus(plus(sums[row][0][part], sums[row][1][part]),
                                      plus(sums[row][2][part], sums[row][3][part]));
    }
    for (; input < local.inputs; input++) add_input(sums, 0, &local, t, first, input);
    EACH(row, t.rows) EACH(v, t.vectors) EACH(part, t.parts)
        store(local.out + (size_t)row * local.out_stride + first + v * VECTOR + part * LANES,
              sums[row][v][part]);
}

INLINE void run_panel(const panel *p, tiling t, int vectors) {
    t.vectors = vectors;
    for (int first = 0; first < VECTOR; first += t.parts * LANES) run_tile(p, t, first);
}

static void apply_tanh(float *values, size_t count) {
    for (size_t i = 0; i < count; i += LANES) store(values + i, tanh_of(fetch(values + i)));
}

INLINE void run_layer(panel *p, tiling t, size_t vectors, int by_lane) {
    t.by_lane = by_lane;
    while (vectors) {
        const size_t now = smaller(vectors, PANEL);
        switch (now) {
        case 1: run_panel(p, t, 1); break;
        case 2: run_panel(p, t, 2); break;
        case 3: run_panel(p, t, 3); break;
        default: run_panel(p, t, PANEL);
        }
        p->weights += (1 + p->inputs) * now * VECTOR * (t.is_half ? 2 : 4);
        p->out += now * VECTOR;
        vectors -= now;
    }
}

/* Where a network's directions come from, and where its results go. */
typedef struct {
    const float *units; /* [count][VECTOR] */
    size_t count;
    float *out;
    size_t out_stride;
    float *const *hidden;
} batch;

INLINE void run_rows(const network *net, const unsigned char *weights, const batch *all, size_t row,
                     tiling t) {
    panel p = {.weights = weights, .in = all->units + row * VECTOR, .in_stride = VECTOR};
    for (size_t layer = 0; layer < net->layers; layer++) {
        const int is_hidden = layer + 1 < net->layers;
        const size_t vectors = output_vectors(net, layer);
        float *const out = is_hidden ? all->hidden[layer % 2] : all->out + row * all->out_stride;
        p.out = out;
        p.out_stride = is_hidden ? vectors * VECTOR : all->out_stride;
        p.inputs = net->sizes[layer];
        if (net->is_group && layer > 0)
            run_layer(&p, t, vectors, 1);
        else
            run_layer(&p, t, vectors, 0);
        if (is_hidden) apply_tanh(out, (size_t)t.rows * p.out_stride);
        p.in = out;
        p.in_stride = p.out_stride;
    }
}

INLINE void run_batch(const network *net, const unsigned char *weights, const batch *all,
                      int is_half) {
    const tiling many = {.rows = ROWS, .parts = 1, .is_half = is_half};
    const tiling one = {.rows = 1, .parts = PARTS, .is_half = is_half};
    size_t row = 0;
    if (ROWS > 1)
        for (; row + ROWS <= all->count; row += ROWS) run_rows(net, weights, all, row, many);
    for (; row < all->count; row++) run_rows(net, weights, all, row, one);
}

/* `copy` counts the networks of this shape that lie before the one wanted. */
static void run_network(const network *net, size_t copy, const batch *all) {
    if (net->is_half)
        run_batch(net, net->weights + copy * net->bytes, all, 1);
    else
        run_batch(net, net->weights + copy * net->bytes, all, 0);
}

#endif
