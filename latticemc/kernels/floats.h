/* Elementary functions on vectors of floats, to about 10^-7.
 *
 * They use only operations that IEEE 754 fixes, so every instruction set gives the same bits.
 */
#ifndef LATTICEMC_FLOATS_H
#define LATTICEMC_FLOATS_H

#include <math.h>

#include "latticemc/kernels/random.h"

#define FLOATS (VECTOR / 4)      /* in a vector */
#define BLOCK_FLOATS (BLOCK / 4) /* in a block */

typedef float f32v __attribute__((vector_size(VECTOR)));
typedef int32_t i32v __attribute__((vector_size(VECTOR)));

INLINE f32v load32(const void *from) { return (f32v)load8(from); }
INLINE void store32(void *to, f32v v) { store8(to, (u8v)v); }
INLINE f32v every(float x) { return x - (f32v){0}; }
INLINE f32v pick(i32v yes, f32v a, f32v b) { return (f32v)((yes & (i32v)a) | (~yes & (i32v)b)); }
INLINE f32v where(i32v yes, f32v a) { return (f32v)(yes & (i32v)a); }
INLINE f32v times_sign_of(f32v a, i32v b) { return (f32v)((i32v)a ^ (b & INT32_MIN)); }
INLINE f32v as_floats(i32v v) { return __builtin_convertvector(v, f32v); }

/* a b + c, rounded once. Any argument may be a float. */
#define MAD(a, b, c) fused((a) - (f32v){0}, (b) - (f32v){0}, (c) - (f32v){0})

INLINE f32v fused(f32v a, f32v b, f32v c) {
#ifdef NATIVE
    return NATIVE(fmadd_ps)(a, b, c);
#else
    for (int i = 0; i < FLOATS; i++) a[i] = fmaf(a[i], b[i], c[i]);
    return a;
#endif
}

INLINE f32v root(f32v x) {
#ifdef NATIVE
    return NATIVE(sqrt_ps)(x);
#else
    for (int i = 0; i < FLOATS; i++) x[i] = sqrtf(x[i]);
    return x;
#endif
}

/* Uniform on (0, 1], and on [-1, 1] with no bias to either side. */
INLINE f32v above_zero(i32v bits) { return MAD(as_floats(bits & INT32_MAX), 0x1p-31f, 0x1p-32f); }
INLINE f32v about_zero(i32v bits) { return as_floats(bits | 1) * 0x1p-31f; }

/* For positive x. */
INLINE f32v logarithm(f32v x) {
    const i32v exponent = ((i32v)x - 0x3f3504f3) >> 23; /* which leaves 0.71 to 1.41 */
    const f32v m = (f32v)((i32v)x - exponent * (1 << 23)), s = (m - 1) / (m + 1), t = s * s;
    return MAD(s, MAD(t, MAD(t, MAD(t, 2.f / 7, 2.f / 5), 2.f / 3), 2.f), as_floats(exponent) * 0.69314718f);
}

/* For x up to 80. Below -80 it is that of -80. */
INLINE f32v exponential(f32v x) {
    x = pick(x > -80, x, every(-80));
    const f32v shifted = MAD(x, 1.44269504f, 0x1.8p23f), n = shifted - 0x1.8p23f;
    const f32v r = MAD(n, 2.12194440e-4f, MAD(n, -0.693359375f, x)), t = r * r;
    const f32v power = MAD(t, MAD(t, MAD(t, 1.f / 720, MAD(r, 1.f / 120, 1.f / 24)), MAD(r, 1.f / 6, 0.5f)), 1 + r);
    return (f32v)((i32v)power + ((i32v)shifted - 0x4b400000) * (1 << 23));
}

/* For angles within ±π/2. */
INLINE void cosine_and_sine(f32v x, f32v *cosine, f32v *sine) {
    const f32v t = x * x;
    *cosine = MAD(t, MAD(t, MAD(t, MAD(t, MAD(t, -2.60769e-7f, 2.47618291e-5f), -1.38884019e-3f), 4.16666407e-2f), -0.5f), 1.f);
    *sine = MAD(x * t, MAD(t, MAD(t, MAD(t, 2.60190307e-6f, -1.98074187e-4f), 8.33302514e-3f), -0.166666567f), x);
}

/* A uniform point on the circle. The lowest bit chooses the half. */
INLINE void on_the_circle(i32v bits, f32v *cosine, f32v *sine) {
    cosine_and_sine(about_zero(bits) * 1.57079633f, cosine, sine);
    *cosine = times_sign_of(*cosine, -(bits & 1));
}

/* Fill an array of whole blocks with exponential variates of mean 1. */
static __attribute__((noinline, unused)) void fill_exponentials(Stream *stream, float *to, int count) {
    fill_random(stream, to, 4 * count);
    for (int i = 0; i < count; i += FLOATS) store32(to + i, -logarithm(above_zero((i32v)load32(to + i))));
}

#endif
