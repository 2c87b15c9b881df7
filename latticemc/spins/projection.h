/* The sum of exp(ik·r) times the spins, in whatever layout a kernel keeps them.
 *
 *   positions:  | class 0 ...... | class 1 ...... |     a class is the spins that share one phase
 *
 * So a class needs additions alone. A pass adds up two numbers at a time: two components of the
 * spins, or for a byte of eight sites, the real and the imaginary part of their own sum.
 */
#ifndef LATTICEMC_PROJECTION_H
#define LATTICEMC_PROJECTION_H

#include "latticemc/kernels/vector.h"

typedef double couple __attribute__((vector_size(16)));

typedef struct {
    const int64_t *ends; /* of each class among the positions */
    const uint32_t *positions;
    const double *phases; /* [class][cosine, sine] */
    const double *table;  /* [byte][2]; NULL for spins of floats */
    int64_t classes;
    int64_t first, second; /* where the two floats lie, from a position */
    int64_t row, is_complex;
} Pass;

INLINE couple value_at(const Pass pass, const uint8_t *spins, int64_t k, const int is_table) {
    couple value;
    const float *floats = (const float *)spins + pass.positions[k];
    if (!is_table) return (couple){floats[pass.first], floats[pass.second]};
    memcpy(&value, pass.table + 2 * spins[pass.positions[k]], sizeof value);
    return value;
}

INLINE void sum_classes(const Pass pass, const uint8_t *spins, double *sums, const int is_table) {
    couple cosines = {0}, sines = {0};
    for (int64_t class = 0, k = 0; class < pass.classes; class++) {
        couple parts[4] = {{0}};
        for (; k + 4 <= pass.ends[class]; k += 4)
            UNROLL for (int j = 0; j < 4; j++) parts[j] += value_at(pass, spins, k + j, is_table);
        for (; k < pass.ends[class]; k++) parts[0] += value_at(pass, spins, k, is_table);
        const couple total = (parts[0] + parts[1]) + (parts[2] + parts[3]);
        cosines += pass.phases[2 * class] * total, sines += pass.phases[2 * class + 1] * total;
    }
    if (pass.is_complex) {
        const double real = cosines[0] - sines[1], imaginary = sines[0] + cosines[1];
        cosines = (couple){real, 0}, sines = (couple){imaginary, 0};
    }
    if (!is_table && pass.first == pass.second) cosines[1] = sines[1] = 0;
    sums[0] = cosines[0];
    sums[1] = cosines[0] * cosines[0] + sines[0] * sines[0] + (cosines[1] * cosines[1] + sines[1] * sines[1]);
}

/* Gives the real part of the first component's sum, and the squared length of the whole. */
static __attribute__((unused)) void sum_over_classes(const Pass *pass, const uint8_t *spins, int64_t lane, double *sums) {
    if (pass->table) sum_classes(*pass, spins + lane, sums, 1);
    else sum_classes(*pass, spins + lane * sizeof(float), sums, 0);
}

#endif
