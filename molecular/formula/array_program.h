/* Running a list of operations on the arrays of one chain.
 *
 * A register is an array in whole blocks, whose padding may hold anything; or a number, in all eight
 * lanes of one block. There is a block of room before and after each, so loads may overshoot.
 */
#ifndef MOLECULAR_ARRAY_PROGRAM_H
#define MOLECULAR_ARRAY_PROGRAM_H

#include "molecular/formula/program.h"
#include "molecular/kernels/products.h"

typedef struct {
    int64_t op;
    double *out;
    const double *a, *b, *c;
    int64_t size, a_size, b_size, c_size;
    const int64_t *table; /* places, blends, or the sides of a product */
    int64_t table_length;
} ArrayInstruction;

/* A block takes some lanes from one stretch of the source, some from another, and else zeros. */
typedef struct { int32_t starts[2]; uint32_t lanes[2]; } Blend;

#define ARRAY_OPERATIONS(X) X(element, ) X(take, ) X(blend, ) X(add_at, ) X(sum, ) X(product, ) X(pad, )
enum { LAST_SHARED_OPERATION = SHARED_OPERATIONS - 1, ARRAY_OPERATIONS(AS_CODE) };
#define ALL_OPERATION_NAMES OPERATION_NAMES ARRAY_OPERATIONS(AS_NAME)

INLINE void set_number(double *out, double number) { EACH_VECTOR(i, 8) AT(out + i) = all(number); }

#define STEP(size) ((size) > 1 ? 8 : 0)

#define AS_ARRAY_CASE(name, formula)                                                               \
    case OP_##name:                                                                                \
        for (; it.out < end; it.out += 8, it.a += a_step, it.b += b_step, it.c += c_step)          \
            UNROLL EACH_VECTOR(i, 8) { OPERANDS(f64v, AT); AT(it.out + i) = formula; }             \
        break;

#define AS_ELEMENT_CASE(name, formula)                                                             \
    case OP_##name:                                                                                \
        for (int64_t i = 0; i < it.size; i++) {                                                    \
            __attribute__((unused)) const double a = it.a[it.a_size > 1 ? i : 0], b = it.b[it.b_size > 1 ? i : 0]; \
            it.out[i] = formula;                                                                   \
        }                                                                                          \
        break;

static __attribute__((noinline)) void call_library(const ArrayInstruction *at) {
    const ArrayInstruction it = *at;
    switch (it.op) { LIBRARY_OPERATIONS(AS_ELEMENT_CASE) }
    if (it.size == 1) set_number(it.out, it.out[0]);
}

INLINE void blend(double *out, const double *from, const Blend *blends, int64_t count) {
    for (const Blend *at = blends; at < blends + count; at++, out += 8) {
        const Blend it = *at;
        if (it.lanes[0] == 0xff) {
            UNROLL EACH_VECTOR(i, 8) AT(out + i) = ANYWHERE(from + it.starts[0] + i);
            continue;
        }
        UNROLL EACH_VECTOR(i, 8)
            AT(out + i) = (f64v)(((u64v)ANYWHERE(from + it.starts[0] + i) & lane_mask(it.lanes[0] >> i)) |
                                 ((u64v)ANYWHERE(from + it.starts[1] + i) & lane_mask(it.lanes[1] >> i)));
    }
}

INLINE void add_at(ArrayInstruction it) {
    if (it.out != it.a) EACH_VECTOR(i, it.size) AT(it.out + i) = AT(it.a + (it.a_size > 1 ? i : 0));
    for (int64_t i = 0; i < it.table_length; i++) it.out[it.table[i]] += it.b[it.b_size > 1 ? i : 0];
}

static void run_array_program(const ArrayInstruction *code, int64_t length) {
    for (const ArrayInstruction *at = code; at < code + length; at++) {
        ArrayInstruction it = *at;
        const int64_t a_step = STEP(it.a_size), b_step = STEP(it.b_size), c_step = STEP(it.c_size);
        const double *end = it.out + it.size;
        switch (it.op) {
            VECTOR_OPERATIONS(AS_ARRAY_CASE)
            case OP_element: set_number(it.out, it.a[it.table[0]]); break;
            case OP_take:
                for (int64_t i = 0; i < it.size; i++) it.out[i] = it.table[i] < 0 ? 0 : it.a[it.table[i]];
                break;
            case OP_blend: blend(it.out, it.a, (const Blend *)it.table, it.table_length); break;
            case OP_add_at: add_at(it); break;
            case OP_sum: set_number(it.out, dot(it.a, NULL, it.a_size)); break;
            case OP_product: matrix_product(it.out, it.a, it.b, it.table[0], it.table[1], it.table[2]); break;
            case OP_pad:
                EACH_VECTOR(i, 8) {
                    double *last = it.out + it.size / 8 * 8 + i;
                    AT(last) = (f64v)((u64v)AT(last) & lane_mask(((1 << it.size % 8) - 1) >> i));
                }
                break;
            default: call_library(at);
        }
    }
}

#endif
