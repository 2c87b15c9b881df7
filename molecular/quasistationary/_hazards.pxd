from libc.stdint cimport int64_t

from molecular.formula._intervals cimport Interval


cdef class Hazard:
    cdef object arrays
    cdef int64_t dimension

    cdef Interval enclose(self, const double* centre, double half_width) noexcept nogil
    cdef int guess(self, const double* x, double* phi) except -1 nogil
    cdef int evaluate(self, int64_t chain, const double* x, double* phi) except -1 nogil
