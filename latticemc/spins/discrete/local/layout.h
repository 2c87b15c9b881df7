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

#include "latticemc/kernels/vector.h"

#define TILE 2048
#define SCRATCH (TILE + BLOCK) /* copies overrun by up to a vector */
#define MAX_DEGREE 32          /* of the vector kernels */

typedef struct { int64_t start, length, first_link, degree, bundle; } Patch;

typedef struct {
    int64_t first_run;
    int64_t coupling; /* index into the couplings; of the first site's, if each has its own */
    int64_t counted;  /* whether the energy includes this link */
} Link;

typedef struct {
    int64_t source;
    int64_t length : 56;
    int64_t twist : 8; /* 0, or which permutation the bits of each byte undergo */
} Run;

typedef struct {
    const Patch *patches;
    const Link *links;
    const Run *runs;
    const uint8_t *twists; /* 32 bytes each, for lookup_nibbles */
    int64_t patch_count, width;
} Layout;

typedef struct { int64_t run, used; } Cursor;

INLINE int tile_length(const Patch *patch, int64_t offset) {
    return patch->length - offset < TILE ? (int)(patch->length - offset) : TILE;
}

INLINE Cursor start_of(const Link *link) { return (Cursor){link->first_run, 0}; }

INLINE Cursor passed(const Layout *layout, const Run *run, int64_t left) {
    return left ? (Cursor){run - layout->runs, run->length - left} : (Cursor){run - layout->runs + 1, 0};
}

/* Out of line, so that its loop has the registers to itself. */
static __attribute__((noinline, unused)) Cursor copy_runs(const Layout *layout, const uint8_t *spins,
                                                          Cursor cursor, int64_t length, uint8_t *to) {
    const Run *run = layout->runs + cursor.run;
    const uint8_t *from = spins + run->source + cursor.used, *end = to + length;
    int64_t left = run->length - cursor.used;
    for (;;) {
        const int64_t count = left < end - to ? left : end - to;
        int64_t i = 0;
        if (RARELY(run->twist)) {
            const uint8_t *twist = layout->twists + 32 * run->twist;
            do store8(to + i, lookup_nibbles(twist, load8(from + i)));
            while ((i += VECTOR) < count);
        } else if (count <= 16) {
            memcpy(to, from, 16);
        } else {
            do {
                store8(to + i, load8(from + i));
                __asm__(""); /* or the compiler calls memcpy, which is slower on short runs */
            } while ((i += VECTOR) < count);
        }
        if ((to += count) == end) return passed(layout, run, left - count);
        run++;
        from = spins + run->source;
        left = run->length;
    }
}

/* Return the next `length` neighbours along a link. */
INLINE const uint8_t *neighbours(const Layout *layout, const uint8_t *spins, Cursor *cursor,
                                 int length, uint8_t *scratch) {
    const Run *run = layout->runs + cursor->run;
    const int64_t used = cursor->used, left = run->length - used;
    if (left < length || run->twist) {
        *cursor = copy_runs(layout, spins, *cursor, length, scratch);
        return scratch;
    }
    *cursor = passed(layout, run, left - length);
    return spins + run->source + used;
}

/* A traversal over the tiles of a patch, with the neighbours along every link. */
typedef struct {
    uint8_t scratch[MAX_DEGREE][SCRATCH] ALIGNED;
    Cursor cursors[MAX_DEGREE];
    const uint8_t *around[MAX_DEGREE];
} Traversal;

INLINE void start_traversal(Traversal *traversal, const Layout *layout, const Patch *patch) {
    for (int d = 0; d < patch->degree; d++)
        traversal->cursors[d] = start_of(layout->links + patch->first_link + d);
}

INLINE void next_tile(Traversal *traversal, const Layout *layout, const Patch *patch, const uint8_t *spins,
                      int length) {
    for (int d = 0; d < patch->degree; d++) {
        traversal->around[d] = neighbours(layout, spins, traversal->cursors + d, length, traversal->scratch[d]);
        if (traversal->around[d] == traversal->scratch[d] && length % BLOCK)
            memset(traversal->scratch[d] + length, 0, BLOCK); /* padding indexes tables too */
    }
}

#endif
