from libc.stdint cimport int64_t

from molecular.kernels._routine cimport Routine
from molecular.kernels._watch cimport Watch


cdef class Stepper:
    cdef public Routine observer, refresh
    cdef public Watch watch
    cdef double* _positions
    cdef double* _measurements
    cdef double* counters
    cdef int64_t _size, _row_length, _measurement_count, _counter_count
    cdef bint _is_observed
    cdef int64_t steps_left
    cdef readonly int64_t culprit
    cdef list _arrays

    cdef void* keep(self, array) except? NULL
    cdef int step(self) except -1 nogil
