/* Vectors of doubles. Only correctly rounded operations are used, and none is fused, so every
 * instruction set gives the same bits. Arrays start at whole blocks (see lanes.py). */
#ifndef MOLECULAR_DOUBLES_H
#define MOLECULAR_DOUBLES_H

#include <math.h>

#include "latticemc/engine/vector.h"

#define LANES (VECTOR / 8)
#define SIGN_BIT 0x8000000000000000

typedef double f64v __attribute__((vector_size(VECTOR), may_alias));
typedef double unaligned_f64v __attribute__((vector_size(VECTOR), may_alias, aligned(8)));

#define AT(pointer) (*(f64v *)(pointer))
#define ANYWHERE(pointer) (*(unaligned_f64v *)(pointer))
#define EACH_VECTOR(i, count) for (int64_t i = 0; i < (count); i += LANES)

INLINE f64v all(double x) { return x - (f64v){0}; }
INLINE f64v magnitude(f64v x) { return (f64v)((u64v)x & ~SIGN_BIT); }

/* The condition is a comparison of vectors. */
#define CHOOSE(condition, yes, no) choose((u64v)(condition), yes, no)
#define ANY(condition) any((u64v)(condition))

INLINE f64v choose(u64v mask, f64v yes, f64v no) {
    return (f64v)((mask & (u64v)yes) | (~mask & (u64v)no));
}

/* Adding this rounds a number below 2^51 to a whole one, which then stands in the lowest bits. */
#define ROUNDER 0x1.8p52

INLINE f64v nearest(f64v x) { return (x + ROUNDER) - ROUNDER; }

INLINE f64v root(f64v x) {
#ifdef NATIVE
    return NATIVE(sqrt_pd)(x);
#else
    return (f64v){sqrt(x[0]), sqrt(x[1])};
#endif
}

#endif
