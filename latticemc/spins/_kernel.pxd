from libc.stdint cimport int64_t, uint8_t

from latticemc.kernels._kernel cimport Kernel
from latticemc.kernels._random cimport Stream
from latticemc.spins._projection cimport Projector


cdef class SpinKernel(Kernel):
    cdef readonly int64_t sites
    cdef public Projector projector
    cdef uint8_t* spins
    cdef Py_ssize_t size, lane_bytes, rows_of_spins
    cdef Stream* streams
    cdef uint8_t* snapshots

    cdef inline uint8_t* spins_of(self, Py_ssize_t group) noexcept nogil:
        return self.spins + group * self.size

    cdef inline Stream* stream_of(self, Py_ssize_t group) noexcept nogil:
        return self.streams + group * self.width
