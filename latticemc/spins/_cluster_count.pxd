from libc.stdint cimport int64_t, uint64_t


cdef class ClusterCount:
    cdef int64_t* per_step
    cdef double* tuning

    cdef int64_t planned(self, Py_ssize_t chain, uint64_t* stream) noexcept nogil
    cdef void learn(self, Py_ssize_t chain, int64_t clusters, int64_t visited) noexcept nogil
