/* Wolff clusters on a square or cubic lattice, with 8 x 8 or 4 x 4 x 4 sites in a word.
 *
 *   planes:  [tile][plane]   bit k of each site's state; within a word the last axis runs fastest
 *
 * A visit to a tile takes its new members, draws a word of bonds for each axis, and floods the tile by
 * shifts. It then offers the sites beyond its faces to the neighbouring tiles, with no branch. A spin
 * changes as it joins, so no bond is tried twice, and every visit can draw its bonds afresh.
 */
#ifndef LATTICEMC_TILES_H
#define LATTICEMC_TILES_H

#include "latticemc/kernels/random.h"

#define COINS 128 /* words */

typedef struct {
    uint64_t sites;  /* those that the lattice has; an open boundary leads to a tile with none */
    uint64_t todo;   /* members whose bonds have not been tried */
    int32_t next[6]; /* by axis from the fastest: forwards, and then backwards */
    uint8_t last[8]; /* by axis: how far its last layer lies from its first, in bits */
} Tile;

typedef struct {
    Tile *tiles;
    uint64_t *planes;
    uint32_t *queue;
    int64_t cells[3]; /* from the fastest */
    int64_t axes, plane_count, queue_mask, coins_left;
    uint64_t threshold, coins[COINS];
} Tiling;

#define SIDE (axes == 2 ? 8 : 4)
#define STRIDE(axis) (axes == 2 ? 1 << 3 * (axis) : 1 << 2 * (axis))

INLINE uint64_t first_layer(const int axes, const int axis) {
    static const uint64_t masks[2][3] = {{0x0101010101010101, 0xff, 0}, {0x1111111111111111, 0x000f000f000f000f, 0xffff}};
    return masks[axes - 2][axis];
}

/* One word serves the first layers of all axes, each with bits of its own. */
INLINE uint64_t on_first_layer(uint64_t w, const int axes, const int axis) {
    if (axes == 2) return axis ? (w >> 1 & 0x7f) | (w >> 2 & 0x80) : w;
    if (axis == 1) return (w >> 16 & 0xf) | (w >> 4 & 0xf0000) | (w << 8 & 0xf00000000) | (w << 20 & 0xf000000000000);
    return axis ? w : (w >> 32 & 0x11111111) | (w >> 1 & 0x1111111100000000);
}

/* Copy between the bytes of a chain and the planes, a row of a tile at a time. */
INLINE void convert(const Tiling *tiling, uint8_t *spins, const int axes, const int planes, const int to_bytes) {
    const int64_t length = tiling->cells[0], rows = tiling->cells[1], layers = axes == 3 ? tiling->cells[2] : 1;
    const int64_t across = (length + SIDE - 1) / SIDE, down = (rows + SIDE - 1) / SIDE;
    const uint64_t ones = 0x0101010101010101, row_mask = (1 << SIDE) - 1;
    for (int64_t z = 0; z < layers; z++) {
        for (int64_t y = 0; y < rows; y++, spins += length) {
            uint64_t *words = tiling->planes + (z / SIDE * down + y / SIDE) * across * planes, bytes = 0;
            const int shift = (z % SIDE * SIDE + y % SIDE) * SIDE;
            for (int64_t x = 0; x < length; x += SIDE, words += planes) {
                if (to_bytes) bytes = 0;
                else memcpy(&bytes, spins + x, SIDE);
                for (int p = 0; p < planes; p++) {
                    if (to_bytes) bytes |= ((((words[p] >> shift & row_mask) * ones & 0x8040201008040201) + 0x7f * ones) >> 7 & ones) << p;
                    else words[p] = (shift ? words[p] : 0) | ((bytes >> p & ones) * 0x0102040810204080 >> 56) << shift;
                }
                if (to_bytes) memcpy(spins + x, &bytes, SIDE); /* past a row's end, before the next is written */
            }
        }
    }
}

#define WITH_SHAPE(call)                                                                                         \
    (tiling->plane_count == 1 ? (tiling->axes == 2 ? call(2, 1) : call(3, 1))                                    \
                              : (tiling->axes == 2 ? call(2, tiling->plane_count) : call(3, tiling->plane_count)))

static void into_tiles(Tiling *tiling, uint8_t *spins) {
#define CALL(axes, planes) convert(tiling, spins, axes, planes, 0)
    WITH_SHAPE(CALL), tiling->coins_left = 0;
#undef CALL
}

static void out_of_tiles(const Tiling *tiling, uint8_t *spins, int64_t sites) {
#define CALL(axes, planes) convert(tiling, spins, axes, planes, 1)
    WITH_SHAPE(CALL), memset(spins + sites, 0, 8);
#undef CALL
}

static __attribute__((noinline)) void toss_coins(Tiling *tiling, Stream *stream) {
    fill_bernoulli(stream, tiling->coins, sizeof tiling->coins, tiling->threshold);
}

INLINE uint64_t in_state(const uint64_t *words, uint64_t sites, int state, const int planes) {
    for (int p = 0; p < planes; p++) sites &= words[p] ^ ((uint64_t)(state >> p & 1) - 1);
    return sites;
}

INLINE void change(uint64_t *words, uint64_t sites, int bits, const int planes) {
    for (int p = 0; p < planes; p++) words[p] ^= planes == 1 ? sites : sites & -(uint64_t)(bits >> p & 1);
}

INLINE int64_t flood_with(Tiling *tiling, int64_t site, int q, Stream *stream, const int axes, const int planes) {
    Tile *restrict tiles = tiling->tiles;
    uint64_t *restrict words = tiling->planes;
    uint32_t *restrict queue = tiling->queue;
    const uint64_t queue_mask = tiling->queue_mask;
    int64_t first = 0, bit = 0, size = 0, left = tiling->coins_left, old = 0;
    for (int64_t axis = 0, before = 1; axis < axes; axis++) {
        const uint32_t side = tiling->cells[axis], place = (uint32_t)site % side;
        first += place / SIDE * before, bit += place % SIDE * STRIDE(axis);
        site = (uint32_t)site / side, before *= (side + SIDE - 1) / SIDE;
    }
    for (int p = 0; p < planes; p++) old |= (words[first * planes + p] >> bit & 1) << p;
    const int bits = planes == 1 ? 1 : old ^ (old + 1 + random_below(stream->scalar, q - 1)) % q;
    change(words + first * planes, tiles[first].todo = 1ull << bit, bits, planes);
    queue[0] = first;
    for (uint64_t head = 0, tail = 1; head != tail; head++) {
        const int64_t number = queue[head & queue_mask];
        Tile *tile = tiles + number;
        if (RARELY(left <= axes)) toss_coins(tiling, stream), left = COINS;
        const uint64_t *coins = tiling->coins + (left -= axes + 1), seeds = tile->todo;
        const uint64_t open = in_state(words + number * planes, tile->sites, old, planes) | seeds;
        uint64_t bonds[3], x = seeds, before;
        UNROLL for (int a = 0; a < axes; a++)
            bonds[a] = coins[a] & open & open >> STRIDE(a) & ~(first_layer(axes, a) << (SIDE - 1) * STRIDE(a));
        do { /* a carry runs along a whole row of bonds at once */
            UNROLL for (int round = 0; round < 6 - axes; round++) {
                before = x;
                x |= (((x & bonds[0]) + bonds[0]) ^ bonds[0]) | (x >> 1 & bonds[0]);
                UNROLL for (int a = 1; a < axes; a++) x |= (x & bonds[a]) << STRIDE(a) | (x >> STRIDE(a) & bonds[a]);
            }
        } while (x != before);
        tile->todo = 0, size += __builtin_popcountll(x);
        change(words + number * planes, x ^ seeds, bits, planes);
        UNROLL for (int way = 0; way < 2 * axes; way++) {
            const int a = way % axes;
            const int64_t there = tile->next[way / axes * 3 + a];
            Tile *other = tiles + there;
            uint64_t given = way < axes ? (x & coins[a]) >> tile->last[a] & first_layer(axes, a)
                                        : (x & first_layer(axes, a) & on_first_layer(coins[axes], axes, a)) << other->last[a];
            given = in_state(words + there * planes, given & other->sites, old, planes);
            change(words + there * planes, given, bits, planes);
            queue[tail & queue_mask] = there;
            tail += (given != 0) & (other->todo == 0);
            other->todo |= given;
        }
    }
    tiling->coins_left = left;
    return size;
}

/* Grow the cluster round a site, give it another state, and return its size. */
static int64_t flood(Tiling *tiling, int64_t site, int q, Stream *stream) {
#define CALL(axes, planes) flood_with(tiling, site, q, stream, axes, planes)
    return WITH_SHAPE(CALL);
#undef CALL
}

#endif
