/* Running a flat list of operations.
 *
 * A register is a row of `width` doubles, one for each chain, so the cost of picking an operation
 * is shared by all of them. No lane ever affects another.
 */
#ifndef MOLECULAR_PROGRAM_H
#define MOLECULAR_PROGRAM_H

#include "molecular/kernels/elementary.h"

typedef struct {
    int64_t op;
    double *out;
    const double *a, *b, *c;
} Instruction;

#define TRUTH(condition) CHOOSE(condition, all(1), all(0))

#define VECTOR_OPERATIONS(X)                                                                       \
    X(copy, a) X(add, a + b) X(sub, a - b) X(mul, a * b) X(div, a / b) X(neg, -a)                  \
    X(mul_add, a * b + c) X(mul_sub, a * b - c) X(sub_mul, c - a * b) X(mul_mul, a * b * c)        \
    X(abs, magnitude(a)) X(min, CHOOSE((a < b) | (a != a), a, b))                                  \
    X(max, CHOOSE((a > b) | (a != a), a, b)) X(where, CHOOSE(a != 0, b, c))                        \
    X(lt, TRUTH(a < b)) X(le, TRUTH(a <= b)) X(eq, TRUTH(a == b))                                  \
    X(sqrt, root(a)) X(exp, exp_any(a)) X(log, log_any(a)) X(sin, sin_any(a)) X(cos, cos_any(a)) \
    X(logaddexp, log_add_exp(a, b))

#define LIBRARY_OPERATIONS(X)                                                                      \
    X(pow, pow(a, b)) X(atan2, atan2(a, b)) X(floor, floor(a)) X(expm1, expm1(a))                  \
    X(log1p, log1p(a)) X(erf, erf(a)) X(erfc, erfc(a)) X(lgamma, lgamma(a)) X(tan, tan(a))         \
    X(asin, asin(a)) X(acos, acos(a)) X(atan, atan(a)) X(sinh, sinh(a)) X(cosh, cosh(a))           \
    X(tanh, tanh(a)) X(asinh, asinh(a)) X(acosh, acosh(a)) X(atanh, atanh(a))

#define AS_CODE(name, formula) OP_##name,
#define AS_NAME(name, formula) #name " "
enum { VECTOR_OPERATIONS(AS_CODE) LIBRARY_OPERATIONS(AS_CODE) SHARED_OPERATIONS };
#define OPERATION_NAMES VECTOR_OPERATIONS(AS_NAME) LIBRARY_OPERATIONS(AS_NAME)

#define OPERANDS(type, read) \
    __attribute__((unused)) const type a = read(it.a + i), b = read(it.b + i), c = read(it.c + i)

#define AS_VECTOR_CASE(name, formula)                                           \
    case OP_##name:                                                             \
        EACH_VECTOR(i, width) { OPERANDS(f64v, AT); AT(it.out + i) = formula; } \
        break;

/* The spare columns repeat the last one that is used. */
#define AS_LIBRARY_CASE(name, formula)                                                       \
    case OP_##name:                                                                          \
        for (int64_t i = 0; i < used; i++) { OPERANDS(double, *); it.out[i] = formula; }     \
        break;

static __attribute__((noinline)) void run_library(const Instruction *at, int64_t used, int64_t width) {
    const Instruction it = *at;
    switch (it.op) { LIBRARY_OPERATIONS(AS_LIBRARY_CASE) }
    for (int64_t i = used; i < width; i++) it.out[i] = it.out[used - 1];
}

INLINE void run_at_width(const Instruction *code, int64_t length, int64_t used, int64_t width) {
    for (const Instruction *at = code; at < code + length; at++) {
        const Instruction it = *at;
        switch (it.op) {
            VECTOR_OPERATIONS(AS_VECTOR_CASE)
            default: run_library(at, used, width);
        }
    }
}

/* The narrowest width, which a single chain has, gets code without loops. */
static void run_program(const Instruction *code, int64_t length, int64_t used, int64_t width) {
    if (width == 8) run_at_width(code, length, used, 8);
    else run_at_width(code, length, used, width);
}

#endif
