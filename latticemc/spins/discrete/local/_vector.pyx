# Built for each instruction set.
"""The two vector kernels. Their loops are in sweep_bits.h, sweep_bytes.h and count.h.

Each takes its tables twice: for the rule, and for the heat-bath sweep made once in `period`.
With `accepts`, it also records the share of spins that the rule's latest sweep changed.
"""

import numpy as np

from libc.stdint cimport int64_t, uint8_t, uint16_t, uint64_t
from libc.string cimport memcpy

from latticemc.kernels._arrays cimport address
from latticemc.kernels._random cimport Stream
from latticemc.spins.discrete._kernel cimport (
    MAX_WIDTH, DiscreteKernel, Measurements, take_measurements
)
from latticemc.spins.discrete.local._layout cimport Layout, is_heat_bath, view_of


cdef extern from "latticemc/spins/discrete/local/count.h" nogil:
    enum:
        MAX_COUNTERS

    ctypedef struct Classes:
        uint8_t of_pair[16]
        int count, by_distance, is_needed

    ctypedef struct Counter:
        double* total

    ctypedef struct Counts:
        Counter* unlike
        Counter* spins

    void clear(Counter*)
    void finish(Counter*, int width)
    void count_bits(const Layout*, const uint8_t* spins, Counts*)
    void count_bytes(const Layout*, const uint8_t* spins, int q, int couplings, Classes*, Counts*)


cdef extern from "latticemc/spins/discrete/local/sweep_bits.h" nogil:
    ctypedef struct Flips:
        const uint64_t* patterns
        const uint64_t* digits
        int cases, by_spin

    void sweep_bits(const Layout*, const Flips*, uint8_t*, int chains, Stream*, Counter* moved)


cdef extern from "latticemc/spins/discrete/local/sweep_bytes.h" nogil:
    ctypedef struct Table:
        const uint16_t* entries
        const uint64_t* thresholds
        const uint8_t* terms
        int64_t rows
        int q, column_bits, relative, sorted

    void sweep_bytes(const Layout*, const Table*, uint8_t* spins, Stream*, Counter* moved)
    void time_gathers()


time_gathers()


cdef class VectorKernel(DiscreteKernel):
    cdef Layout layout
    cdef int64_t period
    cdef double* acceptance
    cdef int coupling_count, counters
    cdef double costs[MAX_COUNTERS]

    def __init__(self, hamiltonian, layout, spins, streams, tables, period, accepts, costs):
        super().__init__(hamiltonian, layout.width, spins, streams)
        self.borrowed += [layout, tables]
        self.layout = view_of(layout)
        self.period = period
        if accepts:
            self.acceptance = <double*>self.remember("acceptance", np.zeros(self.chains))
        self.coupling_count = len(layout.couplings)
        self.counters = len(layout.couplings) * len(costs)
        for k, cost in enumerate(np.outer(layout.couplings, costs).flat):
            self.costs[k] = hamiltonian.coupling * cost / layout.counts_per_bond

    cdef void step(self, Py_ssize_t group, int64_t number) noexcept nogil:
        cdef bint refresh = is_heat_bath(number, self.period)
        cdef Counter moved
        cdef Py_ssize_t lane
        if refresh or self.acceptance == NULL:
            self.sweep(group, refresh, NULL)
            return
        clear(&moved)
        self.sweep(group, refresh, &moved)
        finish(&moved, self.width)
        for lane in range(self.chains_in(group)):
            self.acceptance[group * self.width + lane] = moved.total[lane] / self.sites

    cdef void sweep(self, Py_ssize_t group, bint refresh, Counter* moved) noexcept nogil:
        """Sweep once, and count the spins that change unless `moved` is null."""

    cdef void report_counts(
        self, Py_ssize_t group, const Counts* counts, Measurements* measurements
    ) noexcept nogil:
        cdef double broken[MAX_WIDTH]
        cdef int chains = self.chains_in(group), lane, k
        for lane in range(chains):
            broken[lane] = 0
        for k in range(self.counters):
            for lane in range(chains):
                broken[lane] += self.costs[k] * counts.unlike[k].total[lane]
        take_measurements(
            self.scale, chains, broken, counts.spins[0].total, sizeof(Counter) // 8, measurements
        )
        if self.acceptance != NULL:
            memcpy(measurements.own[0], self.acceptance + group * self.width, 8 * chains)


cdef class BitKernel(VectorKernel):
    cdef Flips flips[2]

    def __init__(self, hamiltonian, layout, spins, streams, tables, period, accepts):
        super().__init__(hamiltonian, layout, spins, streams, tables, period, accepts, [1.0])
        for k, flips in enumerate(tables):
            self.flips[k] = Flips(
                <const uint64_t*>address(flips.patterns),
                <const uint64_t*>address(flips.digits),
                len(flips.patterns),
                flips.by_spin,
            )

    cdef void sweep(self, Py_ssize_t group, bint refresh, Counter* moved) noexcept nogil:
        sweep_bits(
            &self.layout,
            &self.flips[refresh],
            self.spins_of(group),
            self.chains_in(group),
            self.stream_of(group),
            moved,
        )

    cdef void measure(self, Py_ssize_t group, Measurements* measurements) noexcept nogil:
        cdef Counts counts
        count_bits(&self.layout, self.spins_of(group), &counts)
        self.report_counts(group, &counts, measurements)


cdef class ByteKernel(VectorKernel):
    cdef Table* tables[2]
    cdef Classes classes

    def __init__(self, hamiltonian, layout, spins, streams, tables, period, accepts, classes):
        costs = classes.costs[1:]
        super().__init__(hamiltonian, layout, spins, streams, tables, period, accepts, costs)
        self.classes.count, self.classes.is_needed = len(costs), hamiltonian.table is not None
        self.classes.by_distance = len(classes.of_pair) == self.q
        for k, number in enumerate(classes.of_pair):
            self.classes.of_pair[k] = number
        for k in range(2):
            self.tables[k] = <Table*>self.borrow(np.zeros((len(tables), sizeof(Table)), np.uint8))
        for bundle, both in enumerate(tables):
            for k, table in enumerate(both):
                self.tables[k][bundle] = Table(
                    <const uint16_t*>address(table.entries),
                    <const uint64_t*>address(table.thresholds),
                    <const uint8_t*>address(table.terms),
                    table.rows,
                    self.q,
                    table.column_bits,
                    table.relative,
                    table.sorted,
                )

    cdef void sweep(self, Py_ssize_t group, bint refresh, Counter* moved) noexcept nogil:
        sweep_bytes(
            &self.layout,
            self.tables[refresh],
            self.spins_of(group),
            self.stream_of(group),
            moved,
        )

    cdef void measure(self, Py_ssize_t group, Measurements* measurements) noexcept nogil:
        cdef Counts counts
        count_bytes(
            &self.layout, self.spins_of(group), self.q, self.coupling_count, &self.classes, &counts
        )
        self.report_counts(group, &counts, measurements)
