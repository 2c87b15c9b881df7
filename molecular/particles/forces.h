/* The forces within one chain, whose positions are (particle, axis).
 *
 * A vector of listed pairs is loaded as (x, y) couples and sorted into one vector for each axis.
 * Those that touch are then added one at a time, in the list's order, so that every instruction set
 * rounds alike.
 */
#ifndef MOLECULAR_FORCES_H
#define MOLECULAR_FORCES_H

#include "molecular/particles/neighbours.h"

/* Two axes of first - second, for a vector of pairs. */
INLINE void load_separations(const double *x, const Pair *pairs, f64v out[2]) {
    const f64v even = load_couples(x, &pairs[0].first) - load_couples(x, &pairs[0].second);
    const f64v odd = load_couples(x, &pairs[1].first) - load_couples(x, &pairs[1].second);
    transpose(even, odd, out);
}

INLINE void add_bond(System s, const double *x, double *gradient, double *totals, int dimension) {
    f64v apart[3];
    UNROLL for (int k = 0; k < dimension; k++) apart[k] = all(x[k] - x[dimension + k]);
    const f64v square = nearest_image(apart, s.box, dimension);
    const Term term = bond(s, square);
    if (gradient)
        UNROLL for (int k = 0; k < dimension; k++) {
            const double push = (term.slope_over_r * apart[k])[0];
            gradient[k] += push, gradient[dimension + k] -= push;
        }
    totals[ENERGY] = term.energy[0], totals[VIRIAL] = -term.slope_over_r[0] * square[0];
    totals[BOND_LENGTH] = sqrt(square[0]);
}

INLINE void add_pairs(const Neighbours *list, System s, const double *x, double *gradient, double *totals, int dimension) {
    double pushes[2 * PAIR_TILE] ALIGNED, lifts[PAIR_TILE] ALIGNED;
    double energies[PAIR_TILE] ALIGNED, virials[PAIR_TILE] ALIGNED;
    const Pair *end = list->pairs + list->count;
    for (const Pair *pairs = list->pairs; pairs < end; pairs += PAIR_TILE) {
        const int64_t count = end - pairs < PAIR_TILE ? end - pairs : PAIR_TILE;
        uint64_t found = 0;
        f64v aparts[PAIR_TILE / LANES][4], squares[PAIR_TILE / LANES];
        /* Short passes overlap their waits, as one long pass could not. */
        EACH_VECTOR(n, count) {
            f64v *apart = aparts[n / LANES];
            load_separations(x, pairs + n, apart);
            if (dimension == 3) load_separations(x + 2, pairs + n, apart + 2);
            squares[n / LANES] = nearest_image(apart, s.box, dimension);
        }
        if (s.formula.run) {
            EACH_VECTOR(n, count) AT(s.formula.squares + n) = inside(s, squares[n / LANES]);
            s.formula.run(s.formula.routine);
        }
        EACH_VECTOR(n, count) {
            const f64v *apart = aparts[n / LANES], square = squares[n / LANES];
            const Term term = s.formula.run ? from_formula(s, n) : lennard_jones(s, square);
            found |= (uint64_t)lane_bits(touching(s, square)) << n;
            if (totals) AT(energies + n) = term.energy, AT(virials + n) = term.slope_over_r * square;
            if (gradient) {
                f64v couples[2];
                transpose(term.slope_over_r * apart[0], term.slope_over_r * apart[1], couples);
                AT(pushes + n) = couples[0], AT(pushes + PAIR_TILE + n) = couples[1];
                if (dimension == 3) AT(lifts + n) = term.slope_over_r * apart[2];
            }
        }
        for (found &= ~0ull >> (PAIR_TILE - count); found; found &= found - 1) {
            const int64_t n = __builtin_ctzll(found);
            if (totals) totals[ENERGY] += energies[n], totals[VIRIAL] -= virials[n], totals[STEPWISE] += s.jump;
            if (!gradient) continue;
            double *first = gradient + pairs[n].first, *second = gradient + pairs[n].second;
            const couple push = COUPLE(pushes + (n & 1) * (PAIR_TILE - 1) + n);
            COUPLE(first) += push, COUPLE(second) -= push;
            if (dimension == 3) first[2] += lifts[n], second[2] -= lifts[n];
        }
    }
}

INLINE int evaluate_in(Neighbours *list, System s, const double *x, double *gradient, double *totals, int dimension) {
    if (RARELY(is_stale(list, x, s.particles, dimension)) && build(list, s, x)) return -1;
    list->age++;
    if (gradient) EACH_VECTOR(i, s.particles * dimension) AT(gradient + i) = all(0);
    double sums[TOTALS] = {0};
    if (s.has_bond) add_bond(s, x, gradient, sums, dimension);
    if (!totals) add_pairs(list, s, x, gradient, NULL, dimension);
    else add_pairs(list, s, x, gradient, sums, dimension), memcpy(totals, sums, sizeof sums);
    return 0;
}

/* Either of `gradient` and `totals` may be NULL. Return -1 if memory runs out. */
static int evaluate(Neighbours *list, const System *s, const double *x, double *gradient, double *totals) {
    return s->dimension == 2 ? evaluate_in(list, *s, x, gradient, totals, 2)
                             : evaluate_in(list, *s, x, gradient, totals, 3);
}

#endif
