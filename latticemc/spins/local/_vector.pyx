"""The two vector kernels. Their loops are in sweep_bits.h, sweep_bytes.h and count.h.

Each takes its tables twice: for the rule, and for the heat-bath sweep made once in `period`.
"""

from libc.stdint cimport int64_t, uint8_t, uint16_t, uint64_t

from latticemc.engine._random cimport Stream
from latticemc.spins._kernel cimport MAX_WIDTH, Readings, SpinKernel, take_readings
from latticemc.spins.local._layout cimport MAX_DEGREE, Layout, address, borrow, is_heat_bath


cdef extern from "latticemc/spins/local/sweep_bits.h" nogil:
    ctypedef struct Flips:
        const uint64_t* patterns
        const uint64_t* digits
        int cases, by_spin

    void sweep_bits(const Layout*, const Flips*, uint8_t* spins, int chains, Stream*)


cdef extern from "latticemc/spins/local/sweep_bytes.h" nogil:
    ctypedef struct Table:
        const uint16_t* entries
        const uint64_t* thresholds
        const uint8_t* terms
        int64_t rows
        int q, column_bits, relative, sorted

    void sweep_bytes(const Layout*, const Table*, uint8_t* spins, Stream*)
    void time_gathers()


cdef extern from "latticemc/spins/local/count.h" nogil:
    enum:
        MAX_COUPLINGS

    ctypedef struct Counter:
        double* total

    ctypedef struct Counts:
        Counter* unlike
        Counter* spins

    void count_bits(const Layout*, const uint8_t* spins, Counts*)
    void count_bytes(const Layout*, const uint8_t* spins, int q, int couplings, Counts*)


time_gathers()


cdef class VectorKernel(SpinKernel):
    cdef Layout layout
    cdef int64_t period
    cdef int coupling_count
    cdef double couplings[MAX_COUPLINGS]
    cdef object borrowed

    def __init__(self, hamiltonian, layout, spins, streams, tables, period):
        super().__init__(hamiltonian, layout.width, spins, streams)
        self.borrowed = layout, tables
        self.layout = borrow(layout)
        self.period = period
        self.coupling_count = len(layout.couplings)
        for k, coupling in enumerate(layout.couplings):
            self.couplings[k] = hamiltonian.coupling * coupling / layout.counts_per_bond

    cdef Stream* stream(self, Py_ssize_t group) noexcept nogil:
        return <Stream*>&self.streams[group * self.width, 0]

    cdef void report_counts(
        self, Py_ssize_t group, const Counts* counts, Readings* readings
    ) noexcept nogil:
        cdef double broken[MAX_WIDTH]
        cdef int chains = self.chains_in(group), lane, k
        for lane in range(chains):
            broken[lane] = self.couplings[0] * counts.unlike[0].total[lane]
        for k in range(1, self.coupling_count):
            for lane in range(chains):
                broken[lane] += self.couplings[k] * counts.unlike[k].total[lane]
        take_readings(
            self.scale, chains, broken, counts.spins[0].total, sizeof(Counter) // 8, readings
        )


cdef class BitKernel(VectorKernel):
    cdef Flips flips[2]

    def __init__(self, hamiltonian, layout, spins, streams, tables, period):
        super().__init__(hamiltonian, layout, spins, streams, tables, period)
        for k, flips in enumerate(tables):
            self.flips[k] = Flips(
                <const uint64_t*>address(flips.patterns),
                <const uint64_t*>address(flips.digits),
                len(flips.patterns),
                flips.by_spin,
            )

    cdef void step(self, Py_ssize_t group, int64_t number) noexcept nogil:
        sweep_bits(
            &self.layout,
            &self.flips[is_heat_bath(number, self.period)],
            &self.spins[group, 0],
            self.chains_in(group),
            self.stream(group),
        )

    cdef void measure(self, Py_ssize_t group, Readings* readings) noexcept nogil:
        cdef Counts counts
        count_bits(&self.layout, &self.spins[group, 0], &counts)
        self.report_counts(group, &counts, readings)


cdef class ByteKernel(VectorKernel):
    cdef Table tables[2][MAX_DEGREE + 1]

    def __init__(self, hamiltonian, layout, spins, streams, tables, period):
        super().__init__(hamiltonian, layout, spins, streams, tables, period)
        for degree, both in tables.items():
            for k, table in enumerate(both):
                self.tables[k][degree] = Table(
                    <const uint16_t*>address(table.entries),
                    <const uint64_t*>address(table.thresholds),
                    <const uint8_t*>address(table.terms),
                    table.rows,
                    self.q,
                    table.column_bits,
                    table.relative,
                    table.sorted,
                )

    cdef void step(self, Py_ssize_t group, int64_t number) noexcept nogil:
        sweep_bytes(
            &self.layout,
            self.tables[is_heat_bath(number, self.period)],
            &self.spins[group, 0],
            self.stream(group),
        )

    cdef void measure(self, Py_ssize_t group, Readings* readings) noexcept nogil:
        cdef Counts counts
        count_bytes(&self.layout, &self.spins[group, 0], self.q, self.coupling_count, &counts)
        self.report_counts(group, &counts, readings)
