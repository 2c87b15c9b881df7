/* Potts spins with many states, of which at most a few differ from the rest: those of the neighbours,
 * and state 0 in a field. All others weigh 1, so a place on the ring of weights is found by counting.
 *
 * Suwa-Todo turns that ring by the largest weight, and heat bath takes any place on it. Metropolis needs
 * two weights. Nothing depends on q, and a vector of doubles holds a site in each lane.
 */
#ifndef LATTICEMC_SPARSE_H
#define LATTICEMC_SPARSE_H

#include "latticemc/kernels/random.h"
#include "latticemc/spins/discrete/local/layout.h"

#define MOST_SPECIAL 13
#define DOUBLES (VECTOR / 8)

enum { BY_METROPOLIS, BY_HEAT_BATH, BY_SUWA_TODO };

typedef double f64v __attribute__((vector_size(VECTOR)));
typedef int64_t i64v __attribute__((vector_size(VECTOR)));

typedef struct {
    const uint8_t *states[MOST_SPECIAL];
    double factors[MOST_SPECIAL]; /* by which each multiplies the weight of its state */
    int count, q;
} Special;

INLINE f64v widened(const uint8_t *bytes) {
    uint64_t word;
    memcpy(&word, bytes, 8);
    u64v shifts;
    for (int lane = 0; lane < DOUBLES; lane++) shifts[lane] = 8 * lane;
    return (f64v)((((u64v){0} + word) >> shifts & 0xff) | 0x4330000000000000) - 0x1p52;
}

INLINE f64v only(i64v yes, f64v x) { return (f64v)(yes & (i64v)x); }
INLINE f64v either(i64v yes, f64v a, f64v b) { return (f64v)((yes & (i64v)a) | (~yes & (i64v)b)); }
INLINE f64v whole_part(f64v x) {
    const f64v nearest = x + 0x1p52 - 0x1p52;
    return nearest - only(nearest > x, (f64v){0} + 1);
}

INLINE f64v weight_of(f64v state, const f64v *states, const double *factors, const int count) {
    f64v weight = (f64v){0} + 1;
    for (int d = 0; d < count; d++) weight = either(states[d] == state, weight * factors[d], weight);
    return weight;
}

INLINE f64v next_state(const Special *special, f64v own, const f64v *states, f64v uniform, const int count, int rule) {
    const f64v one = (f64v){0} + 1, own_weight = weight_of(own, states, special->factors, count);
    const double q = special->q;
    if (rule == BY_METROPOLIS) {
        const f64v scaled = uniform * (q - 1), below = whole_part(scaled), other = below + only(below >= own, one);
        return either((scaled - below) * own_weight < weight_of(other, states, special->factors, count), other, own);
    }
    f64v weights[MOST_SPECIAL], extras[MOST_SPECIAL], total = one * q, heaviest = one, place = own;
    for (int d = 0; d < count; d++) {
        weights[d] = weight_of(states[d], states, special->factors, count), extras[d] = weights[d] - 1;
        for (int e = 0; e < d; e++) extras[d] = only(states[e] != states[d], extras[d]); /* once for a state */
        total += extras[d], place += only(states[d] < own, extras[d]);
        heaviest = either(weights[d] > heaviest, weights[d], heaviest);
    }
    place = rule == BY_HEAT_BATH ? uniform * total : place + uniform * own_weight + heaviest;
    place -= only(place >= total, total);
    f64v plain = place, found = -one;
    for (int d = 0; d < count; d++) {
        f64v start = states[d];
        for (int e = 0; e < count; e++) start += only(states[e] < states[d], extras[e]);
        const i64v is_beyond = place >= start + weights[d];
        plain -= only(is_beyond, extras[d]), found = either((place >= start) & ~is_beyond, states[d], found);
    }
    plain = whole_part(only(plain > 0, plain));
    return either(found >= 0, found, either(plain < q, plain, one * (q - 1)));
}

INLINE void update_with(const Special *special, uint8_t *spins, int length, const uint64_t *random, const int count, int rule) {
    for (int i = 0; i < length; i += DOUBLES) {
        f64v states[MOST_SPECIAL];
        for (int d = 0; d < count; d++) states[d] = widened(special->states[d] + i);
        const f64v uniform = (f64v)(load64(random + i) >> 12 | 0x3ff0000000000000) - 1;
        const u64v found = (u64v)(next_state(special, widened(spins + i), states, uniform, count, rule) + 0x1p52);
        for (int lane = 0; lane < DOUBLES; lane++) spins[i + lane] = found[lane];
    }
}

/* Update a tile of one chain, and return how many spins have changed. */
static int64_t update_sparsely(const Special *given, uint8_t *spins, int length, Stream *stream, int rule) {
    const Special special = *given;
    uint64_t random[TILE] ALIGNED;
    uint8_t after[TILE + BLOCK];
    int moved = 0;
    fill_random(stream, random, whole_blocks(8 * length));
    memcpy(after, spins, length + 16);
    if (special.count == 4) update_with(&special, after, length, random, 4, rule);
    else if (special.count == 5) update_with(&special, after, length, random, 5, rule);
    else if (special.count == 6) update_with(&special, after, length, random, 6, rule);
    else update_with(&special, after, length, random, special.count, rule);
    for (int i = 0; i < length; i++) moved += after[i] != spins[i];
    memcpy(spins, after, length);
    return moved;
}

/* Four tallies in turn, since in an ordered phase each count would wait for the last. */
static void add_populations(const uint8_t *spins, int length, int q, double *populations) {
    uint32_t tallies[256][4];
    memset(tallies, 0, q * sizeof *tallies);
    int i = 0;
    for (; i + 4 <= length; i += 4)
        for (int k = 0; k < 4; k++) tallies[spins[i + k]][k]++;
    for (; i < length; i++) tallies[spins[i]][0]++;
    for (int s = 0; s < q; s++) populations[s] += tallies[s][0] + tallies[s][1] + tallies[s][2] + tallies[s][3];
}

static int count_unlike_bytes(const uint8_t *one, const uint8_t *other, int length) {
    int unlike = 0;
    for (int i = 0; i < length; i++) unlike += one[i] != other[i];
    return unlike;
}

#endif
