/* The standard series of a group of chains, from counts. Loops run over chains, so they vectorise. */
#ifndef LATTICEMC_MEASUREMENTS_H
#define LATTICEMC_MEASUREMENTS_H

#include <stddef.h>

#define MAX_WIDTH 64 /* chains in a group */
#define MAX_OWN_SERIES 3

typedef struct {
    double energy[MAX_WIDTH], m2[MAX_WIDTH], magnetization[MAX_WIDTH];
    double own[MAX_OWN_SERIES][MAX_WIDTH]; /* series that one kind of kernel adds */
} Measurements;

typedef struct {
    double sites, ordered_energy, field;
    int q, components;
    const double *moments; /* [state][component]; NULL without a table */
    const double *site_costs, *field_costs;
} Scale;

static void measure_by_table(const Scale scale, int chains, const double *broken, const double *population,
                             ptrdiff_t stride, Measurements *measurements) {
    for (int chain = 0; chain < chains; chain++) {
        double energy = scale.ordered_energy + broken[chain], squares = 0;
        for (int state = 1; state < scale.q; state++)
            energy += population[state * stride + chain] * (scale.site_costs[state] + scale.field * scale.field_costs[state]);
        for (int c = scale.components - 1; c >= 0; c--) {
            double total = scale.sites * scale.moments[c];
            for (int state = 1; state < scale.q; state++)
                total += population[state * stride + chain] * (scale.moments[state * scale.components + c] - scale.moments[c]);
            squares += total * total;
            measurements->magnetization[chain] = total / scale.sites;
        }
        measurements->energy[chain] = energy / scale.sites;
        measurements->m2[chain] = squares / (scale.sites * scale.sites);
    }
}

/* broken[chain] is the cost of all pairs, and of any site fields.
 * population[state * stride + chain] is the number of spins in each state from 1. */
static inline void take_measurements(const Scale scale, int chains, const double *restrict broken,
                                 const double *restrict population, ptrdiff_t stride,
                                 Measurements *restrict measurements) {
    if (scale.moments) return measure_by_table(scale, chains, broken, population, stride, measurements);
    double others[MAX_WIDTH], spread[MAX_WIDTH];
    for (int chain = 0; chain < chains; chain++) others[chain] = spread[chain] = 0;
    for (int state = 1; state < scale.q; state++) {
        for (int chain = 0; chain < chains; chain++) {
            double count = population[state * stride + chain], excess = scale.q * count - scale.sites;
            others[chain] += count;
            spread[chain] += excess * excess;
        }
    }
    for (int chain = 0; chain < chains; chain++) {
        double excess = scale.q * (scale.sites - others[chain]) - scale.sites;
        double energy = scale.ordered_energy + broken[chain] + scale.field * others[chain];
        measurements->energy[chain] = energy / scale.sites;
        measurements->m2[chain] = (spread[chain] + excess * excess) /
                              (scale.q * (scale.q - 1) * scale.sites * scale.sites);
        if (scale.q == 2) measurements->magnetization[chain] = excess / scale.sites;
    }
}

#endif
