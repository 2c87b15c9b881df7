/* The WCA repulsion between listed pairs, and the dimer's bond between particles 0 and 1.
 *
 * A vector of pairs is loaded as (x, y) couples and sorted into one vector for each axis. The forces
 * are then added a pair at a time, in the list's order, so that every instruction set rounds alike.
 */
#ifndef MOLECULAR_FORCES_H
#define MOLECULAR_FORCES_H

#include "molecular/particles/neighbours.h"

typedef struct {
    double sigma, epsilon;
    int has_bond;
    double height, width, middle; /* of the bond's barrier, half the way between its wells, and where */
} Interactions;

typedef struct { double energy, virial, bond_length; } Totals;

typedef double couple __attribute__((vector_size(16), may_alias, aligned(8)));
#define COUPLE(pointer) (*(couple *)(pointer))

/* The couples at x + offset for every second pair, where `offsets` points into the list. */
INLINE f64v load_couples(const double *x, const uint32_t *offsets) {
#if VECTOR == 64
    f64v v = _mm512_castpd128_pd512(COUPLE(x + offsets[0]));
    v = _mm512_insertf64x2(v, COUPLE(x + offsets[4]), 1);
    v = _mm512_insertf64x2(v, COUPLE(x + offsets[8]), 2);
    return _mm512_insertf64x2(v, COUPLE(x + offsets[12]), 3);
#elif VECTOR == 32
    return _mm256_loadu2_m128d(x + offsets[4], x + offsets[0]);
#else
    return COUPLE(x + offsets[0]);
#endif
}

/* (a0, b0, a2, b2, ...) and (a1, b1, a3, b3, ...). Doing it twice gives back a and b. */
INLINE void transpose(f64v a, f64v b, f64v out[2]) {
#ifdef NATIVE
    out[0] = NATIVE(unpacklo_pd)(a, b), out[1] = NATIVE(unpackhi_pd)(a, b);
#else
    out[0] = (f64v){a[0], b[0]}, out[1] = (f64v){a[1], b[1]};
#endif
}

/* Two axes of first - second, for a vector of pairs. */
INLINE void load_separations(const double *x, const Pair *pairs, f64v out[2]) {
    const f64v even = load_couples(x, &pairs[0].first) - load_couples(x, &pairs[0].second);
    const f64v odd = load_couples(x, &pairs[1].first) - load_couples(x, &pairs[1].second);
    transpose(even, odd, out);
}

INLINE void add_bond(const Neighbours *list, Interactions p, const double *x, double *gradient, Totals *totals, int dimension) {
    double apart[3], square = 0;
    UNROLL for (int k = 0; k < dimension; k++) {
        apart[k] = x[k] - x[dimension + k];
        apart[k] -= list->box * ((apart[k] * (1 / list->box) + ROUNDER) - ROUNDER);
        square += apart[k] * apart[k];
    }
    const double r = sqrt(square), u = (r - p.middle) * (1 / p.width), well = 1 - u * u;
    const double slope_over_r = (-4 * p.height / p.width) * u * well * (1 / r);
    *totals = (Totals){p.height * well * well, -slope_over_r * square, r};
    if (gradient)
        UNROLL for (int k = 0; k < dimension; k++)
            gradient[k] += slope_over_r * apart[k], gradient[dimension + k] -= slope_over_r * apart[k];
}

#define PAIR_TILE 64

INLINE void add_pairs(const Neighbours *list, Interactions p, const double *x, double *gradient, Totals *totals, int dimension) {
    const double box = list->box, per_box = 1 / box, cutoff = list->cutoff, sigma2 = p.sigma * p.sigma;
    const double stiffness = 24 * p.epsilon / sigma2;
    const int64_t total = list->count;
    double pushes[2 * PAIR_TILE] ALIGNED, lifts[PAIR_TILE] ALIGNED;
    double energies[PAIR_TILE] ALIGNED, virials[PAIR_TILE] ALIGNED;
    for (int64_t done = 0; done < total; done += PAIR_TILE) {
        const Pair *pairs = list->pairs + done;
        const int64_t count = total - done < PAIR_TILE ? total - done : PAIR_TILE;
        EACH_VECTOR(n, count) {
            f64v apart[4], square = all(0);
            load_separations(x, pairs + n, apart);
            if (dimension == 3) load_separations(x + 2, pairs + n, apart + 2);
            UNROLL for (int k = 0; k < dimension; k++) {
                apart[k] = nearest_image(apart[k], box, per_box);
                square = k ? square + apart[k] * apart[k] : apart[k] * apart[k];
            }
            const f64v s2 = sigma2 / square, s6 = s2 * s2 * s2, well = 1 - (s6 + s6);
            const u64v touching = (u64v)(square < cutoff * cutoff);
            const f64v slope_over_r = choose(touching, stiffness * s2 * s6 * well, all(0));
            if (totals) {
                AT(energies + n) = choose(touching, p.epsilon * well * well, all(0));
                AT(virials + n) = slope_over_r * square;
            }
            if (gradient) {
                f64v couples[2];
                transpose(slope_over_r * apart[0], slope_over_r * apart[1], couples);
                AT(pushes + n) = couples[0], AT(pushes + PAIR_TILE + n) = couples[1];
                if (dimension == 3) AT(lifts + n) = slope_over_r * apart[2];
            }
        }
        _Pragma("GCC unroll 2") for (int64_t n = 0; n < count; n++) {
            if (totals) totals->energy += energies[n], totals->virial -= virials[n];
            if (!gradient) continue;
            double *first = gradient + pairs[n].first, *second = gradient + pairs[n].second;
            const couple push = COUPLE(pushes + (n & 1) * (PAIR_TILE - 1) + n);
            COUPLE(first) += push, COUPLE(second) -= push;
            if (dimension == 3) first[2] += lifts[n], second[2] -= lifts[n];
        }
    }
}

INLINE int evaluate_in(Neighbours *list, Interactions p, const double *x, double *gradient, Totals *totals, int dimension) {
    if (RARELY(is_stale(list, x, dimension)) && build(list, x, p.has_bond)) return -1;
    list->age++;
    Totals sums = {0, 0, 0};
    const int64_t size = list->particles * dimension;
    if (gradient) EACH_VECTOR(i, size) AT(gradient + i) = all(0);
    if (p.has_bond) add_bond(list, p, x, gradient, &sums, dimension);
    if (!totals) add_pairs(list, p, x, gradient, NULL, dimension);
    else add_pairs(list, p, x, gradient, &sums, dimension), *totals = sums;
    return 0;
}

/* Either of `gradient` and `totals` may be NULL. Return -1 if memory runs out. */
static int evaluate(Neighbours *list, const Interactions *p, const double *x, double *gradient, Totals *totals) {
    return list->dimension == 2 ? evaluate_in(list, *p, x, gradient, totals, 2)
                                : evaluate_in(list, *p, x, gradient, totals, 3);
}

#endif
