/* Clusters as a union-find forest. A node is a site, or a run of sites.
 *
 * A parent never has a higher number than its child. So one pass upwards hands each root's new state
 * down its tree, and one pass downwards sums a tree into its root, both without branches.
 */
#ifndef LATTICEMC_FOREST_H
#define LATTICEMC_FOREST_H

#include <math.h>

#include "latticemc/kernels/random.h"

typedef struct {
    uint32_t *parent;
    int32_t *charge; /* how many more spins a node has in state 0 if it takes colour 0 */
    uint8_t *colour;
    int64_t nodes;
} Forest;

INLINE void plant(Forest *forest, int64_t nodes) {
    uint32_t *parent = forest->parent;
    forest->nodes = nodes;
    for (int64_t node = 0; node < nodes; node++) parent[node] = node;
}

/* Two blind steps reach almost every root, and spare the loop's mispredicted exits. */
INLINE uint32_t find_root(uint32_t *parent, uint32_t node) {
    node = parent[parent[node]];
    while (RARELY(parent[node] != node)) node = parent[node] = parent[parent[node]];
    return node;
}

INLINE void join(uint32_t *parent, uint32_t a, uint32_t b) {
    uint32_t one = find_root(parent, a), other = find_root(parent, b);
    uint32_t root = one < other ? one : other;
    parent[one ^ other ^ root] = parent[a] = parent[b] = root;
}

/* Move each tree's charge to its root, and return the sum of the squares of those totals. */
INLINE double total_charges(const Forest *forest) {
    const uint32_t *restrict parent = forest->parent;
    int32_t *restrict charge = forest->charge;
    int64_t squares = 0;
    for (int64_t node = forest->nodes - 1; node >= 0; node--) {
        int64_t own = charge[node], kept = own & -(int64_t)(parent[node] == node);
        squares += kept * kept;
        charge[parent[node]] += own - kept;
    }
    return squares;
}

INLINE void total_into_roots(const Forest *forest, double *values) {
    for (int64_t node = forest->nodes - 1; node >= 0; node--)
        if (forest->parent[node] != node) values[forest->parent[node]] += values[node];
}

INLINE void colour_evenly(const Forest *forest, uint64_t q, Stream *stream) {
    const uint32_t *restrict parent = forest->parent;
    uint8_t *restrict colour = forest->colour;
    const int64_t nodes = forest->nodes;
    uint32_t draws[1024] ALIGNED;
    if (q & (q - 1)) {
        for (int64_t first = 0; first < nodes; first += 1024) {
            const int64_t count = nodes - first < 1024 ? nodes - first : 1024;
            fill_random(stream, draws, whole_blocks(4 * count));
            for (int64_t k = 0; k < count; k++) colour[first + k] = draws[k] * q >> 32;
        }
    } else {
        fill_random(stream, colour, whole_blocks(nodes));
        for (int64_t node = 0; node < nodes; node++) colour[node] &= q - 1;
    }
    for (int64_t node = 0; node < nodes; node++) colour[node] = colour[parent[node]];
}

/* Heat bath for each cluster: colour 0 has the weight exp(strength × charge). If the field differs
 * among the nodes, `pulls` holds charge × field, summed into each root, and replaces the charge. */
INLINE void colour_in_field(const Forest *forest, int q, double strength, const double *pulls,
                            Stream *stream) {
    for (int64_t node = 0; node < forest->nodes; node++) {
        uint8_t *colour = forest->colour + node;
        if (forest->parent[node] != node) {
            *colour = forest->colour[forest->parent[node]];
        } else {
            double pull = pulls ? pulls[node] : forest->charge[node];
            double others = (q - 1) * (pull ? exp(-strength * pull) : 1);
            int is_zero = random_uniform(stream->scalar) * (1 + others) < 1;
            *colour = is_zero ? 0 : 1 + random_below(stream->scalar, q - 1);
        }
    }
}

#endif
