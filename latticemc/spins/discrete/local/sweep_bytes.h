/* The table kernel: one byte a spin, up to 16 states, any rule. tables.py builds its tables.
 *
 * A tile goes through four passes, each a plain loop over buffers in the first-level cache:
 *   1. Draw 16 random bits a site: 12 for a threshold, 4 for a column.
 *   2. Find each site's row in the table, as a sum with one term for each neighbour. With few
 *      symbols, there are codes whose sums tell all bags apart. With more, sort and then rank.
 *   3. Look up the entry in that row and column. Rows are Walker alias tables.
 *   4. Keep the column if the 12 bits lie below the entry's threshold, or else take its alias.
 *      When they are equal, once in 4096 times, 52 further bits decide.
 *
 *   random:  | threshold bits (12) | column (4) |        entry:  | threshold (12) | alias (4) |
 *
 * The 16-bit buffers hold the tile's even sites and then its odd ones. That needs no shuffles, and
 * gives a site the same random bits at every vector width.
 */
#ifndef LATTICEMC_SWEEP_BYTES_H
#define LATTICEMC_SWEEP_BYTES_H

#include "latticemc/kernels/random.h"
#include "latticemc/spins/discrete/local/count.h"
#include "latticemc/spins/discrete/local/layout.h"
#include "latticemc/spins/discrete/local/look_up.h"

#define DIGIT_BITS 5 /* a rank is summed as two digits, so that each sum fits in a byte */

typedef struct {
    const uint16_t *entries;    /* padded to more than 256, and by at least one */
    const uint64_t *thresholds; /* in full; the entries hold the top 12 bits */
    const uint8_t *terms;       /* [digit][own state, then each coupling or sorted place][symbol] */
    int64_t rows;
    int q, column_bits;
    int relative; /* states count from the site's own, which then adds no term */
    int sorted;
} Table;

INLINE void store_rows(uint16_t *restrict rows, size_t half, size_t at, u8v ones, u8v tens) {
    store16(rows + at, ((u16v)ones & 0xff) + (((u16v)tens & 0xff) << DIGIT_BITS));
    store16(rows + half + at, ((u16v)ones >> 8) + ((u16v)tens >> 8 << DIGIT_BITS));
}

INLINE void sum_codes(const Table table, const uint8_t *spins, const uint8_t *const *restrict around,
                      const Link *restrict links, size_t half, uint16_t *restrict rows,
                      const int degree, const int relative) {
    for (size_t at = 0; at < half; at += VECTOR / 2) {
        u8v own = load8(spins + 2 * at);
        u8v shift = relative ? (uint8_t)table.q - own : (u8v){0}; /* the codes repeat after q */
        u8v sum = relative ? (u8v){0} : lookup8(table.terms, own);
        for (int d = 0; d < degree; d++)
            sum += lookup8(table.terms + 16 * (1 + links[d].coupling), load8(around[d] + 2 * at) + shift);
        store_rows(rows, half, at, sum, (u8v){0});
    }
}

INLINE void rank_sorted(const Table table, const uint8_t *spins, const uint8_t *const *restrict around,
                        const Link *restrict links, size_t half, uint16_t *restrict rows,
                        const int degree, const int relative) {
    const uint8_t q = table.q, *low = table.terms, *high = low + 16 * (degree + 1);
    for (size_t at = 0; at < half; at += VECTOR / 2) {
        u8v own = load8(spins + 2 * at), symbol[MAX_DEGREE], ones = {0}, tens = {0};
        if (!relative) ones = lookup8(low, own), tens = lookup8(high, own);
        for (int d = 0; d < degree; d++) {
            symbol[d] = load8(around[d] + 2 * at);
            if (relative) symbol[d] = modulo(symbol[d] + (q - own), q);
            symbol[d] += (uint8_t)(q * links[d].coupling);
        }
        for (int d = 1; d < degree; d++) {
            for (int k = d; k > 0; k--) {
                u8v smaller = min8(symbol[k - 1], symbol[k]);
                symbol[k] = max8(symbol[k - 1], symbol[k]);
                symbol[k - 1] = smaller;
            }
        }
        for (int d = 0; d < degree; d++) {
            ones += lookup8(low + 16 * (d + 1), symbol[d]);
            tens += lookup8(high + 16 * (d + 1), symbol[d]);
        }
        store_rows(rows, half, at, ones, tens);
    }
}

/* Constants let the compiler unroll the usual degrees. */
static __attribute__((noinline)) void find_rows(const Table *table, const uint8_t *spins,
                                                const uint8_t *const *restrict around,
                                                const Link *restrict links, int degree, size_t half,
                                                uint16_t *restrict rows) {
#define BY(method, n) \
    (table->relative ? method(*table, spins, around, links, half, rows, n, 1) \
                     : method(*table, spins, around, links, half, rows, n, 0))
#define WITH_DEGREE(n) (table->sorted ? BY(rank_sorted, n) : BY(sum_codes, n))
    switch (degree) {
        case 2: WITH_DEGREE(2); break;
        case 3: WITH_DEGREE(3); break;
        case 4: WITH_DEGREE(4); break;
        case 6: WITH_DEGREE(6); break;
        default: WITH_DEGREE(degree);
    }
#undef WITH_DEGREE
#undef BY
}

typedef struct {
    uint16_t random[TILE] ALIGNED, rows[TILE] ALIGNED, entries[TILE] ALIGNED;
    size_t half;      /* of the padded length */
    uint64_t tie_key; /* ties draw by their position, so padding never moves the stream */
} Tile;

/* Returns the lanes' outcomes, with those of the ties decided in full. */
static __attribute__((noinline)) u8v settle_ties(const Table *table, const Tile *tile, size_t first,
                                                 u8v outcomes, u8v tied) {
    uint8_t outcome[VECTOR];
    store8(outcome, outcomes);
    for (uint64_t lanes = top_bits(tied); lanes; lanes &= lanes - 1) {
        size_t lane = __builtin_ctzll(lanes), at = first + lane / 2 + lane % 2 * tile->half;
        int mask = (1 << table->column_bits) - 1, column = tile->random[at] & mask;
        uint64_t threshold = table->thresholds[tile->rows[at] << table->column_bits | column];
        outcome[lane] = random_at(tile->tie_key, at) < threshold << 12 ? column : tile->entries[at] & mask;
    }
    return load8(outcome);
}

INLINE u8v interleaved(u16v even, u16v odd) { return (u8v)((even & 0xff) | odd << 8); }

INLINE void decide(const Table *table, const Tile *tile, uint8_t *restrict spins, const int relative) {
    const uint8_t column_mask = (1 << table->column_bits) - 1;
    const uint8_t q = table->q;
    const size_t half = tile->half;
    for (size_t at = 0; at < half; at += VECTOR / 2) {
        u16v chosen[2], distance[2];
        UNROLL for (int odd = 0; odd < 2; odd++) {
            u16v random = load16(tile->random + odd * half + at);
            u16v entry = load16(tile->entries + odd * half + at);
            chosen[odd] = if_less16(random, entry, random, entry); /* wrong only in a tie */
            distance[odd] = random ^ entry;
        }
        u8v outcome = interleaved(chosen[0], chosen[1]) & column_mask;
        if (RARELY(any_below16(min16(distance[0], distance[1]), 16))) {
            u8v tied = interleaved((u16v)(distance[0] < 16), (u16v)(distance[1] < 16));
            outcome = settle_ties(table, tile, at, outcome, tied);
        }
        store8(spins + 2 * at, relative ? modulo(load8(spins + 2 * at) + outcome, q) : outcome);
    }
}

/* `tables` has one table for each bundle. */
static void sweep_bytes(const Layout *layout, const Table *tables, uint8_t *spins, Stream *stream,
                        Counter *moved) {
    Traversal traversal;
    uint8_t before[TILE] ALIGNED;
    Tile tile;
    for (const Patch *patch = layout->patches; patch < layout->patches + layout->patch_count; patch++) {
        const Table *table = tables + patch->bundle;
        const Link *links = layout->links + patch->first_link;
        start_traversal(&traversal, layout, patch);
        for (int64_t offset = 0; offset < patch->length; offset += TILE) {
            uint8_t *own = spins + patch->start + offset;
            const int length = tile_length(patch, offset), padded = whole_blocks(length);
            tile.half = padded / 2;
            tile.tie_key = random_word(stream->scalar);
            next_tile(&traversal, layout, patch, spins, length);
            if (moved) memcpy(before, own, whole_blocks(length));
            fill_random(stream, tile.random, 2 * padded);
            find_rows(table, own, traversal.around, links, patch->degree, tile.half, tile.rows);
            look_up(table->entries, table->rows, table->column_bits, tile.rows, tile.random, padded,
                    tile.entries);
            if (table->relative) decide(table, &tile, own, 1);
            else decide(table, &tile, own, 0);
            if (moved) count_tile(moved, own, before, 0, length, UNLIKE_BYTES);
        }
    }
}

#endif
