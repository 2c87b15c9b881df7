/* The pair energy and the dimer's bond, each as a function of a vector of squared distances. */
#ifndef MOLECULAR_INTERACTIONS_H
#define MOLECULAR_INTERACTIONS_H

#include "molecular/kernels/doubles.h"

#define PAIR_TILE 64

/* A routine that reads a tile of squared distances, and writes a tile of each term. */
typedef struct {
    void (*run)(void *routine); /* NULL for the Lennard-Jones form */
    void *routine;
    double *squares, *energies, *slopes_over_r;
} Formula;

typedef struct {
    int64_t particles, dimension;
    double box[3], cutoff, sigma, epsilon;
    double depth; /* of the Lennard-Jones well: 0 for WCA */
    double jump;  /* the pair energy just inside the cut-off */
    Formula formula;
    int has_bond;                 /* between particles 0 and 1, in place of their pair energy */
    double height, width, middle; /* of its barrier, half the way between its wells, and where */
} System;

/* The rows that a routine writes. STEPWISE is the part of the energy that the jumps make up. */
enum { ENERGY, STEPWISE, VIRIAL, BOND_LENGTH, TOTALS };

typedef struct { f64v energy, slope_over_r; } Term;

INLINE f64v whole_boxes(f64v apart, double box) { return box * nearest(apart * (1 / box)); }

/* Replace the separations by those of the nearest image, and return their square. */
INLINE f64v nearest_image(f64v *apart, const double *box, int dimension) {
    f64v square = all(0);
    UNROLL for (int k = 0; k < dimension; k++) {
        apart[k] -= whole_boxes(apart[k], box[k]);
        square = k ? square + apart[k] * apart[k] : apart[k] * apart[k];
    }
    return square;
}

INLINE u64v touching(System s, f64v square) { return (u64v)(square < s.cutoff * s.cutoff); }

/* Only good where the pair is touching. */
INLINE Term lennard_jones(System s, f64v square) {
    const double sigma2 = s.sigma * s.sigma;
    const f64v s2 = sigma2 / square, s6 = s2 * s2 * s2, well = 1 - (s6 + s6);
    return (Term){s.epsilon * well * well - s.depth, 24 * s.epsilon / sigma2 * s2 * s6 * well};
}

/* A formula may be undefined, and so slow, beyond the cut-off. */
INLINE f64v inside(System s, f64v square) {
    return choose(touching(s, square), square, all(0.5 * s.cutoff * s.cutoff));
}

INLINE Term from_formula(System s, int64_t n) {
    return (Term){AT(s.formula.energies + n), AT(s.formula.slopes_over_r + n)};
}

INLINE Term bond(System s, f64v square) {
    const f64v r = root(square), u = (r - s.middle) * (1 / s.width), well = 1 - u * u;
    return (Term){s.height * well * well, -4 * s.height / s.width * u * well * (1 / r)};
}

/* A step costs (cutoff + skin)^dimension, times 1 + build / age, where `build` is the cost of a new
 * list in steps. The age goes as a power of the skin between 1 and 2. That of the last list is
 * given, or -1 if there was none. */
INLINE double better_skin(System s, double skin, int64_t age, double build) {
    if (age < 0) return s.cutoff / 5;
    const double saving = 1.3 * build / (age + build), burden = s.dimension * skin / (s.cutoff + skin);
    return fmax(0.03 * s.cutoff, fmin(skin * fmin(sqrt(sqrt(saving / burden)), 1.2), 0.6 * s.cutoff));
}

#endif
