/* The table kernel: one byte a spin, up to 16 states, any rule. tables.py builds its tables.
 *
 * A tile goes through four passes, each a plain loop over buffers in the first-level cache:
 *   1. Draw 16 random bits a site: 12 for a threshold, 4 for a column.
 *   2. Sort each site's neighbours and rank the result. The rank is the site's row in the table.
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

#include "latticemc/engine/random.h"
#include "latticemc/spins/local/layout.h"

#define DIGIT_BITS 5 /* a rank is summed as two digits, so that each sum fits in a byte */

typedef struct {
    const uint16_t *entries;    /* padded to at least 256 */
    const uint64_t *thresholds; /* in full; the entries hold the top 12 bits */
    const uint8_t *rank;        /* [digit][own spin, then each sorted neighbour][symbol] */
    int64_t rows;
    int q, column_bits;
    int relative; /* states count from the site's own, which then has no part in the rank */
    int sorted;   /* with two symbols the order does not matter: the rank is their sum */
} Table;

INLINE u8v modulo(u8v below_twice_q, uint8_t q) { return min8(below_twice_q, below_twice_q - q); }

INLINE void find_rows(const Table *table, const uint8_t *spins, const uint8_t *const *around,
                      const Link *links, int padded, uint16_t *restrict rows, const int degree,
                      const int two_digits) {
    const uint8_t q = table->q, *low = table->rank, *high = low + 16 * (degree + 1);
    const int relative = table->relative, sorted = table->sorted;
    const int mixed = degree && links[degree - 1].coupling; /* links come sorted by coupling */

    for (int i = 0; i < padded; i += VECTOR) {
        u8v own = load8(spins + i), symbol[MAX_DEGREE], ones = {0}, tens = {0};
        UNROLL for (int d = 0; d < degree; d++) symbol[d] = load8(around[d] + i);
        if (relative) {
            u8v shift = q - own;
            UNROLL for (int d = 0; d < degree; d++) symbol[d] = modulo(symbol[d] + shift, q);
        } else {
            ones = lookup8(low, own);
            if (two_digits) tens = lookup8(high, own);
        }
        if (mixed) {
            UNROLL for (int d = 0; d < degree; d++) symbol[d] += (uint8_t)(q * links[d].coupling);
        }
        if (sorted) {
            UNROLL for (int d = 1; d < degree; d++) {
                UNROLL for (int k = d; k > 0; k--) {
                    u8v smaller = min8(symbol[k - 1], symbol[k]);
                    symbol[k] ^= symbol[k - 1] ^ smaller;
                    symbol[k - 1] = smaller;
                }
            }
            UNROLL for (int d = 0; d < degree; d++) {
                ones += lookup8(low + 16 * (d + 1), symbol[d]);
                if (two_digits) tens += lookup8(high + 16 * (d + 1), symbol[d]);
            }
        } else {
            UNROLL for (int d = 0; d < degree; d++) ones += symbol[d];
        }
        u16v even = (u16v)ones & 0xff, odd = (u16v)ones >> 8;
        if (two_digits) {
            even += ((u16v)tens & 0xff) << DIGIT_BITS;
            odd += (u16v)tens >> 8 << DIGIT_BITS;
        }
        store16(rows + i / 2, even);
        store16(rows + (padded + i) / 2, odd);
    }
}

INLINE u16v entry_index(const Table *table, const uint16_t *rows, const uint16_t *random) {
    return load16(rows) << table->column_bits |
           (load16(random) & (uint16_t)((1 << table->column_bits) - 1));
}

#if VECTOR == 64
/* The table sits in registers, 64 entries to a pair. */
INLINE void look_up_in_registers(const Table table, const uint16_t *rows, const uint16_t *random,
                                 int count, uint16_t *restrict found, const int pairs) {
    native held[8];
    for (int k = 0; k < 2 * pairs; k++) held[k] = (native)load16(table.entries + 32 * k);
    for (int i = 0; i < count; i += VECTOR / 2) {
        u16v index = entry_index(&table, rows + i, random + i), entry = {0};
        UNROLL for (int k = 0; k < pairs; k++) {
            u16v here = (u16v)_mm512_permutex2var_epi16(held[2 * k], (native)index, held[2 * k + 1]);
            entry = k ? if_less16(index, (u16v){0} + (uint16_t)(64 * k), entry, here) : here;
        }
        store16(found + i, entry);
    }
}
#endif

/* Plain loads, since gather instructions are several times slower on many cluster processors. */
static void look_up(const Table table, const uint16_t *rows, const uint16_t *random, int count,
                    uint16_t *restrict found) {
    const int64_t size = table.rows << table.column_bits;
#if VECTOR == 64
    if (size <= 64) return look_up_in_registers(table, rows, random, count, found, 1);
    if (size <= 128) return look_up_in_registers(table, rows, random, count, found, 2);
    if (size <= 192) return look_up_in_registers(table, rows, random, count, found, 3);
    if (size <= 256) return look_up_in_registers(table, rows, random, count, found, 4);
#endif
    if (size <= 1 << 16) {
        for (int i = 0; i < count; i += VECTOR / 2)
            store16(found + i, entry_index(&table, rows + i, random + i));
        for (int i = 0; i < count; i += 16) {
            UNROLL for (int k = i; k < i + 16; k++) {
                uint32_t entry = table.entries[found[k]];
                __asm__("" : "+r"(entry)); /* keeps the compiler from vectorising */
                found[k] = entry;
            }
        }
    } else {
        const int mask = (1 << table.column_bits) - 1;
        for (int i = 0; i < count; i++)
            found[i] = table.entries[rows[i] << table.column_bits | (random[i] & mask)];
    }
}

typedef struct {
    uint16_t random[TILE] ALIGNED, rows[TILE] ALIGNED, entries[TILE] ALIGNED;
    int length, padded, width, chains;
} Tile;

static __attribute__((noinline)) u8v settle_ties(const Table *table, const Tile *tile, int first,
                                                 u8v outcomes, Stream *stream) {
    uint8_t outcome[VECTOR];
    store8(outcome, outcomes);
    for (int lane = 0; lane < VECTOR; lane++) {
        int i = first + lane, at = (i & 1) * (tile->padded / 2) + i / 2;
        if (!RARELY((tile->random[at] ^ tile->entries[at]) < 16)) continue;
        /* Padding is not part of the saved state, so it must not move the stream. */
        if (i >= tile->length || (i & (tile->width - 1)) >= tile->chains) continue;
        int column = tile->random[at] & ((1 << table->column_bits) - 1);
        uint64_t threshold = table->thresholds[tile->rows[at] << table->column_bits | column];
        if (random_word(stream->scalar) < threshold << 12) outcome[lane] = column;
    }
    return load8(outcome);
}

INLINE void decide(const Table *table, const Tile *tile, uint8_t *restrict spins, Stream *stream) {
    const uint16_t column_mask = (1 << table->column_bits) - 1;
    const uint8_t q = table->q;
    const int relative = table->relative, padded = tile->padded;
    for (int i = 0; i < padded; i += VECTOR) {
        u16v chosen[2], distance[2];
        for (int odd = 0; odd < 2; odd++) {
            int at = (odd * padded + i) / 2;
            u16v random = load16(tile->random + at), entry = load16(tile->entries + at);
            chosen[odd] = if_less16(random | 15, entry, random & column_mask, entry & 15);
            distance[odd] = random ^ entry;
        }
        u8v outcome = (u8v)(chosen[0] | chosen[1] << 8);
        if (RARELY(any_less16(min16(distance[0], distance[1]), 16)))
            outcome = settle_ties(table, tile, i, outcome, stream);
        store8(spins + i, relative ? modulo(load8(spins + i) + outcome, q) : outcome);
    }
}

INLINE void find_rows_of_any_degree(const Table *table, const uint8_t *spins, const Walk *walk,
                                    const Link *links, int degree, Tile *tile,
                                    const int two_digits) {
#define WITH_DEGREE(n) \
    find_rows(table, spins, walk->around, links, tile->padded, tile->rows, n, two_digits)
    switch (degree) {
        case 2: WITH_DEGREE(2); break;
        case 3: WITH_DEGREE(3); break;
        case 4: WITH_DEGREE(4); break;
        case 6: WITH_DEGREE(6); break;
        default: WITH_DEGREE(degree);
    }
#undef WITH_DEGREE
}

/* `tables` has one table for each degree; `chains` of the layout's width are in use. */
static void sweep_bytes(const Layout *layout, const Table *tables, uint8_t *spins, int chains,
                        Stream *stream) {
    Walk walk;
    Tile tile;
    tile.width = layout->width;
    tile.chains = chains;
    for (const Patch *patch = layout->patches; patch < layout->patches + layout->patch_count; patch++) {
        const Table *table = tables + patch->degree;
        const Link *links = layout->links + patch->first_link;
        start_walk(&walk, layout, patch);
        for (int64_t offset = 0; offset < patch->length; offset += TILE) {
            uint8_t *own = spins + patch->start + offset;
            tile.length = tile_length(patch, offset);
            tile.padded = whole_blocks(tile.length);
            next_tile(&walk, layout, patch, spins, tile.length);
            fill_random(stream, tile.random, 2 * tile.padded);
            if (table->rows > 256)
                find_rows_of_any_degree(table, own, &walk, links, patch->degree, &tile, 1);
            else
                find_rows_of_any_degree(table, own, &walk, links, patch->degree, &tile, 0);
            look_up(*table, tile.rows, tile.random, tile.padded, tile.entries);
            decide(table, &tile, own, stream);
        }
    }
}

#endif
