/* The layout of the lane kernels, and what moves whole configurations within it.
 *
 *     spins: [row][site][ROW]    a byte of +1 or -1, or 0 for a vacancy
 *     lane = (chain * rungs + rung) * replicas + replica, counted through the rows
 *
 * So a vector holds one site of many independent systems, and any graph is as good as a lattice.
 * If a row holds one realization, its couplings are `shared`, and each link carries its own as a
 * word to broadcast. Otherwise the word is the bond's number in an array of rows.
 */
#ifndef LATTICEMC_ROWS_H
#define LATTICEMC_ROWS_H

#define AT_MOST_32_BYTES /* a row holds 16 temperatures of two replicas */
#include "latticemc/kernels/random.h"

#define ROW 32
#define ROW_PARTS (ROW / VECTOR)
#define TILE 120 /* terms that a signed byte can sum */
#define EACH_PART UNROLL for (int part = 0; part < ROW_PARTS; part++)

typedef int8_t i8v __attribute__((vector_size(VECTOR)));
typedef int16_t i16v __attribute__((vector_size(VECTOR)));
typedef int32_t i32v __attribute__((vector_size(VECTOR)));
typedef int64_t i64v __attribute__((vector_size(VECTOR)));
typedef double f64v __attribute__((vector_size(VECTOR)));

typedef struct { int32_t at, word; } Link; /* `at` is the neighbour's first byte in a row */
typedef struct { int32_t one, other, word; } Pair;

typedef struct {
    int64_t sites, bonds;
    int degree; /* 0 if it varies */
    int shared;
    int64_t cover; /* if not 0, so many first sites have each bond once, and the links have its sign */
    const int32_t *order; /* the sites by colour, so that no update waits for the one before */
    const int32_t *tiles; /* where each stretch of it ends; one has at most 64 sites of one colour */
    const int32_t *first; /* order[k] has the links from first[k] to first[k + 1] */
    const int32_t *bond_of_link;
    Link *links;
    Pair *pairs;
    int8_t *signs; /* [bond][ROW], unless shared */
} Network;

INLINE i8v bytes_at(const void *from) { return (i8v)load8(from); }

/* a * b, for a factor b of +1, -1 or 0. */
#if VECTOR == 32
INLINE i8v times8(i8v a, i8v b) { return (i8v)_mm256_sign_epi8((native)a, (native)b); }
INLINE i8v choose8(i8v mask, i8v a, i8v b) {
    return (i8v)_mm256_blendv_epi8((native)b, (native)a, (native)mask);
}
#else
INLINE i8v times8(i8v a, i8v b) { return ((a ^ (b < 0)) - (b < 0)) & (b != 0); }
INLINE i8v choose8(i8v mask, i8v a, i8v b) { return b ^ ((a ^ b) & mask); }
#endif

INLINE i8v sign_of_bond(const Network *net, int32_t word, int part, const int shared) {
    return shared ? (i8v)((i32v){0} + word) : bytes_at(net->signs + (int64_t)word * ROW + part * VECTOR);
}

/* The product of the two replicas, in the first one's byte. */
INLINE i8v with_twin(i8v v) { return times8(v, (i8v)((u16v)v >> 8)); }

INLINE void add_bytes(int32_t *restrict totals, i8v v) {
    int8_t bytes[VECTOR];
    store8(bytes, (u8v)v);
    for (int lane = 0; lane < VECTOR; lane++) totals[lane] += bytes[lane];
}

/* Lane l takes the spins of lane l + distance * direction[l]. The row is padded on both sides. */
static void exchange_in_row(int8_t *spins, int64_t sites, const int8_t *direction, int distance) {
    i8v up[ROW_PARTS], down[ROW_PARTS], held[ROW_PARTS];
    EACH_PART {
        up[part] = bytes_at(direction + part * VECTOR) > 0;
        down[part] = bytes_at(direction + part * VECTOR) < 0;
        held[part] = bytes_at(spins - ROW + part * VECTOR);
    }
    /* A site is stored late, after the loads that overlap it, which would else wait for it. */
    for (int8_t *at = spins; at < spins + sites * ROW; at += ROW) {
        i8v next[ROW_PARTS];
        EACH_PART {
            const int8_t *own = at + part * VECTOR;
            next[part] = choose8(down[part], bytes_at(own - distance), bytes_at(own));
            next[part] = choose8(up[part], bytes_at(own + distance), next[part]);
        }
        EACH_PART store8(at - ROW + part * VECTOR, (u8v)held[part]), held[part] = next[part];
    }
    EACH_PART store8(spins + (sites - 1) * ROW + part * VECTOR, (u8v)held[part]);
}

/* Between calls, a site of a row is a word with a bit for each lane that is down. */
static void pack_row(const int8_t *spins, int64_t sites, uint32_t *words) {
    for (int64_t site = 0; site < sites; site++) {
        uint32_t word = 0;
        EACH_PART word |= top_bits(load8(spins + site * ROW + part * VECTOR)) << part * VECTOR;
        words[site] = word;
    }
}

INLINE i8v spread_bits(uint32_t word, int part) {
    u64v copies;
    for (int k = 0; k < VECTOR / 8; k++)
        copies[k] = (word >> (part * VECTOR + 8 * k) & 0xff) * 0x0101010101010101u;
    return (i8v)(copies & 0x8040201008040201) != 0;
}

static void unpack_row(int8_t *spins, int64_t sites, const uint32_t *words, const uint32_t *occupied) {
    for (int64_t site = 0; site < sites; site++) EACH_PART {
        i8v spin = spread_bits(words[site], part) | 1;
        if (occupied) spin &= spread_bits(occupied[site], part);
        store8(spins + site * ROW + part * VECTOR, (u8v)spin);
    }
}

#endif
