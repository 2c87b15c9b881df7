/* A Verlet list for particles in a periodic cube, built from cells in O(N).
 *
 * Positions are (particle, axis) and are never wrapped. The list holds each pair within
 * cutoff + skin once, in the order of (first, second), and stays good until some particle has moved
 * half the skin. Since the order is fixed and a distant pair adds exactly zero, no result depends on
 * when the list was built. So it is not saved, and the skin is free to adapt to the time step.
 */
#ifndef MOLECULAR_NEIGHBOURS_H
#define MOLECULAR_NEIGHBOURS_H

#include <stdlib.h>

#include "molecular/doubles.h"

/* Offsets into the positions: the particle's number times the dimension. */
typedef struct { uint32_t first, second; } Pair;

typedef struct {
    int64_t particles, dimension, most_cells;
    double box, cutoff, skin;
    int64_t age, count, capacity; /* age: uses since the list was built, or -1 */
    Pair *pairs;
    double *built_at;       /* the positions then */
    double *sorted;         /* (dimension + 1, particles + 8): positions by cell, and the number */
    int32_t *cell_of, *cell_start;
} Neighbours;

INLINE f64v nearest_image(f64v apart, double box, double per_box) {
    return apart - box * nearest(apart * per_box);
}

/* This sums over every `dimension` numbers in a row, also across two particles: simple, and safe. */
INLINE int is_stale(const Neighbours *list, const double *x, int dimension) {
    const double *then = list->built_at, limit = list->skin * list->skin / 4;
    const int64_t size = list->particles * dimension;
    u64v near = ~(u64v){0};
    EACH_VECTOR(i, size) {
        f64v square = all(0);
        UNROLL for (int k = 0; k < dimension; k++) {
            const f64v moved = ANYWHERE(x + i + k) - ANYWHERE(then + i + k);
            square = k ? square + moved * moved : moved * moved;
        }
        near &= (u64v)(square <= limit);
    }
    return any(~near) || list->age < 0;
}

/* Fewer than three cells on a side would be visited twice, and few particles need none. */
INLINE int64_t cells_on_a_side(const Neighbours *list) {
    const double fitting = fmin(list->box / (list->cutoff + list->skin) * (1 - 1e-9), list->most_cells);
    return fitting < 3 || list->particles <= 64 ? 1 : (int64_t)fitting;
}

INLINE void sort_into_cells(Neighbours *list, const double *x, int64_t side, int dimension) {
    const int64_t n = list->particles, cells = dimension == 2 ? side * side : side * side * side;
    int32_t *start = list->cell_start;
    memset(start, 0, (cells + 2) * sizeof *start);
    for (int64_t i = 0; i < n; i++) {
        int64_t cell = 0;
        for (int k = 0; k < dimension && side > 1; k++) {
            const double turns = x[i * dimension + k] / list->box, place = (turns - floor(turns)) * side;
            cell = cell * side + (place < side ? (int64_t)place : 0); /* NaN too goes to 0 */
        }
        list->cell_of[i] = cell;
        start[cell + 2]++;
    }
    for (int64_t cell = 0; cell < cells; cell++) start[cell + 2] += start[cell + 1];
    for (int64_t i = 0; i < n; i++) {
        double *to = list->sorted + start[list->cell_of[i] + 1]++;
        for (int k = 0; k < dimension; k++) to[k * (n + 8)] = x[i * dimension + k];
        to[dimension * (n + 8)] = i;
    }
}

/* Append the later particles in reach of particle i, among the sorted ones from `from` to `to`. */
INLINE Pair *scan(const Neighbours *list, Pair *end, const double *x, int64_t i, int64_t from, int64_t to, int dimension) {
    const int64_t stride = list->particles + 8;
    const double *numbers = list->sorted + dimension * stride, reach = list->cutoff + list->skin;
    for (; from < to; from += LANES) {
        f64v square = all(0);
        UNROLL for (int k = 0; k < dimension; k++) {
            const f64v apart = ANYWHERE(list->sorted + k * stride + from) - x[i * dimension + k];
            const f64v image = nearest_image(apart, list->box, 1 / list->box);
            square += image * image;
        }
        uint64_t found = top_bits((u8v)((square < reach * reach) & (ANYWHERE(numbers + from) > (double)i)));
        found &= 0x0101010101010101 >> 8 * (to - from < 8 ? 8 - (to - from) : 0);
        for (; found; found &= found - 1)
            *end++ = (Pair){i * dimension, (int64_t)numbers[from + __builtin_ctzll(found) / 8] * dimension};
    }
    return end;
}

INLINE int64_t round_the_box(int64_t cell, int64_t side) {
    return cell < 0 ? cell + side : cell >= side ? cell - side : cell;
}

/* The cells of one row lie together, so three are scanned as one, but for the box's edge. */
INLINE Pair *scan_around(const Neighbours *list, Pair *end, const double *x, int64_t i, uint32_t side, int dimension) {
    if (side == 1) return scan(list, end, x, i, i + 1, list->particles, dimension);
    const uint32_t cell = list->cell_of[i];
    const int64_t c = cell % side, b = cell / side % side, a = cell / side / side;
    for (int da = 2 - dimension; da <= dimension - 2; da++)
        for (int db = -1; db <= 1; db++) {
            const int32_t *row = list->cell_start + (round_the_box(a + da, side) * side + round_the_box(b + db, side)) * side;
            end = scan(list, end, x, i, row[c ? c - 1 : 0], row[c + 1 < side ? c + 2 : side], dimension);
            if (c == 0 || c == side - 1) {
                const int64_t across = side - 1 - c;
                end = scan(list, end, x, i, row[across], row[across + 1], dimension);
            }
        }
    return end;
}

INLINE void sort_by_second(Pair *first, Pair *end) {
    for (Pair *next = first + 1; next < end; next++) {
        const Pair pair = *next;
        Pair *hole = next;
        for (; hole > first && hole[-1].second > pair.second; hole--) *hole = hole[-1];
        *hole = pair;
    }
}

/* A list pays best if it lasts some tens of steps. */
INLINE void adapt_skin(Neighbours *list) {
    if (list->age >= 0 && list->age < 40) list->skin = fmin(list->skin * 1.1, 0.5 * list->cutoff);
    if (list->age > 120) list->skin = fmax(list->skin / 1.1, 0.05 * list->cutoff);
}

/* Return -1 if memory runs out. `excluded` says that particles 0 and 1 are no pair. */
INLINE int build_in(Neighbours *list, const double *x, int excluded, int dimension) {
    adapt_skin(list);
    const int64_t side = cells_on_a_side(list), n = list->particles;
    sort_into_cells(list, x, side, dimension);
    list->count = 0, list->age = -1;
    for (int64_t i = 0; i < n; i++) {
        if (list->count + n + 8 > list->capacity) { /* one particle may be near all others */
            const int64_t capacity = (list->count + n + 8) * 3 / 2;
            Pair *larger = realloc(list->pairs, capacity * sizeof(Pair));
            if (!larger) return -1;
            list->pairs = larger, list->capacity = capacity;
        }
        const Neighbours fixed = *list;
        Pair *first = list->pairs + list->count, *end = scan_around(&fixed, first, x, i, side, dimension);
        sort_by_second(first, end);
        if (excluded && i == 0 && end > first && first->second == (uint32_t)dimension)
            memmove(first, first + 1, (--end - first) * sizeof(Pair));
        list->count = end - list->pairs;
    }
    memset(list->pairs + list->count, 0, 8 * sizeof(Pair)); /* for the last vector to read */
    memcpy(list->built_at, x, n * dimension * sizeof(double));
    list->age = 0;
    return 0;
}

static __attribute__((noinline)) int build(Neighbours *list, const double *x, int excluded) {
    return list->dimension == 2 ? build_in(list, x, excluded, 2) : build_in(list, x, excluded, 3);
}

#endif
