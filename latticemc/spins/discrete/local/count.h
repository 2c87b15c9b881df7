/* Counting unlike neighbours and the spins in each state, for every chain of a group.
 *
 * Counts gather in bytes, one for each lane of a block, and spill into wide totals before they can
 * overflow. Lane i belongs to chain i % width.
 */
#ifndef LATTICEMC_COUNT_H
#define LATTICEMC_COUNT_H

#include "latticemc/spins/discrete/local/layout.h"

#define MAX_STATES 16
#define MAX_COUNTERS 32 /* of bonds */

typedef struct {
    uint8_t recent[BLOCK] ALIGNED;
    double total[BLOCK];
    int room; /* how much more `recent` can take */
    int64_t spilled;
} Counter;

typedef struct {
    Counter unlike[MAX_COUNTERS]; /* bonds, by coupling, and then by class from 1 */
    Counter spins[MAX_STATES];    /* by state, from 1 */
} Counts;

/* `PairClasses` of tables.py. If all unlike pairs are of one class, no other is needed. */
typedef struct {
    uint8_t of_pair[16];
    int count, by_distance, is_needed;
} Classes;

INLINE u8v modulo(u8v below_twice_q, uint8_t q) { return min8(below_twice_q, below_twice_q - q); }

INLINE void clear(Counter *counter) {
    memset(counter->recent, 0, BLOCK);
    counter->room = 255;
    counter->spilled = 0;
}

static void spill(Counter *restrict counter) {
    if (counter->spilled++)
        for (int lane = 0; lane < BLOCK; lane++) counter->total[lane] += (int)counter->recent[lane];
    else
        for (int lane = 0; lane < BLOCK; lane++) counter->total[lane] = (int)counter->recent[lane];
    memset(counter->recent, 0, BLOCK);
    counter->room = 255;
}

/* Leave each chain's count in total[chain]. */
INLINE void finish(Counter *counter, int width) {
    spill(counter);
    UNROLL for (int half = BLOCK / 2; half >= 1; half /= 2) {
        if (half < width) break;
        for (int lane = 0; lane < half; lane++) counter->total[lane] += counter->total[lane + half];
    }
}

enum { UNLIKE_BITS, UNLIKE_BYTES, SET_BITS, EQUAL_BYTES };

/* Without an instruction for lookups, adding up bits is quicker, to run and to compile. */
INLINE u8v bit_counts(u8v bytes) {
#if VECTOR > 16 || defined(__aarch64__)
    return popcount8(bytes);
#else
    u64v v = (u64v)bytes;
    v -= v >> 1 & 0x5555555555555555;
    v = (v & 0x3333333333333333) + (v >> 2 & 0x3333333333333333);
    return (u8v)(v + (v >> 4)) & 15;
#endif
}

INLINE u8v equal_bytes(u8v bytes, uint8_t state) {
#if VECTOR > 16
    static const uint8_t one_at_16[32] = {[16] = 1};
    return lookup8(one_at_16 + 16 - state, bytes);
#else
    return (u8v)(bytes == state) & 1;
#endif
}

INLINE u8v matches(const uint8_t *own, const uint8_t *other, uint8_t state, int64_t i, const int what) {
    switch (what) {
        case UNLIKE_BITS: return bit_counts(load8(own + i) ^ load8(other + i));
        case UNLIKE_BYTES: return min8(load8(own + i) ^ load8(other + i), (u8v){0} + 1);
        case SET_BITS: return bit_counts(load8(own + i));
        default: return equal_bytes(load8(own + i), state);
    }
}

INLINE void count_span(Counter *counter, const uint8_t *own, const uint8_t *other, uint8_t state,
                       int64_t length, const int what) {
    const int most = whole_blocks(length) / BLOCK * (what == UNLIKE_BITS || what == SET_BITS ? 8 : 1);
    if (counter->room < most) spill(counter);
    counter->room -= most;
    u8v sum[PARTS];
    int64_t block = 0;
    UNROLL for (int part = 0; part < PARTS; part++) sum[part] = load8(counter->recent + part * VECTOR);
    _Pragma("GCC unroll 4") for (; block + BLOCK <= length; block += BLOCK) {
        UNROLL for (int part = 0; part < PARTS; part++)
            sum[part] += matches(own, other, state, block + part * VECTOR, what);
    }
    UNROLL for (int part = 0; part < PARTS; part++) {
        const int64_t i = block + part * VECTOR;
        if (i < length) sum[part] += matches(own, other, state, i, what) & first_bytes(length - i);
        store8(counter->recent + part * VECTOR, sum[part]);
    }
}

INLINE void count_tile(Counter *counter, const uint8_t *own, const uint8_t *other, uint8_t state,
                       int length, const int what) {
    /* A byte holds the bits of 31 blocks at most. */
    const int span = what == UNLIKE_BITS || what == SET_BITS ? 16 * BLOCK : TILE;
    for (int i = 0; i < length; i += span)
        count_span(counter, own + i, other + i, state, length - i < span ? length - i : span, what);
}

static void count_classes(Counter *counters, const Classes *classes, uint8_t q, const uint8_t *own,
                          const uint8_t *other, int length) {
    uint8_t found[SCRATCH] ALIGNED;
    for (int i = 0; i < length; i += VECTOR) {
        const u8v a = load8(own + i), b = load8(other + i);
        const u8v pair = classes->by_distance ? modulo(b + (q - a), q) : (u8v)((u16v)a * q) + b;
        store8(found + i, lookup8(classes->of_pair, pair & 15));
    }
    for (int k = 1; k <= classes->count; k++) count_tile(counters + k - 1, found, found, k, length, EQUAL_BYTES);
}

INLINE void count_group(const Layout *layout, const uint8_t *spins, int q, int couplings,
                        const Classes *classes, Counts *counts, const int bits) {
    uint8_t scratch[SCRATCH] ALIGNED;
    Cursor cursors[MAX_DEGREE];
    if (!bits) couplings *= classes->count;
    for (int k = 0; k < couplings; k++) clear(counts->unlike + k);
    for (int state = 1; state < q; state++) clear(counts->spins + state);

    for (const Patch *patch = layout->patches; patch < layout->patches + layout->patch_count; patch++) {
        const Link *links = layout->links + patch->first_link;
        for (int d = 0; d < patch->degree; d++) cursors[d] = start_of(links + d);
        for (int64_t offset = 0; offset < patch->length; offset += TILE) {
            const uint8_t *own = spins + patch->start + offset;
            const int length = tile_length(patch, offset);
            for (int d = 0; d < patch->degree; d++) {
                if (!links[d].counted) continue;
                const uint8_t *other = neighbours(layout, spins, cursors + d, length, scratch);
                if (!bits && classes->is_needed)
                    count_classes(counts->unlike + links[d].coupling * classes->count, classes, q, own, other, length);
                else
                    count_tile(counts->unlike + links[d].coupling, own, other, 0, length,
                               bits ? UNLIKE_BITS : UNLIKE_BYTES);
            }
            for (int state = 1; state < q; state++)
                count_tile(counts->spins + state, own, own, state, length,
                           bits ? SET_BITS : EQUAL_BYTES);
        }
    }
    for (int k = 0; k < couplings; k++) finish(counts->unlike + k, layout->width);
    for (int state = 1; state < q; state++) finish(counts->spins + state, layout->width);
}

static void count_bits(const Layout *layout, const uint8_t *spins, Counts *counts) {
    count_group(layout, spins, 2, 1, NULL, counts, 1);
}

static void count_bytes(const Layout *layout, const uint8_t *spins, int q, int couplings,
                        const Classes *classes, Counts *counts) {
    count_group(layout, spins, q, couplings, classes, counts, 0);
}

#endif
