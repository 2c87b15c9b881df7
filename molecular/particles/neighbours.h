/* A Verlet list for particles in a periodic box, built from cells in O(N).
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
    int64_t most_cells[3], cells[3]; /* on each side */
    double skin;
    int64_t age, count, capacity; /* age: uses since the list was built, or -1 */
    Pair *pairs, *spare;
    double *built_at;       /* the positions then */
    double *sorted;         /* (dimension + 1, particles + 8): positions by cell, and the number */
    double *near;           /* likewise, of one cell and those beside it */
    int32_t *cell_of, *cell_start;
    int64_t *places;        /* (2, particles + 1), for sorting the pairs */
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
INLINE int64_t cells_on_a_side(const Neighbours *list, System s, int axis) {
    const double fitting = fmin(s.box[axis] / (s.cutoff + list->skin) * (1 - 1e-9), list->most_cells[axis]);
    return fitting < 3 || s.particles <= 64 ? 1 : (int64_t)fitting;
}

INLINE void sort_into_cells(Neighbours *list, System s, const double *x, int dimension) {
    const int64_t n = s.particles, *sides = list->cells, cells = sides[0] * sides[1] * (dimension == 3 ? sides[2] : 1);
    int32_t *start = list->cell_start;
    memset(start, 0, (cells + 2) * sizeof *start);
    for (int64_t i = 0; i < n; i++) {
        int64_t cell = 0;
        for (int k = 0; k < dimension && cells > 1; k++) {
            const int64_t side = sides[k];
            const double turns = x[i * dimension + k] / s.box[k], place = (turns - floor(turns)) * side;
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

/* Append the particles of the cells from `first` to `last`, which lie together, to those near. */
INLINE int64_t gather(Neighbours list, int64_t stride, int64_t count, int64_t first, int64_t last, int dimension) {
    const int64_t from = list.cell_start[first], length = list.cell_start[last + 1] - from;
    for (int64_t block = 0; block < length; block += 8)
        UNROLL for (int k = 0; k <= dimension; k++)
            memcpy(list.near + k * stride + count + block, list.sorted + k * stride + from + block, 8 * sizeof(double));
    return count + length;
}

INLINE int64_t round_the_box(int64_t cell, int64_t side) {
    return cell < 0 ? cell + side : cell >= side ? cell - side : cell;
}

/* Gather a cell, and then half of those beside it: the other half gather this one. */
INLINE int64_t gather_around(Neighbours list, int64_t stride, uint32_t cell, int dimension) {
    const uint32_t layers = dimension == 3 ? list.cells[0] : 1, rows = list.cells[dimension - 2], side = list.cells[dimension - 1];
    const int64_t c = cell % side, b = cell / side % rows, a = cell / side / rows;
    const int at_start = c == 0, at_end = c == side - 1;
    int64_t count = gather(list, stride, 0, cell, cell + !at_end, dimension);
    if (side > 1 && at_end) count = gather(list, stride, count, cell - c, cell - c, dimension);
    for (int da = 0; da <= (layers > 1); da++)
        for (int db = da ? -(rows > 1) : 1; db <= (rows > 1); db++) {
            const int64_t row = (round_the_box(a + da, layers) * rows + round_the_box(b + db, rows)) * side;
            const int64_t across = row + side - 1 - c;
            count = gather(list, stride, count, row + c - !at_start, row + c + !at_end, dimension);
            if (at_start != at_end) count = gather(list, stride, count, across, across, dimension);
        }
    return count;
}

/* Append the pairs of one gathered particle with the later ones in its reach. */
INLINE Pair *scan(Neighbours list, System s, Pair *end, int64_t own, int64_t count, int dimension) {
    const int64_t stride = s.particles + 8;
    const double *near = list.near, *numbers = near + dimension * stride, reach = s.cutoff + list.skin;
    const uint32_t one = numbers[own];
    for (int64_t from = own + 1; from < count; from += 64) {
        const int64_t length = count - from < 64 ? count - from : 64;
        uint64_t found = 0;
        EACH_VECTOR(n, length) {
            f64v apart[3];
            UNROLL for (int k = 0; k < dimension; k++) apart[k] = ANYWHERE(near + k * stride + from + n) - near[k * stride + own];
            found |= (uint64_t)LANE_BITS(nearest_image(apart, s.box, dimension) < reach * reach) << n;
        }
        for (found &= ~0ull >> (64 - length); found; found &= found - 1) {
            const uint32_t other = numbers[from + __builtin_ctzll(found)];
            *end++ = (Pair){one < other ? one : other, one < other ? other : one};
        }
    }
    return end;
}

/* Two counting sorts: by the second particle, and then by the first. */
INLINE void sort_pairs(Neighbours list, int64_t particles, int dimension) {
    int64_t *by_first = list.places, *by_second = by_first + particles + 1;
    memset(by_first, 0, 2 * (particles + 1) * sizeof *by_first);
    for (int64_t k = 0; k < list.count; k++) by_first[list.pairs[k].first + 1]++, by_second[list.pairs[k].second + 1]++;
    for (int64_t i = 0; i < particles; i++) by_first[i + 1] += by_first[i], by_second[i + 1] += by_second[i];
    for (int64_t k = 0; k < list.count; k++) list.spare[by_second[list.pairs[k].second]++] = list.pairs[k];
    for (int64_t k = 0; k < list.count; k++) {
        const Pair pair = list.spare[k];
        list.pairs[by_first[pair.first]++] = (Pair){pair.first * dimension, pair.second * dimension};
    }
}

static int make_room(Neighbours *list, int64_t pairs) {
    Pair *larger = realloc(list->pairs, 3 * pairs * sizeof(Pair));
    if (!larger) return -1;
    list->capacity = 3 * pairs / 2, list->pairs = larger, list->spare = larger + list->capacity;
    return 0;
}

/* Return -1 if memory runs out. */
INLINE int build_in(Neighbours *list, System s, const double *x, int dimension) {
    list->skin = better_skin(s, list->skin, list->age, 10);
    const int64_t n = s.particles;
    int64_t cells = 1;
    for (int k = 0; k < dimension; k++) cells *= list->cells[k] = cells_on_a_side(list, s, k);
    sort_into_cells(list, s, x, dimension);
    list->count = 0, list->age = -1;
    for (int64_t cell = 0; cell < cells; cell++) {
        const int64_t members = list->cell_start[cell + 1] - list->cell_start[cell];
        const int64_t near = members ? gather_around(*list, n + 8, cell, dimension) : 0;
        for (int64_t own = 0; own < members; own++) {
            const int64_t most = list->count + near + 8;
            if (RARELY(most > list->capacity) && make_room(list, most)) return -1;
            list->count = scan(*list, s, list->pairs + list->count, own, near, dimension) - list->pairs;
        }
    }
    sort_pairs(*list, n, dimension);
    if (s.has_bond && list->count && list->pairs[0].first == 0 && list->pairs[0].second == (uint32_t)dimension)
        memmove(list->pairs, list->pairs + 1, --list->count * sizeof(Pair));
    memset(list->pairs + list->count, 0, 8 * sizeof(Pair)); /* for the last vector to read */
    memcpy(list->built_at, x, n * dimension * sizeof(double));
    list->age = 0;
    return 0;
}

static __attribute__((noinline)) int build(Neighbours *list, System s, const double *x) {
    return s.dimension == 2 ? build_in(list, s, x, 2) : build_in(list, s, x, 3);
}

#endif
