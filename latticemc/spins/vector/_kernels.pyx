# Built for each instruction set.
"""The kernels of vector spins. All keep the slots of slots.h, so a cycle of them needs no Python.

    values:  [row][chain of the group]   `SERIES` of simulation.py, and the acceptance
"""

import numpy as np

from libc.math cimport exp, log1p, sin
from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t
from libc.string cimport memset

from latticemc.kernels._random cimport Stream, random_below, random_uniform
from latticemc.spins._cluster_count cimport ClusterCount
from latticemc.spins._kernel cimport SpinKernel


cdef extern from "latticemc/spins/vector/sums.h" nogil:
    enum:
        BLOCK_FLOATS
        MOST_SUMS

    ctypedef struct Link:
        pass

    ctypedef struct Slots:
        const void* visits
        const void* links
        const void* batches
        const void* indices
        const void* rows
        int64_t batch_count, components, width
        float common

    ctypedef double Sums[5][16]

    void sum_sites(const Slots*, const float* spins, Sums)
    void sum_bonds(const Slots*, const float* spins, const Link*, int64_t count, bint, Sums)
    void sum_windings(const Slots*, const float* spins, const Link*, int64_t count, int, Sums)


cdef extern from "latticemc/spins/vector/sweeps.h" nogil:
    enum:
        METROPOLIS

    ctypedef struct Sweep:
        float beta, anisotropy
        bint normalises
        float width[16]
        float in_use[16]
        double accepted[16]

    void sweep_slots(const Slots*, Sweep*, float* spins, Stream*, int rule)


cdef extern from "latticemc/spins/vector/embedding.h" nogil:
    ctypedef struct Embedding:
        const void* kinds
        const void* first
        const void* offsets
        const void* rates
        const void* places
        const void* fields
        const void* squares
        int32_t* members
        uint8_t* is_taken
        int64_t components, left

    void choose_mirror(Embedding*, uint64_t* stream)
    int64_t grow_cluster(Embedding*, const float* spins, int32_t seed, Stream*)
    double mirroring_cost(const Embedding*, const float* spins, int64_t size)
    void mirror_cluster(const Embedding*, float* spins, int64_t size)


cdef enum:
    ENERGY
    M2
    MAGNETIZATION
    TWIST_CURVATURE
    TWIST_SLOPE2
    VORTEX_DENSITY
    ACCEPTANCE

cdef enum:
    MOST_DIRECTIONS = 10

cdef double BEST_ACCEPTANCE = 0.5, PI = 3.141592653589793


cdef class VectorKernel(SpinKernel):
    """`layout` is a `SlotLayout`, and `beta` counts in its unit of energy."""

    cdef Slots slots
    cdef const Link* bonds
    cdef const Link* corners
    cdef const int64_t[::1] bond_ends
    cdef const int64_t[:, ::1] loops
    cdef const double[:, ::1] twists
    cdef double unit, anisotropy, per_twist
    cdef bint about_all_axes

    def __init__(self, layout, spins, streams):
        super().__init__(layout.sites, layout.width, 4, ACCEPTANCE, spins, streams)
        self.values = <double*>self.borrow(np.zeros((ACCEPTANCE + 1, BLOCK_FLOATS)))
        self.stride = BLOCK_FLOATS
        self.slots = Slots(
            self.borrow(layout.visits), self.borrow(layout.links), self.borrow(layout.batches),
            self.borrow(layout.indices), self.borrow(layout.rows), len(layout.batches),
            layout.components, layout.width, layout.common,
        )
        self.bonds, self.bond_ends = <Link*>self.borrow(layout.bonds), layout.bond_ends
        self.corners, self.loops = <Link*>self.borrow(layout.corners), layout.loops
        self.twists, self.per_twist = layout.twists, layout.per_twist
        self.unit, self.anisotropy = layout.unit, layout.anisotropy
        self.about_all_axes = layout.about_all_axes

    cdef void step(self, Py_ssize_t group, int64_t number) noexcept nogil:
        pass

    cdef int move(self, Py_ssize_t group, int64_t number, bint measured) except -1 nogil:
        self.step(group, number)
        if measured:
            memset(self.values, 0, ACCEPTANCE * BLOCK_FLOATS * sizeof(double))
            self.measure_sites(<float*>self.spins_of(group))
            self.measure_bonds(<float*>self.spins_of(group))
            self.measure_vortices(<float*>self.spins_of(group))
        return 0

    cdef inline double* row(self, int number) noexcept nogil:
        return self.values + number * BLOCK_FLOATS

    cdef void measure_sites(self, const float* spins) noexcept nogil:
        cdef Sums sums
        cdef Py_ssize_t lane, c
        sum_sites(&self.slots, spins, sums)
        for lane in range(self.width):
            for c in range(3):
                sums[c][lane] /= self.sites
                self.row(M2)[lane] += sums[c][lane] * sums[c][lane]
            self.row(MAGNETIZATION)[lane] = sums[2 if self.slots.components == 3 else 0][lane]
            self.row(ENERGY)[lane] = sums[3][lane] + self.anisotropy * sums[4][lane]

    cdef void measure_bonds(self, const float* spins) noexcept nogil:
        """The bonds come in sets that have one displacement, which a twist multiplies."""
        cdef Sums sums
        cdef double slopes[MOST_DIRECTIONS][3][16]
        cdef double reach, axes = 3 if self.about_all_axes else 1
        cdef Py_ssize_t directions = self.twists.shape[1], first = 0, k, d, c, lane
        memset(slopes, 0, directions * sizeof(slopes[0]))
        for k in range(self.bond_ends.shape[0]):
            sum_bonds(
                &self.slots, spins, self.bonds + first, self.bond_ends[k] - first,
                self.about_all_axes, sums,
            )
            first = self.bond_ends[k]
            for lane in range(self.width):
                self.row(ENERGY)[lane] += sums[0][lane] + sums[1][lane]
                for d in range(directions):
                    reach = self.twists[k, d]
                    self.row(TWIST_CURVATURE)[lane] += reach * reach * sums[0][lane]
                    for c in range(3):
                        slopes[d][c][lane] += reach * sums[2 + c][lane]
        for lane in range(self.width):
            self.row(ENERGY)[lane] *= -self.unit / self.sites
            # A turn about one of the three axes moves two components.
            self.row(TWIST_CURVATURE)[lane] *= self.unit * self.per_twist * min(2 / axes, 1)
            for d in range(directions):
                for c in range(3):
                    self.row(TWIST_SLOPE2)[lane] += slopes[d][c][lane] * slopes[d][c][lane]
            self.row(TWIST_SLOPE2)[lane] *= self.unit * self.unit * self.per_twist / axes

    cdef void measure_vortices(self, const float* spins) noexcept nogil:
        cdef Sums sums
        cdef const Link* links = self.corners
        cdef Py_ssize_t k, lane
        for k in range(self.loops.shape[0]):
            sum_windings(&self.slots, spins, links, self.loops[k, 0], self.loops[k, 1], sums)
            links += self.loops[k, 0] * self.loops[k, 1]
            for lane in range(self.width):
                self.row(VORTEX_DENSITY)[lane] += sums[0][lane] / self.sites


cdef class LocalKernel(VectorKernel):
    """`rule` is one of sweeps.h. With `tunes`, each chain's warm-up changes its `width`."""

    cdef Sweep sweep
    cdef int rule
    cdef double present
    cdef double* widths
    cdef uint8_t* is_tuning

    def __init__(self, layout, beta, rule, width, tunes, spins, streams):
        super().__init__(layout, spins, streams)
        self.rule, self.present = rule, max(layout.present, 1)
        self.sweep.beta, self.sweep.anisotropy = beta, layout.anisotropy
        widths = np.full(self.chains, width, float)
        self.widths = <double*>self.borrow(widths)
        if tunes:
            self.remember("tuned_width", widths)
            self.is_tuning = <uint8_t*>self.remember("is_tuning", np.ones(self.chains, np.uint8))

    cdef void step(self, Py_ssize_t group, int64_t number) noexcept nogil:
        cdef Py_ssize_t first = group * self.width, chains = self.chains_in(group), lane, chain
        cdef double* accepted = self.row(ACCEPTANCE)
        for lane in range(BLOCK_FLOATS):
            chain = lane & (self.width - 1)
            self.sweep.in_use[lane], self.sweep.accepted[lane] = chain < chains, 0
            if lane == chain:
                self.sweep.width[lane] = self.reach(self.widths[first + min(chain, chains - 1)])
            self.sweep.width[lane] = self.sweep.width[chain]
        self.sweep.normalises = number % 4 == 3
        sweep_slots(
            &self.slots, &self.sweep, <float*>self.spins_of(group), self.stream_of(group), self.rule
        )
        if self.rule != METROPOLIS:
            return
        memset(accepted, 0, BLOCK_FLOATS * sizeof(double))
        for lane in range(BLOCK_FLOATS):
            accepted[lane & (self.width - 1)] += self.sweep.accepted[lane]
        for chain in range(chains):
            accepted[chain] /= self.present
            if self.is_tuning != NULL and self.is_tuning[first + chain]:
                self.widths[first + chain] = min(
                    self.widths[first + chain]
                    * (1 + (accepted[chain] - BEST_ACCEPTANCE) * 15 / (10 + number)),
                    PI,
                )

    cdef inline double reach(self, double width) noexcept nogil:
        cdef double half = width / 2
        return 2 * sin(half) ** 2 if self.slots.components == 3 else half

    def finish_warm_up(self):
        if self.is_tuning != NULL:
            self.memory["is_tuning"][:] = 0


cdef class ClusterKernel(VectorKernel):
    """`terms` is a `ClusterTerms`."""

    cdef Embedding embedding

    def __init__(self, layout, terms, spins, streams):
        super().__init__(layout, spins, streams)
        cdef Embedding* it = &self.embedding
        if terms.links.kinds is not None:
            it.kinds = self.borrow(terms.links.kinds)
        if terms.fields is not None:
            it.fields, it.squares = self.borrow(terms.fields), self.borrow(terms.squares)
        it.first, it.offsets = self.borrow(terms.links.first), self.borrow(terms.links.offsets)
        it.rates, it.places = self.borrow(terms.rates), self.borrow(layout.places)
        it.members = <int32_t*>self.borrow(np.empty(self.sites + 1, np.int32))
        it.is_taken = <uint8_t*>self.borrow(np.zeros(self.sites, np.uint8))
        it.components = layout.components

    cdef void step(self, Py_ssize_t group, int64_t number) noexcept nogil:
        cdef Py_ssize_t lane
        cdef float* spins
        self.embedding.left = 0
        for lane in range(self.chains_in(group)):
            spins = <float*>self.spins_of(group) + lane
            self.update(group * self.width + lane, spins, self.stream_of(group))

    cdef void update(self, Py_ssize_t chain, float* spins, Stream* stream) noexcept nogil:
        pass


cdef class SwendsenWangKernel(ClusterKernel):
    cdef void update(self, Py_ssize_t chain, float* spins, Stream* stream) noexcept nogil:
        cdef Embedding* it = &self.embedding
        cdef int64_t seed, size
        cdef double cost
        choose_mirror(it, stream.scalar)
        for seed in range(self.sites):
            if not it.is_taken[seed]:
                size = grow_cluster(it, spins, seed, stream)
                cost = mirroring_cost(it, spins, size)
                if random_uniform(stream.scalar) * (1 + (exp(cost) if cost else 1)) < 1:
                    mirror_cluster(it, spins, size)
        memset(it.is_taken, 0, self.sites)


cdef class WolffKernel(ClusterKernel):
    cdef ClusterCount count

    def __init__(self, layout, terms, spins, streams):
        super().__init__(layout, terms, spins, streams)
        self.count = ClusterCount(self)

    cdef void update(self, Py_ssize_t chain, float* spins, Stream* stream) noexcept nogil:
        cdef Embedding* it = &self.embedding
        cdef int64_t planned = self.count.planned(chain, stream.scalar)
        cdef int64_t clusters = 0, visited = 0, size, k
        cdef double cost
        while clusters < planned if planned else visited < self.sites:
            choose_mirror(it, stream.scalar)
            size = grow_cluster(it, spins, random_below(stream.scalar, self.sites), stream)
            cost = mirroring_cost(it, spins, size)
            if cost <= 0 or cost < -log1p(-random_uniform(stream.scalar)):
                mirror_cluster(it, spins, size)
            for k in range(size):
                it.is_taken[it.members[k]] = 0
            clusters, visited = clusters + 1, visited + size
        if not planned:
            self.count.learn(chain, clusters, visited)

    def finish_warm_up(self):
        self.count.fix(self)
