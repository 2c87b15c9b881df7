# Built for each instruction set.
"""The cluster kernels of lattice ferromagnets. Their loops are in runs.h, growth.h and tiles.h."""

import numpy as np

from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t, uint64_t
from libc.string cimport memset

from latticemc.kernels._arrays cimport address
from latticemc.kernels._random cimport Stream, random_below
from latticemc.spins.discrete._in_order cimport Energy
from latticemc.spins.discrete.cluster._swendsen_wang cimport Forest, SwendsenWangKernel
from latticemc.spins.discrete.cluster._wolff cimport Cluster, WolffKernel


cdef extern from "latticemc/spins/discrete/cluster/runs.h" nogil:
    ctypedef struct Grid:
        int64_t rows, length, words, periodic, crossings
        const int64_t* next_row
        const int64_t* shift

    ctypedef struct Runs:
        uint64_t* starts
        uint64_t* random
        uint32_t* before

    int64_t count_unlike(Grid, const uint8_t* spins)
    void bind_runs(Grid, Runs, const uint8_t* spins, uint64_t threshold, Forest*, Stream*)
    void measure_runs(Grid, Runs, const Forest*)
    void paint_runs(Grid, Runs, const uint8_t* colour, uint8_t* spins)


cdef extern from "latticemc/spins/discrete/cluster/growth.h" nogil:
    ctypedef struct Growth:
        const uint8_t* kinds
        const int32_t* offsets
        uint64_t threshold
        int degree

    int64_t grow_on_lattice(
        Growth, uint8_t* spins, uint32_t* members, uint8_t state, int64_t largest, Stream*,
        void* drawn, int* drawn_left
    )


cdef extern from "latticemc/spins/discrete/cluster/tiles.h" nogil:
    ctypedef struct Tiling:
        void* tiles
        void* planes
        void* queue
        int64_t cells[3]
        int64_t axes, plane_count, queue_mask
        uint64_t threshold

    void into_tiles(Tiling*, uint8_t* spins)
    void out_of_tiles(const Tiling*, uint8_t* spins, int64_t sites)
    int64_t flood(Tiling*, int64_t site, int q, Stream*)


cdef class RowEnergy(Energy):
    cdef Grid grid
    cdef double coupling
    cdef object borrowed

    def __init__(self, hamiltonian, next_row, shift):
        lattice = hamiltonian.geometry
        length = lattice.cells[len(lattice.cells) - 1]
        self.borrowed = next_row, shift
        self.coupling = hamiltonian.coupling
        self.grid = Grid(
            lattice.sites // length, length, (length + 63) // 64, lattice.periodic, len(shift),
            <int64_t*>address(next_row), <int64_t*>address(shift),
        )

    cdef double broken(self, const uint8_t* spins) noexcept nogil:
        return self.coupling * count_unlike(self.grid, spins)


cdef class RunSwendsenWang(SwendsenWangKernel):
    cdef Grid grid
    cdef Runs runs
    cdef uint64_t threshold

    def __init__(self, hamiltonian, RowEnergy energy, threshold, spins, streams):
        super().__init__(hamiltonian, energy, spins, streams)
        self.grid = energy.grid
        self.threshold = threshold
        words = self.grid.rows * self.grid.words + 8
        self.runs.starts = <uint64_t*>self.borrow(np.empty(words, np.uint64))
        self.runs.random = <uint64_t*>self.borrow(np.empty(words, np.uint64))
        self.runs.before = <uint32_t*>self.borrow(np.empty(words, np.uint32))

    cdef void bind(self, Py_ssize_t chain) noexcept nogil:
        bind_runs(
            self.grid, self.runs, self.spins_of(chain), self.threshold, &self.forest,
            self.stream_of(chain),
        )

    cdef void weigh(self, const uint8_t* spins) noexcept nogil:
        measure_runs(self.grid, self.runs, &self.forest)

    cdef void paint(self, uint8_t* spins) noexcept nogil:
        paint_runs(self.grid, self.runs, self.forest.colour, spins)


cdef class LatticeWolff(WolffKernel):
    cdef Growth growth

    def __init__(self, hamiltonian, energy, kinds, offsets, threshold, spins, streams):
        super().__init__(hamiltonian, energy, spins, streams)
        self.growth = Growth(
            <uint8_t*>self.borrow(kinds), <int32_t*>self.borrow(offsets), threshold,
            offsets.shape[1]
        )

    cdef bint grow(self, int64_t largest) noexcept nogil:
        cdef Cluster* cluster = &self.cluster
        cluster.size = grow_on_lattice(
            self.growth, cluster.spins, cluster.sites, cluster.states[0], largest, cluster.stream,
            cluster.draws, &cluster.draws_left,
        )
        memset(cluster.states, cluster.states[0], cluster.size)
        return cluster.size <= largest


cdef class TileWolff(WolffKernel):
    """Between steps the spins are bytes, as in every other cluster kernel."""

    cdef Tiling tiling

    def __init__(self, hamiltonian, energy, tiles, threshold, spins, streams):
        super().__init__(hamiltonian, energy, spins, streams)
        cdef Tiling* it = &self.tiling
        for axis, side in enumerate(reversed(hamiltonian.geometry.cells)):
            it.cells[axis], it.axes = side, axis + 1
        it.plane_count, it.threshold = int(self.q - 1).bit_length(), threshold
        it.queue_mask = (1 << len(tiles).bit_length()) - 1
        it.tiles = self.borrow(tiles.copy())
        it.planes = self.borrow(np.zeros((len(tiles), it.plane_count), np.uint64))
        it.queue = self.borrow(np.empty(it.queue_mask + 1, np.uint32))

    cdef void step(self, Py_ssize_t chain, int64_t number) noexcept nogil:
        into_tiles(&self.tiling, self.spins_of(chain))
        WolffKernel.step(self, chain, number)
        out_of_tiles(&self.tiling, self.spins_of(chain), self.sites)

    cdef int64_t update(self) noexcept nogil:
        cdef Stream* stream = self.cluster.stream
        cdef int64_t size = flood(
            &self.tiling, random_below(stream.scalar, self.sites), self.q, stream
        )
        self.improved += <double>size / self.sites
        return size
