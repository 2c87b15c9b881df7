from libc.stdint cimport int64_t, uint8_t

from latticemc.kernels._kernel cimport Kernel


cdef extern from "latticemc/spins/projection.h" nogil:
    ctypedef struct Pass:
        const int64_t* ends
        const void* positions
        const double* phases
        const double* table
        int64_t classes, first, second, row, is_complex

    void sum_over_classes(const Pass*, const uint8_t* spins, int64_t lane, double* sums)


cdef class Projector(Kernel):
    cdef Pass* passes
    cdef Py_ssize_t count
    cdef int64_t* forms
    cdef double* divisors

    cdef void fill(self, const uint8_t* spins, Py_ssize_t lanes) noexcept nogil
    cdef int project(
        self, const uint8_t* spins, Py_ssize_t group, Py_ssize_t sample
    ) except -1 nogil
