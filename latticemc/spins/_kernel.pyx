"""What the kernels of classical spins share: spins and streams, and passing spins to each other.

    spins:    [group][byte]   a group is `width` chains, interleaved in `lane_bytes` of 1 or 4
    streams:  [chain]         a group draws from the stream of its first chain

The first `rows_of_spins` of `values` follow from the configuration, and travel with it.
"""

from libc.stdint cimport uint8_t
from libc.string cimport memcpy

from latticemc.kernels._arrays cimport address


cdef enum:
    BLOCK = 64


cdef class SpinKernel(Kernel):
    def __init__(self, sites, width, lane_bytes, rows_of_spins, spins, streams):
        super().__init__(len(streams), width)
        self.sites, self.lane_bytes, self.rows_of_spins = sites, lane_bytes, rows_of_spins
        self.spins, self.size = <uint8_t*>self.borrow(spins), spins.shape[1]
        self.streams = <Stream*>self.borrow(streams)

    cdef int record(self, Py_ssize_t group, Py_ssize_t sample) except -1 nogil:
        cdef Py_ssize_t place = sample * self.groups + group
        if self.snapshots != NULL:
            memcpy(self.snapshots + place * self.size, self.spins_of(group), self.size)
        Kernel.record(self, group, sample)
        if self.projector is not None:  # after a ladder's swaps, and over a series of the same name
            self.projector.project(self.spins_of(group), group, sample)
        return 0

    cdef int exchange(self, Kernel other, Py_ssize_t group, const uint8_t* chosen) except -1 nogil:
        cdef uint8_t* ours = self.spins_of(group)
        cdef uint8_t* theirs = (<SpinKernel>other).spins_of(group)
        cdef uint8_t mask[BLOCK]
        cdef uint8_t difference
        cdef Py_ssize_t lane, row, at, _
        for lane in range(BLOCK):
            mask[lane] = 0xff if chosen[lane >> self.lane_bytes // 2 & (self.width - 1)] else 0
        for _ in range(self.size // BLOCK):
            for lane in range(BLOCK):
                difference = (ours[lane] ^ theirs[lane]) & mask[lane]
                ours[lane] ^= difference
                theirs[lane] ^= difference
            ours += BLOCK
            theirs += BLOCK
        for lane in range(self.width):
            if chosen[lane]:
                for row in range(self.rows_of_spins):
                    at = row * self.stride + lane
                    self.values[at], other.values[at] = other.values[at], self.values[at]
        return 0

    cdef int take(self, Kernel other, Py_ssize_t group) except -1 nogil:
        memcpy(self.spins_of(group), (<SpinKernel>other).spins_of(group), self.size)
        return 0

    def finish_warm_up(self):
        pass

    def keep_snapshots(self, snapshots):
        """Copy the spins of the next samples into a (sample, group, byte) array, unless None."""
        self.snapshots = NULL
        if snapshots is not None:
            self.snapshots = <uint8_t*>address(snapshots)
