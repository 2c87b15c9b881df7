from libc.stdint cimport int64_t


cdef struct Source:
    const double* values
    int64_t size


cdef class Watch:
    cdef public int64_t left, stride
    cdef const double* _accepted
    cdef const Source* _sources
    cdef double* _sums
    cdef double* _snapshots
    cdef int64_t _width, _count, _size
    cdef object _kept, _window_ends

    cdef void before_step(self) noexcept nogil
    cdef int after_step(self) except -1 nogil
