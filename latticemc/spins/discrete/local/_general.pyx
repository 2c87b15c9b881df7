# Built for each instruction set.
"""The general kernel: any q, any couplings and fields, any degree, one spin at a time.

It reads the layout of layout.h, like the vector kernels, and works out each row on the spot.
Two states need no row, since every rule but heat bath is then Metropolis. Many Potts states
go through sparse.h, given `factors` for the couplings and the field.
"""

import numpy as np

from libc.math cimport exp
from libc.stdint cimport int64_t, uint8_t, uint64_t
from libc.string cimport memset

from latticemc.kernels._arrays cimport address
from latticemc.kernels._random cimport Stream, random_below, random_uniform
from latticemc.spins.discrete._kernel cimport (
    MAX_WIDTH, DiscreteKernel, Measurements, take_measurements
)
from latticemc.spins.discrete.local._layout cimport (
    SCRATCH, TILE, Cursor, Layout, Link, Patch, is_heat_bath, neighbours,
    start_of, tile_count, tile_length, view_of
)
from latticemc.spins.discrete.local._rows cimport MAX_Q, Row, draw, row_function, to_weights


cdef extern from "latticemc/spins/discrete/local/sparse.h" nogil:
    enum:
        BY_METROPOLIS
        BY_HEAT_BATH
        BY_SUWA_TODO

    ctypedef struct Special:
        const uint8_t* states[13]
        double factors[13]
        int count, q

    int64_t update_sparsely(const Special*, uint8_t* spins, int length, Stream*, int rule)
    void add_populations(const uint8_t* spins, int length, int q, double* populations)
    int count_unlike_bytes(const uint8_t*, const uint8_t*, int length)


cdef struct Side:  # the neighbours of a tile along one link
    Cursor cursor
    const uint8_t* spins
    const double* couplings


cdef laid_out(values, layout):
    """Put a number for each site into the order of one chain's spins."""
    positions, sites, _ = layout.whereabouts()
    found = np.zeros(layout.size // layout.width)
    found[positions // layout.width] = values[sites[:, 0]]
    return found


cdef class GeneralKernel(DiscreteKernel):
    cdef Layout layout
    cdef Row rule, heat_bath
    cdef bint is_metropolis
    cdef int64_t period
    cdef int width_bits, coupling_stride
    cdef double counts_per_bond
    cdef double* acceptance
    cdef const double* couplings
    cdef double* population
    cdef int64_t tile_start
    cdef Side* sides
    cdef uint8_t* scratch
    cdef const double* factors
    cdef const uint8_t* zeros

    def __init__(self, hamiltonian, layout, spins, streams, str rule, period, accepts, factors):
        super().__init__(hamiltonian, layout.width, spins, streams)
        self.layout = view_of(layout)
        self.rule = row_function(rule)
        self.heat_bath = row_function("heat_bath")
        self.is_metropolis = rule == "metropolis"
        self.period = period
        if factors is not None:
            self.factors = <double*>self.borrow(factors)
            self.zeros = <uint8_t*>self.borrow(np.zeros(SCRATCH, np.uint8))
        if accepts:
            self.acceptance = <double*>self.remember("acceptance", np.zeros(self.chains))
        self.width_bits = layout.width.bit_length() - 1
        self.couplings = <double*>self.borrow(hamiltonian.coupling * layout.couplings)
        if hamiltonian.site_fields is not None:
            self.site_fields = <double*>self.borrow(laid_out(hamiltonian.site_fields, layout))
        if hamiltonian.occupied is not None:
            self.occupied = <double*>self.borrow(laid_out(hamiltonian.occupied, layout))
        self.coupling_stride = layout.coupling_per_site
        self.counts_per_bond = layout.counts_per_bond
        self.population = <double*>self.borrow(np.empty((self.q, self.width)))

        lengths, degrees = layout.patches[:, 1], layout.patches[:, 3]
        sides = np.empty(degrees.max() * sizeof(Side), np.uint8)
        scratch = np.empty((degrees * (lengths.clip(max=TILE) + SCRATCH - TILE)).max(), np.uint8)
        self.sides = <Side*>address(sides)
        self.scratch = <uint8_t*>address(scratch)
        self.borrowed += [layout, sides, scratch]

    cdef void gather(self, const Patch* patch, const uint8_t* spins, int64_t offset) noexcept nogil:
        """Point the sides at the neighbours of the tile at `offset`; tiles come in order."""
        cdef int length = tile_length(patch, offset)
        cdef const Link* link
        cdef Side* side
        cdef Py_ssize_t d
        self.tile_start = patch.start + offset
        for d in range(patch.degree):
            link = self.layout.links + patch.first_link + d
            side = self.sides + d
            if offset == 0:
                side.cursor = start_of(link)
            side.spins = neighbours(
                &self.layout, spins, &side.cursor, length,
                self.scratch + d * (length + SCRATCH - TILE),
            )
            side.couplings = &self.couplings[link.coupling + self.coupling_index(offset)]

    cdef inline int64_t coupling_index(self, int64_t byte) noexcept nogil:
        return self.coupling_stride * (byte >> self.width_bits)

    cdef inline double field_in_tile(self, Py_ssize_t i) noexcept nogil:
        return self.field_on(self.site_in_tile(i))

    cdef inline int64_t site_in_tile(self, Py_ssize_t i) noexcept nogil:
        return (self.tile_start + i) >> self.width_bits

    cdef void step(self, Py_ssize_t group, int64_t number) noexcept nogil:
        cdef uint8_t* spins = self.spins_of(group)
        cdef uint64_t* stream = self.stream_of(group).scalar
        cdef bint refresh = is_heat_bath(number, self.period)
        cdef Row rule = self.heat_bath if refresh else self.rule
        cdef Py_ssize_t chains = self.chains_in(group), p, i, length
        cdef const Patch* patch
        cdef int64_t tile, offset
        cdef uint8_t* own
        cdef int state
        cdef int64_t moved[MAX_WIDTH]
        memset(moved, 0, sizeof(moved))
        for p in range(self.layout.patch_count):
            patch = self.layout.patches + p
            for tile in range(tile_count(patch)):
                offset = tile * TILE
                self.gather(patch, spins, offset)
                own = spins + patch.start + offset
                length = tile_length(patch, offset)
                if self.factors != NULL:
                    moved[0] += self.update_tile(rule, patch, own, length, self.stream_of(group))
                    continue
                if self.q == 2 and self.pair_costs == NULL:
                    self.flip(rule == self.heat_bath, patch.degree, own, length, stream, moved)
                    continue
                for i in range(length):
                    if i & (self.width - 1) >= chains:
                        continue
                    if self.is_metropolis and not refresh:
                        state = self.propose(patch.degree, i, own[i], stream)
                    else:
                        state = self.follow(rule, patch.degree, i, own[i], stream)
                    moved[i & (self.width - 1)] += state != own[i]
                    own[i] = state
        if self.acceptance != NULL and not refresh:
            for i in range(chains):
                self.acceptance[group * self.width + i] = <double>moved[i] / self.sites

    cdef int64_t update_tile(
        self, Row rule, const Patch* patch, uint8_t* own, int length, Stream* stream
    ) noexcept nogil:
        cdef Special special
        cdef int d, by = BY_METROPOLIS if self.is_metropolis else BY_SUWA_TODO
        special.q, special.count = self.q, patch.degree + (self.scale.field != 0)
        special.states[patch.degree], special.factors[patch.degree] = self.zeros, self.factors[0]
        for d in range(patch.degree):
            special.states[d] = self.sides[d].spins
            special.factors[d] = self.factors[1 + self.layout.links[patch.first_link + d].coupling]
        by = BY_HEAT_BATH if rule == self.heat_bath else by
        return update_sparsely(&special, own, length, stream, by)

    cdef void flip(
        self, bint by_heat_bath, Py_ssize_t degree, uint8_t* own, Py_ssize_t length,
        uint64_t* stream, int64_t* moved
    ) noexcept nogil:
        """Update a tile of two-state spins, with no branch on a spin or a random number."""
        cdef double exponents[TILE]
        cdef double* sign = [-1, 1]
        cdef double gain, odds, uniform
        cdef Py_ssize_t last_lane = self.width - 1, site, d, i
        cdef bint flips
        for i in range(length):
            site, gain = self.coupling_index(i), self.field_in_tile(i) * sign[own[i]]
            for d in range(degree):
                gain += self.sides[d].couplings[site] * sign[own[i] ^ self.sides[d].spins[i]]
            exponents[i] = self.beta * gain
        for i in range(length):
            odds, uniform = exp(exponents[i]), random_uniform(stream)
            flips = uniform < (1 - uniform) * odds if by_heat_bath else uniform < odds
            own[i] ^= flips
            moved[i & last_lane] += flips

    cdef inline int follow(
        self, Row rule, Py_ssize_t degree, Py_ssize_t i, int own, uint64_t* stream
    ) noexcept nogil:
        cdef double weights[MAX_Q]
        cdef double row[MAX_Q]
        cdef Py_ssize_t d, site = self.coupling_index(i)
        cdef const double* costs
        cdef int state
        if self.pair_costs == NULL:
            memset(weights, 0, self.q * sizeof(double))
            weights[0] = self.field_in_tile(i)
            for d in range(degree):
                weights[self.sides[d].spins[i]] += self.sides[d].couplings[site]
        else:
            for state in range(self.q):
                weights[state] = -self.cost_at(self.site_in_tile(i), state)
            for d in range(degree):
                costs = self.pair_costs + self.q * self.sides[d].spins[i]
                for state in range(self.q):
                    weights[state] -= self.sides[d].couplings[site] * costs[state]
        to_weights(weights, self.q, self.beta)
        rule(weights, self.q, own, row)
        return draw(row, self.q, random_uniform(stream))

    cdef inline int propose(
        self, Py_ssize_t degree, Py_ssize_t i, int own, uint64_t* stream
    ) noexcept nogil:
        """Make a Metropolis move, which needs two weights and not all q."""
        cdef int other = random_below(stream, self.q - 1)
        other += other >= own
        cdef Py_ssize_t d, site = self.coupling_index(i), place = self.site_in_tile(i)
        cdef double gain = self.cost_at(place, own) - self.cost_at(place, other)
        cdef int state
        for d in range(degree):
            state = self.sides[d].spins[i]
            gain += self.sides[d].couplings[site] * (
                self.pair_cost(state, own) - self.pair_cost(state, other)
            )
        if gain >= 0 or random_uniform(stream) < exp(self.beta * gain):
            return other
        return own

    cdef inline double pair_cost(self, int one, int other) noexcept nogil:
        cdef double* unlike = [0, 1]  # a table, as the compiler would branch on a product
        if self.pair_costs == NULL:
            return unlike[one != other]
        return self.pair_costs[self.q * one + other]

    cdef inline double broken_along(
        self, Side side, const uint8_t* own, Py_ssize_t lane, Py_ssize_t length
    ) noexcept nogil:
        cdef double total = 0
        cdef Py_ssize_t site, i
        if self.width == 1 and not self.coupling_stride and self.pair_costs == NULL:
            return side.couplings[0] * count_unlike_bytes(own, side.spins, length)
        for site in range(length >> self.width_bits):
            i = (site << self.width_bits) + lane
            total += side.couplings[self.coupling_stride * site] * self.pair_cost(
                own[i], side.spins[i]
            )
        return total

    cdef void measure(self, Py_ssize_t group, Measurements* measurements) noexcept nogil:
        cdef const uint8_t* spins = self.spins_of(group)
        cdef const uint8_t* own
        cdef const Patch* patch
        cdef double broken[MAX_WIDTH]
        cdef double unaligned[MAX_WIDTH]
        cdef Py_ssize_t last_lane = self.width - 1, p, d, i, length, site
        cdef int64_t tile, offset
        memset(broken, 0, sizeof(broken))
        memset(unaligned, 0, sizeof(unaligned))
        memset(self.population, 0, self.width * self.q * sizeof(double))
        for p in range(self.layout.patch_count):
            patch = self.layout.patches + p
            for tile in range(tile_count(patch)):
                offset = tile * TILE
                self.gather(patch, spins, offset)
                own = spins + patch.start + offset
                length = tile_length(patch, offset)
                if self.width == 1:
                    add_populations(own, length, self.q, self.population)
                for i in range(length if last_lane else 0):
                    self.population[own[i] * self.width + (i & last_lane)] += 1
                if self.site_fields != NULL:
                    for i in range(length):
                        site = self.site_in_tile(i)
                        unaligned[i & last_lane] += self.uneven_cost_at(site, own[i])
                for d in range(patch.degree):
                    if self.layout.links[patch.first_link + d].counted:
                        for i in range(self.width):
                            broken[i] += self.broken_along(self.sides[d], own, i, length)
        for i in range(self.width):
            broken[i] = broken[i] / self.counts_per_bond + unaligned[i]
        take_measurements(
            self.scale, self.chains_in(group), broken, self.population, self.width, measurements
        )
        if self.acceptance != NULL:
            for i in range(self.chains_in(group)):
                measurements.own[0][i] = self.acceptance[group * self.width + i]
