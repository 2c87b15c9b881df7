/* How a group of chains lies in memory, and how a kernel finds neighbours. See layout.py.
 *
 *   spins:  | patch 0 ......... pad | patch 1 ......... pad | ...      pad to a whole BLOCK
 *   patch:  | site 0 | site 1 | ...                                    no two are neighbours
 *   site:   | chain 0 | chain 1 | ... | chain width - 1 |              a byte each
 *
 * Every site of a patch has the same number of links. Along one link, the neighbours of consecutive
 * sites form runs of consecutive bytes. A kernel takes a patch a tile at a time: for each link it
 * gets a pointer to the tile's neighbours, straight into the spins if one run covers them, or else
 * to a copy pieced together from the runs. So the kernels' arithmetic knows no geometry.
 */
#ifndef LATTICEMC_LAYOUT_H
#define LATTICEMC_LAYOUT_H

#include "latticemc/engine/vector.h"

#define TILE 1024
#define SCRATCH (TILE + BLOCK) /* copies overrun by up to a vector */
#define MAX_DEGREE 12          /* of the vector kernels */

typedef struct { int64_t start, length, first_link, degree; } Patch;

typedef struct {
    int64_t first_run;
    int64_t coupling; /* index into the couplings; of the first site's, if each has its own */
    int64_t counted;  /* whether the energy includes this link */
} Link;

typedef struct {
    const Patch *patches;
    const Link *links;
    const int64_t *run_source, *run_length;
    const uint8_t *run_twist; /* 0, or which permutation the bits of each byte undergo */
    const uint8_t *twists;    /* 32 bytes each, for lookup_nibbles */
    int64_t patch_count, width;
} Layout;

typedef struct { int64_t run, used; } Cursor;

INLINE int tile_length(const Patch *patch, int64_t offset) {
    return patch->length - offset < TILE ? (int)(patch->length - offset) : TILE;
}

INLINE Cursor start_of(const Link *link) { return (Cursor){link->first_run, 0}; }

/* Return the next `length` neighbours along a link. Bytes after them hold arbitrary valid spins. */
INLINE const uint8_t *neighbours(const Layout *layout, const uint8_t *spins, Cursor *cursor,
                                 int length, uint8_t *scratch) {
    const int64_t *sources = layout->run_source, *lengths = layout->run_length;
    const uint8_t *twists = layout->run_twist;
    int64_t run = cursor->run, used = cursor->used;
    const uint8_t *found = scratch;
    int64_t left = lengths[run] - used;

    if (left >= length && !twists[run]) {
        found = spins + sources[run] + used;
        left -= length;
    } else {
        for (int64_t filled = 0;; run++, used = 0) {
            const uint8_t *from = spins + sources[run] + used;
            left = lengths[run] - used;
            int64_t count = left < length - filled ? left : length - filled, i = 0;
            if (RARELY(twists[run])) {
                const uint8_t *twist = layout->twists + 32 * twists[run];
                do store8(scratch + filled + i, lookup_nibbles(twist, load8(from + i)));
                while ((i += VECTOR) < count);
            } else {
                do {
                    store8(scratch + filled + i, load8(from + i));
                    __asm__(""); /* or the compiler calls memcpy, which is slower on short runs */
                } while ((i += VECTOR) < count);
            }
            left -= count;
            if ((filled += count) == length) break;
        }
    }
    *cursor = left ? (Cursor){run, lengths[run] - left} : (Cursor){run + 1, 0};
    return found;
}

/* A walk over the tiles of a patch, with the neighbours along every link. */
typedef struct {
    uint8_t scratch[MAX_DEGREE][SCRATCH] ALIGNED;
    Cursor cursors[MAX_DEGREE];
    const uint8_t *around[MAX_DEGREE];
} Walk;

INLINE void start_walk(Walk *walk, const Layout *layout, const Patch *patch) {
    for (int d = 0; d < patch->degree; d++)
        walk->cursors[d] = start_of(layout->links + patch->first_link + d);
}

INLINE void next_tile(Walk *walk, const Layout *layout, const Patch *patch, const uint8_t *spins,
                      int length) {
    for (int d = 0; d < patch->degree; d++) {
        walk->around[d] = neighbours(layout, spins, walk->cursors + d, length, walk->scratch[d]);
        if (walk->around[d] == walk->scratch[d] && length % BLOCK)
            memset(walk->scratch[d] + length, 0, BLOCK);
    }
}

#endif
