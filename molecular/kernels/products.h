/* Sums and matrix products. Every instruction set adds in the same order. */
#ifndef MOLECULAR_PRODUCTS_H
#define MOLECULAR_PRODUCTS_H

#include "molecular/kernels/doubles.h"

/* All ones in the lanes of a vector whose bits are set. */
INLINE u64v lane_mask(unsigned bits) {
    u64v bit;
    UNROLL for (int lane = 0; lane < LANES; lane++) bit[lane] = 1 << lane;
    return (u64v)((bit & bits) == bit);
}

INLINE double block_sum(const f64v parts[PARTS]) {
#define LANE(k) parts[(k) / LANES][(k) % LANES]
    return ((LANE(0) + LANE(4)) + (LANE(2) + LANE(6))) + ((LANE(1) + LANE(5)) + (LANE(3) + LANE(7)));
#undef LANE
}

INLINE f64v term(const double *a, const double *b, int64_t i) {
    f64v value = ANYWHERE(a + i);
    if (b) value *= ANYWHERE(b + i);
    return value;
}

/* The sum of a b, or of a if b is NULL. This reads up to a block beyond the end. */
INLINE double dot(const double *a, const double *b, int64_t count) {
    f64v even[PARTS], odd[PARTS];
    UNROLL for (int p = 0; p < PARTS; p++) even[p] = odd[p] = all(0);
    int64_t i = 0;
    for (; i + 16 <= count; i += 16)
        UNROLL for (int p = 0; p < PARTS; p++)
            even[p] += term(a, b, i + p * LANES), odd[p] += term(a, b, i + 8 + p * LANES);
    for (; i < count; i += 8) {
        const unsigned inside = (1 << (count - i)) - 1;
        UNROLL for (int p = 0; p < PARTS; p++)
            even[p] += (f64v)((u64v)term(a, b, i + p * LANES) & lane_mask(inside >> p * LANES));
    }
    UNROLL for (int p = 0; p < PARTS; p++) even[p] += odd[p];
    return block_sum(even);
}

/* out = a row of numbers times `vectors` vectors of a matrix's columns. */
INLINE void row_times(double *out, const double *row, const double *b, int64_t inner, int64_t columns, int vectors) {
    f64v sums[4 * PARTS];
    UNROLL for (int v = 0; v < vectors; v++) sums[v] = all(0);
    for (int64_t j = 0; j < inner; j++, b += columns)
        UNROLL for (int v = 0; v < vectors; v++) sums[v] += row[j] * ANYWHERE(b + v * LANES);
    UNROLL for (int v = 0; v < vectors; v++) ANYWHERE(out + v * LANES) = sums[v];
}

/* (rows, inner) times (inner, columns). This writes up to a block beyond the end. */
static __attribute__((unused)) void matrix_product(double *out, const double *a, const double *b,
                                                   int64_t rows, int64_t inner, int64_t columns) {
    for (int64_t i = 0; i < rows; i++, a += inner, out += columns) {
        if (columns == 1) {
            *out = dot(a, b, inner);
            continue;
        }
        int64_t k = 0;
        for (; k + 32 <= columns; k += 32) row_times(out + k, a, b + k, inner, columns, 4 * PARTS);
        for (; k < columns; k += 8) row_times(out + k, a, b + k, inner, columns, PARTS);
    }
}

#endif
