/* Exact Gaussian noise, by Box and Muller's transform: no branch, no table, and no lane waits.
 *
 * `words` is (4, width): a xoshiro256++ generator for each column. A column's draws depend on its
 * own generator alone, and not on how many are made at a time.
 */
#ifndef MOLECULAR_NOISE_H
#define MOLECULAR_NOISE_H

#include "latticemc/engine/random.h"
#include "molecular/elementary.h"

#define TILE 16

/* The top 52 bits, as a number in [1, 2). */
INLINE f64v from_one_to_two(u64v bits) { return (f64v)(bits >> 12 | 0x3ff0000000000000); }

/* On (0, 1), so that the radius below is never zero. */
INLINE f64v uniform(u64v bits) { return from_one_to_two(bits) - (1 - 0x1p-53); }

INLINE void load_words(u64v s[4], const uint64_t *words, int64_t width) {
    UNROLL for (int i = 0; i < 4; i++) s[i] = load64(words + i * width);
}

INLINE void store_words(uint64_t *words, const u64v s[4], int64_t width) {
    UNROLL for (int i = 0; i < 4; i++) store64(words + i * width, s[i]);
}

/* Fill an even number of rows. The work goes in passes over a tile, each short enough for the
 * processor to overlap its rounds, and so that the division and the root are never waited for. */
static void fill_normals(uint64_t *words, double *out, int64_t rows, int64_t width) {
    EACH_VECTOR(column, width) {
        u64v s[4], angle_bits[TILE];
        f64v reduced[TILE], exponent[TILE];
        load_words(s, words + column, width);
        for (int64_t row = 0; row < rows; row += 2 * TILE) {
            const int pairs = rows - row < 2 * TILE ? (rows - row) / 2 : TILE;
            for (int k = 0; k < pairs; k++) {
                reduced[k] = log_reduce(uniform(random_vector(s)), &exponent[k]);
                angle_bits[k] = random_vector(s);
            }
            for (int k = 0; k < pairs; k++) reduced[k] = -log_finish(reduced[k], exponent[k]);
            double *to = out + row * width + column;
            for (int k = 0; k < pairs; k++, to += 2 * width) {
                /* cos -+ sin turns the angle into the first quadrant and stretches by root 2;
                 * two spare bits then pick the quadrant. */
                const u64v bits = angle_bits[k];
                const f64v angle = (from_one_to_two(bits) - 1.5) * M_PI_2, radius = root(reduced[k]);
                const f64v c = cos_small(angle), s = sin_small(angle);
                AT(to) = (f64v)((u64v)(radius * (c - s)) ^ (bits << 52 & SIGN_BIT));
                AT(to + width) = (f64v)((u64v)(radius * (c + s)) ^ (bits << 53 & SIGN_BIT));
            }
        }
        store_words(words + column, s, width);
    }
}

static void fill_log_uniforms(uint64_t *words, double *out, int64_t rows, int64_t width) {
    EACH_VECTOR(column, width) {
        u64v s[4];
        load_words(s, words + column, width);
        for (int64_t row = 0; row < rows; row++)
            AT(out + row * width + column) = log_positive(uniform(random_vector(s)));
        store_words(words + column, s, width);
    }
}

#endif
