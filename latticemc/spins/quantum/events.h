/* The Poisson events of one sweep through imaginary time, a batch at a time and in order.
 *
 * Time runs from 0 to 1, in units of 1/T. All terms of the Hamiltonian share one Poisson process, and
 * an alias table gives each event to a term (Fukui and Todo, 2009). */
#ifndef LATTICEMC_EVENTS_H
#define LATTICEMC_EVENTS_H

#include "latticemc/kernels/random.h"

#define MOST_EVENTS 256

enum { UNLIKE = 1, CUT = 2, ANYWHERE = 4 }; /* a bond that is UNLIKE favours opposite spins */

/* Two sites. With ANYWHERE it is a displacement on three axes, from a site that is yet to be drawn. */
typedef struct {
    int32_t at[3], flags;
} Term;

typedef struct {
    const uint32_t (*columns)[2]; /* of the alias table: a threshold, and the alias */
    const Term *terms;
    int64_t count, sides[3];
    double mean_gap;
    int batch; /* a multiple of 8, so that a small model draws few events in vain */
} Process;

typedef struct {
    int32_t site, partner, flags;
} Event;

typedef struct {
    double times[MOST_EVENTS];
    Event events[MOST_EVENTS];
} Batch;

/* -ln u, for u uniform on (0, 1]. The C library's logarithm differs between systems. */
INLINE double exponential(uint64_t word) {
    union { uint64_t bits; double value; } u = {word >> 12 | 0x3ff0000000000000}, power, rest;
    u.value = 2 - u.value;
    const uint64_t exponent = (u.bits + 0x00095f619980c433) >> 52; /* rest is within √2 of 1 */
    rest.bits = u.bits - ((exponent - 1023) << 52);
    power.bits = exponent | 0x4330000000000000;
    const double s = (rest.value - 1) / (rest.value + 1), z = s * s;
    double series = 0;
    for (int k = 17; k > 0; k -= 2) series = series * z + 2.0 / k;
    return (0x1p52 + 1023 - power.value) * 0.6931471805599453 - s * series;
}

/* Draw a number below `bound`, and leave the word uniform for the next draw. */
INLINE int64_t take_below(uint64_t *word, uint64_t bound) {
    const unsigned __int128 product = (unsigned __int128)*word * bound;
    *word = (uint64_t)product;
    return (int64_t)(product >> 64);
}

INLINE Event placed(const Process *process, Term term, uint64_t word) {
    int32_t site = 0, partner = 0;
    for (int axis = process->sides[1] == 1 && process->sides[0] == 1 ? 2 : 0; axis < 3; axis++) {
        const int32_t side = process->sides[axis], here = take_below(&word, side);
        const int32_t there = here + term.at[axis];
        site = site * side + here;
        partner = partner * side + there - (side & -(there >= side));
    }
    return (Event){site, partner, term.flags};
}

/* Fill a batch with the events after `time`, and return how many of them lie before 1. */
static int draw_events(const Process *process, Stream *stream, double time, Batch *batch) {
    uint64_t words[2 * MOST_EVENTS];
    const int size = process->batch;
    int count = 0;
    fill_random(stream, words, 8 * size);
    for (int k = 0; k < size; k++) batch->times[k] = process->mean_gap * exponential(words[k]);
    for (int k = 0; k < size; k++) count += (batch->times[k] = time += batch->times[k]) < 1;

    fill_random(stream, words, (process->sides[0] ? 16 : 8) * size);
    uint32_t chosen[MOST_EVENTS];
    for (int k = 0; k < count; k++) {
        const uint32_t column = take_below(&words[k], process->count);
        const uint32_t is_alias = -(words[k] >> 32 >= process->columns[column][0]);
        chosen[k] = column ^ ((column ^ process->columns[column][1]) & is_alias);
    }
    for (int k = 0; k < count; k++) {
        const Term term = process->terms[chosen[k]];
        batch->events[k] = term.flags & ANYWHERE ? placed(process, term, words[size + k])
                                                 : (Event){term.at[0], term.at[1], term.flags};
    }
    return count;
}

#endif
