/* The (row, width) arrays of lanes.py, and the space that they lie in.
 *
 * A column is a chain; or, when `spread`, all eight columns together are one chain. Functions that
 * can fail return the column at fault, or else -1.
 */
#ifndef MOLECULAR_DOMAIN_H
#define MOLECULAR_DOMAIN_H

#include "molecular/kernels/doubles.h"

#define DIVERGENT 25.0 /* the error in the energy, in units of T */

typedef struct {
    int64_t width, size; /* size = rows * width */
    int spread;
    double temperature, longest_move;
    const double *period, *frequency; /* for each element; NULL if nothing is periodic */
} Domain;

INLINE void wrap(const Domain *domain, double *x) {
    const Domain d = *domain;
    if (d.period)
        EACH_VECTOR(i, d.size) AT(x + i) -= AT(d.period + i) * nearest(AT(x + i) * AT(d.frequency + i) - 0.5);
}

static __attribute__((noinline, unused)) int64_t wild_column(const Domain *d, const double *a, const double *b, double h) {
    for (int64_t i = 0; i < d->size; i++)
        if (!(fabs(h * (a[i] - (b ? b[i] : 0))) <= d->longest_move)) return i % d->width;
    return -1;
}

/* Find a move h (a - b) that is too long, or is not a number. b may be NULL. */
INLINE int64_t too_long(const Domain *domain, const double *a, const double *b, double h) {
    const Domain d = *domain;
    u64v tame = ~(u64v){0};
    EACH_VECTOR(i, d.size) {
        f64v move = AT(a + i);
        if (b) move -= AT(b + i);
        tame &= (u64v)(magnitude(h * move) <= d.longest_move);
    }
    return RARELY(any(~tame)) ? wild_column(domain, a, b, h) : -1;
}

#endif
