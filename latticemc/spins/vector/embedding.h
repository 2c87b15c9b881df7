/* Growing a cluster of vector spins (Wolff, 1989).
 *
 * A cluster is mirrored in a plane. Two spins with the components s and s' across that plane are bound
 * if 2βJ s s' exceeds an exponential variate. Nothing branches on whether a site joins.
 */
#ifndef LATTICEMC_EMBEDDING_H
#define LATTICEMC_EMBEDDING_H

#include "latticemc/spins/vector/slots.h"

#define VARIATES 256

typedef struct {
    const uint8_t *kinds; /* these three as in links.py */
    const int64_t *first;
    const int32_t *offsets;
    const float *rates;            /* 2βJ of each link */
    const int32_t *places;         /* of each site among a chain's floats */
    const float *fields, *squares; /* βh and βD of each site; NULL if there are none */
    int32_t *members;
    uint8_t *is_taken;
    int64_t components, left;
    float normal[3], variates[VARIATES];
} Embedding;

/* Each choice is as likely as the next. Along and across the axis, the anisotropy costs nothing. */
static void choose_mirror(Embedding *e, uint64_t *stream) {
    const int n = e->components, choice = e->fields ? random_below(stream, 3) : 0;
    double r[3] = {0}, square;
    do {
        for (int c = 0; c < n; c++) r[c] = choice != 1 + (c == AXIS) ? 2 * random_uniform(stream) - 1 : 0;
        square = r[0] * r[0] + r[1] * r[1] + r[2] * r[2];
    } while (square > 1 || square < 1e-6);
    for (int c = 0; c < n; c++) e->normal[c] = r[c] / sqrt(square);
}

INLINE float across(const float *normal, const float *spin, const int n) {
    const float planar = normal[0] * spin[0] + normal[1] * spin[BLOCK_FLOATS];
    return n == 3 ? planar + normal[2] * spin[2 * BLOCK_FLOATS] : planar;
}

INLINE int64_t grow_with(Embedding *e, const float *spins, int32_t seed, Stream *stream, const int n) {
    const float normal[3] = {e->normal[0], e->normal[1], e->normal[2]}, *restrict rates = e->rates;
    const int32_t *restrict places = e->places, *restrict offsets = e->offsets;
    int32_t *restrict members = e->members;
    uint8_t *restrict is_taken = e->is_taken;
    int64_t size = 1, left = e->left;
    members[0] = seed, is_taken[seed] = 1;
    for (int64_t done = 0; done < size; done++) {
        const int32_t site = members[done];
        const int64_t *ends = e->first + (e->kinds ? e->kinds[site] : site);
        const float own = across(normal, spins + places[site], n);
        for (int64_t link = ends[0], last = ends[1]; link < last; link++) {
            if (RARELY(!left)) fill_exponentials(stream, e->variates, left = VARIATES);
            const int32_t other = site + offsets[link];
            const int joins = (rates[link] * own * across(normal, spins + places[other], n) > e->variates[--left]) & ~is_taken[other];
            is_taken[other] |= joins, members[size] = other, size += joins;
        }
    }
    e->left = left;
    return size;
}

/* Return the size of the cluster round a seed. Its sites are then taken. */
static int64_t grow_cluster(Embedding *e, const float *spins, int32_t seed, Stream *stream) {
    return e->components == 3 ? grow_with(e, spins, seed, stream, 3) : grow_with(e, spins, seed, stream, 2);
}

/* Return β times what mirroring the cluster would cost in the field and the anisotropy. */
static double mirroring_cost(const Embedding *e, const float *spins, int64_t size) {
    const int n = e->components;
    double cost = 0;
    for (int64_t k = 0; e->fields && k < size; k++) {
        const int32_t site = e->members[k];
        const float *spin = spins + e->places[site], fall = 2 * across(e->normal, spin, n) * e->normal[AXIS];
        cost += fall * (e->fields[site] + e->squares[site] * (2 * spin[AXIS * BLOCK_FLOATS] - fall));
    }
    return cost;
}

INLINE void mirror_with(const Embedding *e, float *spins, int64_t size, const int n) {
    const float normal[3] = {e->normal[0], e->normal[1], e->normal[2]};
    for (int64_t k = 0; k < size; k++) {
        float *spin = spins + e->places[e->members[k]], s[3], square = 0;
        const float twice = 2 * across(normal, spin, n);
        for (int c = 0; c < n; c++) s[c] = spin[c * BLOCK_FLOATS] - twice * normal[c], square += s[c] * s[c];
        for (int c = 0; c < n; c++) spin[c * BLOCK_FLOATS] = s[c] * (1.5f - 0.5f * square);
    }
}

static void mirror_cluster(const Embedding *e, float *spins, int64_t size) {
    e->components == 3 ? mirror_with(e, spins, size, 3) : mirror_with(e, spins, size, 2);
}

#endif
