/* How vector spins lie in memory, and how a kernel finds their neighbours. slots.py builds this.
 *
 *   spins:  | slot 0 | slot 1 | ...
 *   slot:   | x of 16 lanes | y of 16 lanes | z of 16 lanes |
 *   lanes:  | site 0: chain 0, chain 1, ... | site 1: ... |       no two sites are neighbours
 *
 * A link gives each lane of a slot one neighbour and a coupling, which is 0 if it has none. A lattice
 * is cut into equal tiles, and a slot holds the same site of each. So nearly every link leads to a
 * whole other slot: lane by lane within a tile, and with the lanes shuffled across its edge. Any other
 * link gathers its lanes one at a time.
 */
#ifndef LATTICEMC_SLOTS_H
#define LATTICEMC_SLOTS_H

#include "latticemc/kernels/floats.h"

#define SCATTERED -1

typedef struct {
    int32_t source;   /* a slot, or SCATTERED */
    int32_t lanes;    /* a row of `indices`: lanes of that slot, or places among all floats; or 0 */
    int32_t coupling; /* a row of `rows` */
    int32_t own;      /* the slot that it leaves */
} Link;

typedef struct {
    int32_t slot, first_link, links;
    int32_t field, weight; /* rows; the weight is 1 for a spin, and 0 for padding or a vacancy */
} Visit;

typedef struct {
    const Visit *visits;
    const Link *links;
    const int32_t *batches; /* where each ends among the visits. No two sites of one are neighbours */
    const int32_t *indices;
    const float *rows;
    int64_t batch_count, components, width;
    float common; /* the coupling, if every link of every spin has the same; or else 0 */
} Slots;

INLINE f32v row_at(const Slots *slots, int32_t row, int part) {
    return load32(slots->rows + (int64_t)row * BLOCK_FLOATS + part * FLOATS);
}

INLINE const float *slot_at(const float *spins, int32_t slot, const int n) { return spins + (int64_t)slot * n * BLOCK_FLOATS; }

INLINE f32v gathered(const float *from, const int32_t *indices) {
    f32v found;
    UNROLL for (int lane = 0; lane < FLOATS; lane++) found[lane] = from[indices[lane]];
    return found;
}

INLINE f32v shuffled(const float *block, const int32_t *lanes) {
#if VECTOR == 64
    return _mm512_permutexvar_ps((native)load8(lanes), load32(block));
#elif VECTOR == 32
    const native index = (native)load8(lanes);
    return _mm256_blendv_ps(_mm256_permutevar8x32_ps(load32(block), index), _mm256_permutevar8x32_ps(load32(block + 8), index),
                            (f32v)_mm256_slli_epi32(index, 28));
#else
    return gathered(block, lanes);
#endif
}

/* The spins that a link leads to, by part and component. */
INLINE void follow(const Slots *slots, const float *spins, Link link, f32v found[PARTS][3], const int n) {
    const float *source = slot_at(spins, link.source, n);
    const int32_t *lanes = slots->indices + (int64_t)link.lanes * BLOCK_FLOATS;
#define EACH UNROLL for (int part = 0; part < PARTS; part++) UNROLL for (int c = 0; c < n; c++) found[part][c] =
    if (!link.lanes) {
        EACH load32(source + c * BLOCK_FLOATS + part * FLOATS);
    } else if (link.source != SCATTERED) {
        EACH shuffled(source + c * BLOCK_FLOATS, lanes + part * FLOATS);
    } else {
        EACH gathered(spins + c * BLOCK_FLOATS, lanes + part * FLOATS);
    }
#undef EACH
}

INLINE void load_spin(const float *slot, int part, f32v *s, const int n) {
    UNROLL for (int c = 0; c < n; c++) s[c] = load32(slot + c * BLOCK_FLOATS + part * FLOATS);
}

INLINE f32v dot(const f32v *a, const f32v *b, const int n) {
    const f32v planar = MAD(a[0], b[0], a[1] * b[1]);
    return n == 3 ? MAD(a[2], b[2], planar) : planar;
}

/* The component along the field, and the axis of the anisotropy. */
#define AXIS (n == 3 ? 2 : 0)

#endif
