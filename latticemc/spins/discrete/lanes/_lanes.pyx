# Built for each instruction set.
"""A whole step of a glass in one kernel: sweeps, Houdayer's moves, measurements and swaps.

rows.h has the layout. Only the group at work is held in bytes; the others wait as bits.

    words:    [group][row][site]        a bit for each lane
    values:   [rung][series][chain]     of the group at work
    heading:  [chain][replica][rung]    as in the ladder of ensembles/_kernels.pyx
"""

import numpy as np

from libc.math cimport exp
from libc.stdint cimport int8_t, int32_t, int64_t, uint8_t, uint32_t
from libc.string cimport memset

from latticemc.spins.discrete.lanes._rows cimport (
    ROW, Link, Network, Pair, Stream, exchange_in_row, pack_row, random_below, random_uniform,
    sum_bonds, sum_sites, sum_wave, unpack_row,
)
from latticemc.kernels._kernel cimport Kernel


cdef enum:  # in the order of SERIES in plan.py
    ENERGY
    M2
    MAGNETIZATION
    OVERLAP
    LINK_OVERLAP
    STRUCTURE_FACTOR
    ACCEPTANCE
    CLUSTER_SHARE
    SWAP_RATE
    ROUND_TRIPS
    SERIES

cdef enum:
    NOWHERE_YET
    FROM_COLDEST
    FROM_HOTTEST

cdef struct Stage:
    int64_t is_cluster, repeat, period, counts  # one sweep in `period` is by heat bath


cdef class Lanes(Kernel):
    """What all kinds of couplings share. Unless a subclass says otherwise, a spin is a byte."""

    cdef Network net
    cdef Py_ssize_t rungs, replicas, rows, loaded, stage_count, wave_axes, wave_phases
    cdef bint has_links
    cdef Stage* stages
    cdef int8_t* spins
    cdef int8_t* products  # of the two replicas, for one row
    cdef uint32_t* words
    cdef uint32_t* occupied
    cdef Stream* streams
    cdef const int64_t* owners  # the row of each chain's couplings
    cdef const int8_t* signs  # [owner][bond]
    cdef const double* offsets  # [owner]: what the energy has beyond the kernel's sums
    cdef const double* present  # [owner]: how many bonds
    cdef const double* betas
    cdef const int32_t* planes
    cdef const double* phases
    cdef double* energies  # [lane]
    cdef int32_t* counts  # [4][lane]: satisfied bonds, link overlap, magnetization, overlap
    cdef int8_t* directions
    cdef uint8_t* heading
    cdef int64_t* trips
    cdef double* acceptance
    cdef const int64_t* places  # of each slot among the values
    cdef int32_t* queue
    cdef int32_t* rank  # of each site in the order of the sweep
    cdef uint8_t* seen

    def __init__(self, plan, wiring, terms, words, streams):
        super().__init__(len(streams), plan.width)
        self.rungs, self.replicas, self.rows = len(plan.betas), plan.replicas, plan.rows
        sites, lanes = len(wiring.order), plan.rows * ROW
        self.net.sites, self.net.bonds = sites, len(wiring.pairs)
        self.net.degree, self.net.shared = wiring.degree, plan.is_shared
        self.net.order = <int32_t*>self.borrow(wiring.order)
        self.net.tiles = <int32_t*>self.borrow(wiring.tiles)
        self.net.first = <int32_t*>self.borrow(wiring.first)
        self.net.bond_of_link = <int32_t*>self.borrow(wiring.bond_of_link)
        self.net.links = <Link*>self.borrow(wiring.links.copy())
        self.net.pairs = <Pair*>self.borrow(wiring.pairs.copy())
        self.net.signs = <int8_t*>self.room(0 if plan.is_shared else self.net.bonds * ROW)
        self.stages, self.stage_count = <Stage*>self.borrow(plan.stage_table()), len(plan.stages)
        self.spins = <int8_t*>self.room((sites * (1 if plan.in_bits else self.rows) + 2) * ROW)
        self.spins += ROW
        self.products = <int8_t*>self.room(sites * ROW)
        self.words, self.loaded = <uint32_t*>self.borrow(words), -1
        if terms.occupied is not None:
            self.occupied = <uint32_t*>self.borrow(terms.occupied)
        self.streams = <Stream*>self.borrow(streams)
        self.owners = <int64_t*>self.borrow(terms.owners)
        self.signs = <int8_t*>self.borrow(terms.signs)
        self.offsets = <double*>self.borrow(terms.offsets)
        self.present = <double*>self.borrow(terms.present)
        self.betas = <double*>self.borrow(np.array(plan.betas, float))
        self.has_links = plan.records_links
        if plan.records_waves:
            planes, phases = wiring.waves
            self.wave_axes, self.wave_phases = planes.shape[:2]
            self.planes, self.phases = <int32_t*>self.borrow(planes), <double*>self.borrow(phases)
        self.energies = <double*>self.room(8 * lanes)
        self.counts = <int32_t*>self.room(16 * lanes)
        self.directions = <int8_t*>self.room(lanes)
        self.values = <double*>self.room(8 * self.rungs * SERIES * self.width)
        self.stride = self.width
        places = np.arange(self.rungs) * SERIES * self.width + np.arange(self.width)[:, None]
        self.places = <int64_t*>self.borrow(places)
        shape = self.chains, self.replicas, self.rungs
        self.heading = <uint8_t*>self.remember("heading", np.zeros(shape, np.uint8))
        self.trips = <int64_t*>self.remember("trips", np.zeros(self.chains, np.int64))
        self.acceptance = <double*>self.remember("acceptance", np.zeros((self.chains, self.rungs)))
        if any(stage.is_cluster for stage in plan.stages):
            self.queue, self.seen = <int32_t*>self.room(4 * sites + 4), <uint8_t*>self.room(sites)
            self.rank = <int32_t*>self.borrow(np.argsort(wiring.order).astype(np.int32))

    cdef void* room(self, Py_ssize_t size) except NULL:
        """Return so many zero bytes, which begin at a line of the cache."""
        return <void*>((<size_t>self.borrow(np.zeros(size + 64, np.uint8)) + 63) // 64 * 64)

    cdef inline int8_t* row(self, Py_ssize_t number) noexcept nogil:
        return self.spins + number * self.net.sites * ROW

    cdef inline int8_t* lane(self, Py_ssize_t number) noexcept nogil:
        return self.row(number // ROW) + number % ROW

    cdef inline int64_t owner_of(self, Py_ssize_t group, Py_ssize_t lane) noexcept nogil:
        """Idle lanes copy the last chain's couplings."""
        cdef Py_ssize_t chain = min(lane // (self.rungs * self.replicas), self.chains_in(group) - 1)
        return self.owners[group * self.width + chain]

    cdef inline double* value(self, Py_ssize_t series, Py_ssize_t slot) noexcept nogil:
        """A slot is a rung of a chain."""
        return self.values + self.places[slot] + series * self.width

    def put_away(self):
        """Bring the words up to date, and let the next step read them afresh."""
        self.store()
        self.loaded = -1

    cdef void store(self) noexcept nogil:
        cdef Py_ssize_t row, sites = self.net.sites
        for row in range(self.rows if self.loaded >= 0 else 0):
            pack_row(self.row(row), sites, self.words + (self.loaded * self.rows + row) * sites)

    cdef void begin(self, Py_ssize_t group, int64_t steps) noexcept nogil:
        if group != self.loaded:
            self.store()
            self.load_spins(group)
            self.load_couplings(group)
            self.loaded = group

    cdef void load_spins(self, Py_ssize_t group) noexcept nogil:
        cdef Py_ssize_t row, at, sites = self.net.sites
        for row in range(self.rows):
            at = (group * self.rows + row) * sites
            unpack_row(
                self.row(row), sites, self.words + at, self.occupied + at if self.occupied else NULL
            )

    cdef void load_couplings(self, Py_ssize_t group) noexcept nogil:
        cdef Py_ssize_t lane, bond, bonds = self.net.bonds
        cdef const int8_t* signs
        for lane in range(1 if self.net.shared else ROW):
            signs = self.signs + self.owner_of(group, lane) * bonds
            if self.net.shared:
                for bond in range(bonds):
                    self.net.pairs[bond].word = <uint8_t>signs[bond] * <uint32_t>0x01010101
            else:
                for bond in range(bonds):
                    self.net.signs[bond * ROW + lane] = signs[bond]

    cdef void sweep(
        self, Py_ssize_t row, Stream* stream, bint by_heat_bath, int32_t* moved
    ) noexcept nogil:
        pass

    cdef void find_energies(self, Py_ssize_t row, bint measured) noexcept nogil:
        """Fill a row's `energies`, without the offsets. If `measured`, count its link overlaps."""

    cdef inline void count_bonds(self, Py_ssize_t row) noexcept nogil:
        cdef int32_t* satisfied = self.counts + row * ROW
        sum_bonds(&self.net, self.row(row), self.products, satisfied, satisfied + self.rows * ROW)

    cdef int move(self, Py_ssize_t group, int64_t number, bint measured) except -1 nogil:
        cdef Py_ssize_t k, slot, slots = self.chains_in(group) * self.rungs
        cdef int64_t own
        cdef Stage stage
        for k in range(self.stage_count):
            stage = self.stages[k]
            for own in range(number * stage.repeat, (number + 1) * stage.repeat):
                if stage.is_cluster:
                    for slot in range(slots):
                        self.value(CLUSTER_SHARE, slot)[0] = self.flip_cluster(group, slot)
                else:
                    self.sweep_all(group, stage, own)
        if measured or self.rungs > 1:
            self.sum_rows(slots, measured)
        if measured:
            self.measure(group)
        if self.rungs > 1:
            self.swap(group, number, measured)
        return 0

    cdef void sum_rows(self, Py_ssize_t slots, bint measured) noexcept nogil:
        cdef Py_ssize_t row
        memset(self.counts, 0, 16 * self.rows * ROW)
        for row in range(self.rows):
            if measured:
                self.count_sites(row, slots)
            self.find_energies(row, measured)

    cdef void sweep_rows(self, Stream* stream, bint by_heat_bath, bint counts) noexcept nogil:
        cdef Py_ssize_t row
        memset(self.counts, 0, 4 * self.rows * ROW)
        for row in range(self.rows):
            self.sweep(row, stream, by_heat_bath, self.counts + row * ROW)

    cdef void exchange_rows(self) noexcept nogil:
        cdef Py_ssize_t row, sites = self.net.sites
        for row in range(self.rows):
            exchange_in_row(self.row(row), sites, self.directions + row * ROW, self.replicas)

    cdef void sweep_all(self, Py_ssize_t group, Stage stage, int64_t number) noexcept nogil:
        cdef bint by_heat_bath = stage.period != 0 and number % stage.period == stage.period - 1
        cdef Py_ssize_t slot
        cdef double* acceptance = self.acceptance + group * self.width * self.rungs
        cdef bint counts = stage.counts and not by_heat_bath
        self.sweep_rows(self.streams + group * self.width, by_heat_bath, counts)
        for slot in range(self.chains_in(group) * self.rungs if counts else 0):
            acceptance[slot] = self.counts[slot * self.replicas] / <double>self.net.sites

    cdef double flip_cluster(self, Py_ssize_t group, Py_ssize_t slot) noexcept nogil:
        """Swap the replicas on a cluster of sites where they differ, which costs no energy.

        Return its share of all those sites.
        """
        cdef Py_ssize_t chain = group * self.width + slot // self.rungs, site, count = 0
        cdef Py_ssize_t head = 0, tail = 1, link, other
        cdef int8_t* spins = self.lane(2 * slot)
        cdef const int8_t* signs = self.signs + self.owners[chain] * self.net.bonds
        cdef const Link* links = self.net.links
        cdef const int32_t* first = self.net.first
        cdef const int32_t* bonds = self.net.bond_of_link
        cdef int32_t* queue = self.queue
        cdef uint8_t* free = self.seen
        cdef uint8_t joins
        for site in range(self.net.sites):
            free[site] = spins[site * ROW] != spins[site * ROW + 1]
            queue[count] = site
            count += free[site]
        if not count:
            return 0
        queue[0] = queue[random_below(self.streams[chain].scalar, count)]
        free[queue[0]] = False
        while head < tail:
            site = queue[head]
            head += 1
            spins[site * ROW], spins[site * ROW + 1] = spins[site * ROW + 1], spins[site * ROW]
            for link in range(first[self.rank[site]], first[self.rank[site] + 1]):
                other = <uint32_t>links[link].at // ROW
                joins = free[other] & (signs[bonds[link]] != 0)
                queue[tail] = other
                tail += joins
                free[other] ^= joins
        return <double>tail / count

    cdef void count_sites(self, Py_ssize_t row, Py_ssize_t slots) noexcept nogil:
        cdef Py_ssize_t lanes = self.rows * ROW, sites = self.net.sites, slot, axis
        cdef Py_ssize_t first = row * ROW // 2
        cdef int32_t* counts = self.counts + row * ROW
        cdef double squares[ROW]
        sum_sites(self.row(row), self.products, sites, counts + 2 * lanes, counts + 3 * lanes)
        if self.wave_axes:
            memset(squares, 0, sizeof(squares))
            for axis in range(self.wave_axes):
                sum_wave(
                    self.products, self.planes + axis * sites, self.wave_phases,
                    sites // self.wave_phases, self.phases + 2 * axis * self.wave_phases, squares,
                )
            for slot in range(first, min(slots, first + ROW // 2)):
                squares[slot - first] /= self.wave_axes * sites
                self.value(STRUCTURE_FACTOR, slot)[0] = squares[slot - first]

    cdef void measure(self, Py_ssize_t group) noexcept nogil:
        cdef Py_ssize_t lanes = self.rows * ROW, sites = self.net.sites, slot, lane
        cdef Py_ssize_t slots = self.chains_in(group) * self.rungs, width = self.width
        cdef int32_t* counts = self.counts
        cdef double* values
        cdef double m
        cdef int64_t owner
        for slot in range(slots):
            lane, values = slot * self.replicas, self.value(0, slot)
            owner = self.owners[group * width + <uint32_t>slot // <uint32_t>self.rungs]
            m = counts[2 * lanes + lane] / <double>sites
            values[ENERGY * width] = (self.energies[lane] + self.offsets[owner]) / sites
            values[M2 * width], values[MAGNETIZATION * width] = m * m, m
            values[OVERLAP * width] = counts[3 * lanes + lane] / <double>sites
            m = self.present[owner]
            values[LINK_OVERLAP * width] = counts[lanes + lane] / m if m else 1
            values[ACCEPTANCE * width] = self.acceptance[group * width * self.rungs + slot]

    cdef inline double chance(self, Py_ssize_t rung, Py_ssize_t lane) noexcept nogil:
        """Return the probability of a swap with the rung above."""
        cdef double gain = self.energies[lane] - self.energies[lane + self.replicas]
        gain *= self.betas[rung] - self.betas[rung + 1]
        return 1 if gain >= 0 else exp(gain)

    cdef void swap(self, Py_ssize_t group, int64_t number, bint measured) noexcept nogil:
        """Try the even pairs on even steps and the odd pairs on odd ones, in each replica."""
        cdef Py_ssize_t rungs = self.rungs, replicas = self.replicas
        cdef Py_ssize_t own, chain, replica, rung, lane
        cdef uint8_t* heading
        cdef double chance = 0, trips
        cdef bint is_tried, is_shown
        memset(self.directions, 0, self.rows * ROW)
        for own in range(self.chains_in(group)):
            chain = group * self.width + own
            for replica in range(replicas):
                heading = self.heading + (chain * replicas + replica) * rungs
                is_shown = measured and not replica
                for rung in range(rungs - 1):
                    lane = (own * rungs + rung) * replicas + replica
                    is_tried = (rung ^ number) & 1 == 0
                    if is_tried or is_shown:
                        chance = self.chance(rung, lane)
                    if is_shown:
                        self.values[(rung * SERIES + SWAP_RATE) * self.width + own] = chance
                    if is_tried and random_uniform(self.streams[chain].scalar) < chance:
                        heading[rung], heading[rung + 1] = heading[rung + 1], heading[rung]
                        self.mark_swap(lane)
                if not replica:
                    self.trips[chain] += heading[0] == FROM_HOTTEST
                heading[0] = FROM_COLDEST
                if heading[rungs - 1] == FROM_COLDEST:
                    heading[rungs - 1] = FROM_HOTTEST
                if is_shown:
                    self.values[((rungs - 1) * SERIES + SWAP_RATE) * self.width + own] = chance
                    trips = self.trips[chain]
                    for rung in range(rungs):
                        self.values[(rung * SERIES + ROUND_TRIPS) * self.width + own] = trips
                    self.trips[chain] = 0
        self.exchange_rows()

    cdef inline void mark_swap(self, Py_ssize_t lane) noexcept nogil:
        """A pair that lies in two rows is swapped at once."""
        cdef Py_ssize_t above = lane + self.replicas, site
        if lane // ROW == above // ROW:
            self.directions[lane], self.directions[above] = 1, -1
            return
        cdef int8_t* one = self.lane(lane)
        cdef int8_t* other = self.lane(above)
        for site in range(self.net.sites):
            one[site * ROW], other[site * ROW] = other[site * ROW], one[site * ROW]


include "latticemc/spins/discrete/lanes/couplings.pxi"
