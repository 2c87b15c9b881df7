"""What a warm-up sees of a stepper. tuning.py reads it at the end of each window.

    sums:       [row][lane]             the accepted moves, and then the rows of each source
    snapshots:  [snapshot][row][lane]   the sources' rows at every `stride`th step, the last first
"""

import numpy as np

from libc.string cimport memcpy

from latticemc.kernels._arrays cimport address


cdef class Watch:
    """`left` counts down the steps of a window."""

    def __init__(self, accepted, sources, sums, snapshots, window_ends):
        places = np.array([(one.ctypes.data, one.size) for one in sources], np.int64).reshape(-1, 2)
        self._accepted, self._width = <double*>address(accepted), accepted.size
        self._count, self._size = len(sources), places[:, 1].sum()
        self._sums = <double*>address(sums)
        if sources:
            self._sources, self._snapshots = <Source*>address(places), <double*>address(snapshots)
        self._kept, self._window_ends = (accepted, sources, places, sums, snapshots), window_ends

    cdef void before_step(self) noexcept nogil:
        cdef int64_t lane
        for lane in range(self._width):
            self._sums[lane] -= self._accepted[lane]

    cdef int after_step(self) except -1 nogil:
        cdef int64_t i, k
        cdef double* sums = self._sums + self._width
        cdef double* snapshot = NULL
        cdef Source source
        for i in range(self._width):
            self._sums[i] += self._accepted[i]
        self.left -= 1
        if self._count and self.left % self.stride == 0:
            snapshot = self._snapshots + self.left // self.stride * self._size
        for k in range(self._count):
            source = self._sources[k]
            for i in range(source.size):
                sums[i] += source.values[i]
            sums += source.size
            if snapshot:
                memcpy(snapshot, source.values, 8 * source.size)
                snapshot += source.size
        if not self.left:
            with gil:
                self._window_ends()
        return 0
