/* The forces in a block of small chains side by side: positions are (particle, axis, chain).
 *
 * The chains of one vector share a Verlet list, of the pairs that are near in any of them. A pair
 * that does not touch adds exactly zero, so no chain's result depends on its company. The list also
 * keeps each pair's nearest image: with a reach of at most half the box, no other can come to touch.
 */
#ifndef MOLECULAR_ACROSS_CHAINS_H
#define MOLECULAR_ACROSS_CHAINS_H

#include "molecular/particles/interactions.h"

#define MOST_ACROSS 48 /* particles; a new list costs N^2 */
#define ROW 8
#define LINK_TILE 64

typedef struct { uint16_t first, second; } Link; /* offsets into the positions */

typedef struct {
    double skin;
    int64_t age, count; /* age: uses since the list was built, or -1 */
    double *images;     /* (pair, axis, chain): the multiple of the box to subtract */
    Link pairs[MOST_ACROSS * (MOST_ACROSS - 1) / 2];
} SharedList;

INLINE void find_image(System s, const double *x, Link pair, double *image, int dimension) {
    UNROLL for (int k = 0; k < dimension * ROW; k += ROW)
        AT(image + k) = whole_boxes(AT(x + pair.first + k) - AT(x + pair.second + k), s.box[k / ROW]);
}

/* Return the square of the distance. */
INLINE f64v separate(const double *x, Link pair, const double *image, f64v *apart, int dimension) {
    f64v square = all(0);
    UNROLL for (int k = 0; k < dimension; k++) {
        const f64v along = AT(x + pair.first + k * ROW) - AT(x + pair.second + k * ROW) - AT(image + k * ROW);
        apart[k] = along, square = k ? square + along * along : along * along;
    }
    return square;
}

INLINE void push_apart(double *gradient, Link pair, f64v slope_over_r, const f64v *apart, int dimension) {
    UNROLL for (int k = 0; k < dimension; k++) {
        const f64v push = slope_over_r * apart[k];
        AT(gradient + pair.first + k * ROW) += push, AT(gradient + pair.second + k * ROW) -= push;
    }
}

INLINE void renew(SharedList *list, System s, const double *x, double *built_at, int dimension) {
    const int64_t step = dimension * ROW, size = s.particles * step;
    const double limit = list->skin * list->skin / 4;
    u64v near = ~(u64v){0};
    for (int64_t i = 0; i < size; i += step) {
        f64v square = all(0);
        UNROLL for (int k = 0; k < dimension; k++) {
            const f64v moved = AT(x + i + k * ROW) - AT(built_at + i + k * ROW);
            square = k ? square + moved * moved : moved * moved;
        }
        near &= (u64v)(square <= limit);
    }
    if (!RARELY(any(~near) || list->age < 0)) return;
    list->skin = better_skin(s, list->skin, list->age, s.particles / 3.0);
    UNROLL for (int k = 0; k < dimension; k++) list->skin = fmin(list->skin, s.box[k] / 2 - s.cutoff);
    const double reach = s.cutoff + list->skin;
    int64_t count = 0;
    for (int64_t first = 0; first < size; first += step)
        for (int64_t second = first + (s.has_bond && !first ? 2 : 1) * step; second < size; second += step) {
            f64v apart[3];
            double image[3 * ROW] ALIGNED;
            const Link pair = list->pairs[count] = (Link){first, second};
            find_image(s, x, pair, image, dimension);
            count += ANY(separate(x, pair, image, apart, dimension) < reach * reach);
        }
    for (int64_t n = 0; n < count; n++) find_image(s, x, list->pairs[n], list->images + n * step, dimension);
    for (int64_t i = 0; i < size; i += ROW) AT(built_at + i) = AT(x + i);
    list->count = count, list->age = 0;
}

/* Work out the terms of the links in `found`, as many at a time as the formula's tile holds. */
static __attribute__((noinline)) void formula_terms(const System *s, const f64v *squares, uint64_t found, Term *terms) {
    while (found) {
        int links[PAIR_TILE / LANES], count = 0;
        for (; found && count < PAIR_TILE / LANES; found &= found - 1, count++)
            AT(s->formula.squares + count * LANES) = inside(*s, squares[links[count] = __builtin_ctzll(found)]);
        s->formula.run(s->formula.routine);
        while (count--) terms[links[count]] = from_formula(*s, count * LANES);
    }
}

INLINE void add_across(const SharedList *list, System s, const double *x, double *gradient, f64v *totals, int dimension) {
    f64v apart[3], energy = all(0), stepwise = all(0), virial = all(0), length = all(0);
    if (gradient)
        for (int64_t i = 0; i < s.particles * dimension * ROW; i += ROW) AT(gradient + i) = all(0);
    if (s.has_bond) {
        const Link pair = {0, dimension * ROW};
        double image[3 * ROW] ALIGNED;
        find_image(s, x, pair, image, dimension);
        const f64v square = separate(x, pair, image, apart, dimension);
        const Term term = bond(s, square);
        energy = term.energy, virial = -term.slope_over_r * square, length = root(square);
        if (gradient) push_apart(gradient, pair, term.slope_over_r, apart, dimension);
    }
    /* Short passes over a tile overlap their waits, as one long pass could not. */
    for (const Link *pairs = list->pairs, *end = pairs + list->count; pairs < end; pairs += LINK_TILE) {
        f64v aparts[LINK_TILE][3], values[LINK_TILE]; /* the square, and then the slope over r */
        const double *images = list->images + (pairs - list->pairs) * dimension * ROW;
        uint64_t found = 0;
        for (int n = end - pairs < LINK_TILE ? end - pairs : LINK_TILE; n--;) {
            values[n] = separate(x, pairs[n], images + n * dimension * ROW, aparts[n], dimension);
            found += found + (lane_bits(touching(s, values[n])) != 0);
        }
        Term terms[LINK_TILE];
        if (s.formula.run) {
            const System copy = s; /* so that s itself can stay in registers */
            formula_terms(&copy, values, found, terms);
        }
        for (uint64_t rest = found; rest; rest &= rest - 1) {
            const int n = __builtin_ctzll(rest);
            const f64v square = values[n];
            const Term term = s.formula.run ? terms[n] : lennard_jones(s, square);
            values[n] = choose(touching(s, square), term.slope_over_r, all(0));
            energy += choose(touching(s, square), term.energy, all(0)), virial -= values[n] * square;
            stepwise += choose(touching(s, square), all(s.jump), all(0));
        }
        for (uint64_t rest = gradient ? found : 0; rest; rest &= rest - 1) {
            const int n = __builtin_ctzll(rest);
            push_apart(gradient, pairs[n], values[n], aparts[n], dimension);
        }
    }
    if (totals) totals[ENERGY] = energy, totals[STEPWISE] = stepwise, totals[VIRIAL] = virial, totals[BOND_LENGTH] = length;
}

INLINE void across_in(SharedList *lists, System s, const double *x, double *built_at, double *gradient,
                       double *totals, int total_rows, int dimension) {
    EACH_VECTOR(column, ROW) {
        SharedList *list = lists + column / LANES;
        renew(list, s, x + column, built_at + column, dimension);
        list->age++;
        f64v found[TOTALS];
        if (!total_rows) add_across(list, s, x + column, gradient + column, NULL, dimension);
        else add_across(list, s, x + column, gradient ? gradient + column : NULL, found, dimension);
        for (int row = 0; row < total_rows; row++) AT(totals + row * ROW + column) = found[row];
    }
}

/* There is a list for each of the PARTS. `gradient` may be NULL if there are `total_rows`. */
static void evaluate_across(SharedList *lists, const System *s, const double *x, double *built_at,
                             double *gradient, double *totals, int total_rows) {
    if (s->dimension == 2) across_in(lists, *s, x, built_at, gradient, totals, total_rows, 2);
    else across_in(lists, *s, x, built_at, gradient, totals, total_rows, 3);
}

#endif
