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

#include "molecular/particles/interactions.h"

/* Offsets into the positions: the particle's number times the dimension. */
typedef struct { uint32_t first, second; } Pair;

typedef struct {
    int64_t most_cells; /* on a side */
    double skin;
    int64_t age, count, capacity; /* age: uses since the list was built, or -1 */
    Pair *pairs;
    double *built_at;       /* the positions then */
    double *sorted;         /* (dimension + 1, particles + 8): positions by cell, and the number */
    int32_t *cell_of, *cell_start;
} Neighbours;

/* This sums over every `dimension` numbers in a row, also across two particles: simple, and safe. */
INLINE int is_stale(const Neighbours *list, const double *x, int64_t particles, int dimension) {
    const double *then = list->built_at, limit = list->skin * list->skin / 4;
    u64v near = ~(u64v){0};
    EACH_VECTOR(i, particles * dimension) {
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
INLINE int64_t cells_on_a_side(const Neighbours *list, System s) {
    const double fitting = fmin(s.box / (s.cutoff + list->skin) * (1 - 1e-9), list->most_cells);
    return fitting < 3 || s.particles <= 64 ? 1 : (int64_t)fitting;
}

INLINE void sort_into_cells(Neighbours *list, System s, const double *x, int64_t side, int dimension) {
    const int64_t n = s.particles, cells = dimension == 2 ? side * side : side * side * side;
    int32_t *start = list->cell_start;
    memset(start, 0, (cells + 2) * sizeof *start);
    for (int64_t i = 0; i < n; i++) {
        int64_t cell = 0;
        for (int k = 0; k < dimension && side > 1; k++) {
            const double turns = x[i * dimension + k] / s.box, place = (turns - floor(turns)) * side;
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
INLINE Pair *scan(const Neighbours *list, System s, Pair *end, const double *x, int64_t i, int64_t from, int64_t to, int dimension) {
    const int64_t stride = s.particles + 8;
    const double *numbers = list->sorted + dimension * stride, reach = s.cutoff + list->skin;
    for (; from < to; from += LANES) {
        f64v apart[3];
        UNROLL for (int k = 0; k < dimension; k++) apart[k] = ANYWHERE(list->sorted + k * stride + from) - x[i * dimension + k];
        const f64v square = nearest_image(apart, s.box, dimension);
        unsigned found = LANE_BITS((square < reach * reach) & (ANYWHERE(numbers + from) > (double)i));
        for (found &= (1 << (to - from < 8 ? to - from : 8)) - 1; found; found &= found - 1)
            *end++ = (Pair){i * dimension, (int64_t)numbers[from + __builtin_ctz(found)] * dimension};
    }
    return end;
}

INLINE int64_t round_the_box(int64_t cell, int64_t side) {
    return cell < 0 ? cell + side : cell >= side ? cell - side : cell;
}

/* The cells of one row lie together, so three are scanned as one, but for the box's edge. */
INLINE Pair *scan_around(const Neighbours *list, System s, Pair *end, const double *x, int64_t i, uint32_t side, int dimension) {
    if (side == 1) return scan(list, s, end, x, i, i + 1, s.particles, dimension);
    const uint32_t cell = list->cell_of[i];
    const int64_t c = cell % side, b = cell / side % side, a = cell / side / side;
    for (int da = 2 - dimension; da <= dimension - 2; da++)
        for (int db = -1; db <= 1; db++) {
            const int32_t *row = list->cell_start + (round_the_box(a + da, side) * side + round_the_box(b + db, side)) * side;
            end = scan(list, s, end, x, i, row[c ? c - 1 : 0], row[c + 1 < side ? c + 2 : side], dimension);
            if (c == 0 || c == side - 1) {
                const int64_t across = side - 1 - c;
                end = scan(list, s, end, x, i, row[across], row[across + 1], dimension);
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

/* Return -1 if memory runs out. */
INLINE int build_in(Neighbours *list, System s, const double *x, int dimension) {
    list->skin = better_skin(list->skin, s.cutoff, list->age, 60);
    const int64_t side = cells_on_a_side(list, s), n = s.particles;
    sort_into_cells(list, s, x, side, dimension);
    list->count = 0, list->age = -1;
    for (int64_t i = 0; i < n; i++) {
        if (list->count + n + 8 > list->capacity) { /* one particle may be near all others */
            const int64_t capacity = (list->count + n + 8) * 3 / 2;
            Pair *larger = realloc(list->pairs, capacity * sizeof(Pair));
            if (!larger) return -1;
            list->pairs = larger, list->capacity = capacity;
        }
        const Neighbours fixed = *list;
        Pair *first = list->pairs + list->count, *end = scan_around(&fixed, s, first, x, i, side, dimension);
        sort_by_second(first, end);
        if (s.has_bond && i == 0 && end > first && first->second == (uint32_t)dimension)
            memmove(first, first + 1, (--end - first) * sizeof(Pair));
        list->count = end - list->pairs;
    }
    memset(list->pairs + list->count, 0, 8 * sizeof(Pair)); /* for the last vector to read */
    memcpy(list->built_at, x, n * dimension * sizeof(double));
    list->age = 0;
    return 0;
}

static __attribute__((noinline)) int build(Neighbours *list, System s, const double *x) {
    return s.dimension == 2 ? build_in(list, s, x, 2) : build_in(list, s, x, 3);
}

#endif
