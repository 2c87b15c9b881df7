from libc.stdint cimport int64_t


cdef class Subsample:
    cdef readonly int64_t dimension, batch
    cdef readonly object used
    cdef object fetch, keys, records, arrays
    cdef int64_t rows, columns, capacity, width
    cdef const double* slope
    cdef const double* buffer
    cdef double* terms
    cdef int64_t* counts
    cdef int64_t* firsts

    cdef int draw(self, int64_t chain, const double* z) except -1 nogil
    cdef double mean(self, int64_t term, int64_t first, int64_t end) noexcept nogil
    cdef int refill(self, int64_t chain) except -1
    cdef int work_out(self, const double* records, const double* z) except -1 nogil
