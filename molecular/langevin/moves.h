/* The arithmetic of the integrators, on the (row, width) arrays of domain.h. */
#ifndef MOLECULAR_MOVES_H
#define MOLECULAR_MOVES_H

#include "molecular/kernels/domain.h"

/* The drift at a point is flow - gradient. */
typedef struct { double *x, *energy, *gradient, *flow; } Evaluation;

/* A stretch of one diagonal of a matrix: out[to + i] += factor * in[from + i]. */
typedef struct { int64_t to, from, length; double factor; } Diagonal;

INLINE f64v drift(Evaluation at, int64_t i) { return AT(at.flow + i) - AT(at.gradient + i); }

/* An Euler-Maruyama step of length h, with noise of the standard deviation sd. */
INLINE void diffuse(const Domain *domain, Evaluation from, double *to, double h, double sd, const double *noise) {
    const int64_t size = domain->size;
    EACH_VECTOR(i, size) AT(to + i) = AT(from.x + i) + (h * drift(from, i) + sd * AT(noise + i));
    wrap(domain, to);
}

/* to = x + h velocity. */
INLINE void displace(const Domain *domain, double *to, const double *x, double h, const double *velocity) {
    const int64_t size = domain->size;
    EACH_VECTOR(i, size) AT(to + i) = AT(x + i) + h * AT(velocity + i);
}

/* Accept or reject the trial that `diffuse` made, and add `weight` to `accepted`. Count a
 * divergence in the first row of `divergences`, and add the energy that it left to the second.
 *
 * The way back needs the noise -(noise + u), with u = h (drift here + drift there) / sd. No
 * difference of positions enters, so wrapping does no harm. */
INLINE int64_t metropolis(const Domain *domain, Evaluation here, Evaluation trial, double h, double sd,
                          const double *noise, const double *log_uniform, double *accepted, double weight,
                          double *divergences) {
    const Domain d = *domain;
    const double scale = h / sd, beta = 1 / d.temperature;
    double shared = 0;
    for (int64_t block = 0; block < d.width; block += 8) {
        f64v excess[PARTS];
        UNROLL for (int part = 0; part < PARTS; part++) {
            excess[part] = all(0);
            for (int64_t i = block + part * LANES; i < d.size; i += d.width) {
                const f64v u = scale * (drift(here, i) + drift(trial, i));
                excess[part] += u * (AT(noise + i) + 0.5 * u);
            }
        }
        if (d.spread) {
            UNROLL for (int k = 0; k < 8; k++) shared += excess[k / LANES][k % LANES];
        }
        UNROLL for (int part = 0; part < PARTS; part++) {
            const int64_t column = block + part * LANES;
            const f64v energy = AT(trial.energy + column);
            const f64v log_ratio = beta * (AT(here.energy + column) - energy) - (d.spread ? all(shared) : excess[part]);
            /* An infinite energy is a plain rejection, whatever the gradient is there. */
            if (RARELY(any((u64v)(~((log_ratio < INFINITY) & (log_ratio > -DIVERGENT)) & (energy != INFINITY))))) {
                const u64v undefined = (u64v)(~(log_ratio < INFINITY) & (energy != INFINITY));
                for (int lane = 0; lane < LANES; lane++)
                    if (undefined[lane]) return column + lane;
                const u64v diverged = (u64v)((log_ratio <= -DIVERGENT) & (energy != INFINITY));
                AT(divergences + column) += choose(diverged, all(1), all(0));
                AT(divergences + d.width + column) += choose(diverged, AT(here.energy + column), all(0));
            }
            const u64v yes = (u64v)((d.spread ? all(log_uniform[0]) : AT(log_uniform + column)) < log_ratio);
            AT(accepted + column) += choose(yes, all(weight), all(0));
            AT(here.energy + column) = choose(yes, energy, AT(here.energy + column));
            for (int64_t i = column; i < d.size; i += d.width) {
                AT(here.x + i) = choose(yes, AT(trial.x + i), AT(here.x + i));
                AT(here.gradient + i) = choose(yes, AT(trial.gradient + i), AT(here.gradient + i));
                if (here.flow != trial.flow)
                    AT(here.flow + i) = choose(yes, AT(trial.flow + i), AT(here.flow + i));
            }
        }
    }
    return -1;
}

INLINE void multiply(const Diagonal *diagonals, int64_t count, const double *in, double *out, int64_t size) {
    EACH_VECTOR(i, size) AT(out + i) = all(0);
    for (const Diagonal *at = diagonals; at < diagonals + count; at++) {
        const Diagonal it = *at;
        int64_t i = 0;
        for (; i + LANES <= it.length; i += LANES)
            ANYWHERE(out + it.to + i) += it.factor * ANYWHERE(in + it.from + i);
        for (; i < it.length; i++) out[it.to + i] += it.factor * in[it.from + i];
    }
}

#endif
