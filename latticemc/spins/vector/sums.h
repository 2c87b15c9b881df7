/* Measuring vector spins. Sums run in floats for a few slots, and then go on in doubles. */
#ifndef LATTICEMC_VECTOR_SUMS_H
#define LATTICEMC_VECTOR_SUMS_H

#include "latticemc/spins/vector/slots.h"

#define STRETCH 64
#define MOST_SUMS 5

typedef double Sums[MOST_SUMS][BLOCK_FLOATS];

INLINE void clear_recent(f32v recent[MOST_SUMS][PARTS]) {
    UNROLL for (int k = 0; k < MOST_SUMS; k++) UNROLL for (int part = 0; part < PARTS; part++) recent[k][part] = (f32v){0};
}

INLINE void carry(f32v recent[MOST_SUMS][PARTS], Sums sums, const int count) {
    UNROLL for (int k = 0; k < count; k++) {
        float values[BLOCK_FLOATS];
        UNROLL for (int part = 0; part < PARTS; part++) store32(values + part * FLOATS, recent[k][part]);
        for (int lane = 0; lane < BLOCK_FLOATS; lane++) sums[k][lane] += values[lane];
    }
}

/* Leave each chain's total in its first lane. */
INLINE void by_chain(const Slots *slots, Sums sums, const int count) {
    for (int k = 0; k < count; k++)
        UNROLL for (int half = BLOCK_FLOATS / 2; half >= 1; half /= 2)
            if (half >= slots->width)
                for (int lane = 0; lane < half; lane++) sums[k][lane] += sums[k][lane + half];
}

/* The spins' three components, h times that along the axis, and its square. */
INLINE void sum_sites_with(const Slots *restrict slots, const float *spins, Sums sums, const int n) {
    const int64_t count = slots->batches[slots->batch_count - 1];
    for (int64_t first = 0; first < count; first += STRETCH) {
        f32v recent[MOST_SUMS][PARTS], s[3];
        clear_recent(recent);
        for (int64_t k = first, last = first + STRETCH < count ? first + STRETCH : count; k < last; k++) {
            const Visit visit = slots->visits[k];
            UNROLL for (int part = 0; part < PARTS; part++) {
                load_spin(slot_at(spins, visit.slot, n), part, s, n);
                UNROLL for (int c = 0; c < n; c++) recent[c][part] += s[c] *= row_at(slots, visit.weight, part);
                recent[3][part] = MAD(row_at(slots, visit.field, part), s[AXIS], recent[3][part]);
                recent[4][part] = MAD(s[AXIS], s[AXIS], recent[4][part]);
            }
        }
        carry(recent, sums, 5);
    }
}

/* J S·S' over the components that a twist turns, and over the other; J S×S' about z, x and y. */
INLINE void sum_bonds_with(const Slots *restrict slots, const float *spins, const Link *links, int64_t count, Sums sums,
                           const int n, const int about_all_axes) {
    for (int64_t first = 0; first < count; first += STRETCH) {
        f32v recent[MOST_SUMS][PARTS], s[3], other[PARTS][3];
        clear_recent(recent);
        for (int64_t k = first, last = first + STRETCH < count ? first + STRETCH : count; k < last; k++) {
            follow(slots, spins, links[k], other, n);
            UNROLL for (int part = 0; part < PARTS; part++) {
                const f32v *t = other[part];
                load_spin(slot_at(spins, links[k].own, n), part, s, n);
                UNROLL for (int c = 0; c < n; c++) s[c] *= row_at(slots, links[k].coupling, part);
                if (about_all_axes) {
                    recent[0][part] += dot(s, t, 3);
                    recent[3][part] = MAD(s[1], t[2], MAD(-s[2], t[1], recent[3][part]));
                    recent[4][part] = MAD(s[2], t[0], MAD(-s[0], t[2], recent[4][part]));
                } else {
                    recent[0][part] += dot(s, t, 2);
                    if (n == 3) recent[1][part] += s[2] * t[2];
                }
                recent[2][part] = MAD(s[0], t[1], MAD(-s[1], t[0], recent[2][part]));
            }
        }
        carry(recent, sums, about_all_axes ? 5 : 3);
    }
}

static void sum_sites(const Slots *slots, const float *spins, Sums sums) {
    memset(sums, 0, sizeof(Sums));
    slots->components == 3 ? sum_sites_with(slots, spins, sums, 3) : sum_sites_with(slots, spins, sums, 2);
    by_chain(slots, sums, MOST_SUMS);
}

static void sum_bonds(const Slots *slots, const float *spins, const Link *links, int64_t count, int about_all_axes, Sums sums) {
    memset(sums, 0, sizeof(Sums));
    if (about_all_axes) sum_bonds_with(slots, spins, links, count, sums, 3, 1);
    else if (slots->components == 3) sum_bonds_with(slots, spins, links, count, sums, 3, 0);
    else sum_bonds_with(slots, spins, links, count, sums, 2, 0);
    by_chain(slots, sums, MOST_SUMS);
}

/* Count |winding| of loops, whose links come by corner and then by slot. The winding is how often the
 * spin passes the negative x axis, so no angle is needed. */
static void sum_windings(const Slots *slots, const float *spins, const Link *links, int64_t count, int corners, Sums sums) {
    memset(sums, 0, sizeof(Sums));
    for (int64_t first = 0; first < count; first += 1024) {
        f32v recent[MOST_SUMS][PARTS] = {0}, from[PARTS][3], to[PARTS][3];
        for (int64_t k = first; k < first + 1024 && k < count; k++) {
            i32v winding[PARTS] = {0};
            follow(slots, spins, links[(corners - 1) * count + k], from, 2);
            for (int corner = 0; corner < corners; corner++) {
                follow(slots, spins, links[corner * count + k], to, 2);
                UNROLL for (int part = 0; part < PARTS; part++) {
                    const f32v *a = from[part], *b = to[part];
                    const i32v was_below = a[1] < 0, is_below = b[1] < 0, turns_right = a[0] * b[1] < a[1] * b[0];
                    winding[part] += (was_below - is_below) & ~(was_below ^ turns_right);
                    from[part][0] = b[0], from[part][1] = b[1];
                }
            }
            UNROLL for (int part = 0; part < PARTS; part++)
                recent[0][part] += times_sign_of(as_floats(winding[part]), winding[part]) * row_at(slots, links[k].coupling, part);
        }
        carry(recent, sums, 1);
    }
    by_chain(slots, sums, 1);
}

#endif
