from libc.stdint cimport int64_t, uint8_t, uint64_t

cdef enum:
    MAX_WIDTH = 64  # chains in a group
    MAX_SERIES = 8


cdef struct Readings:
    double energy[MAX_WIDTH]
    double m2[MAX_WIDTH]
    double magnetization[MAX_WIDTH]
    double own[MAX_SERIES - 3][MAX_WIDTH]  # series that one kind of kernel adds


cdef class SpinKernel:
    cdef readonly Py_ssize_t chains, width, groups
    cdef readonly int64_t sites
    cdef int q
    cdef double ground, field
    cdef uint8_t[:, ::1] spins
    cdef uint64_t[:, ::1] streams

    cdef Py_ssize_t chains_in(self, Py_ssize_t group) noexcept nogil
    cdef void step(self, Py_ssize_t group, int64_t number) noexcept nogil
    cdef void measure(self, Py_ssize_t group, Readings* readings) noexcept nogil
    cdef void report(
        self, Readings* readings, Py_ssize_t lane, double broken, const int64_t* population
    ) noexcept nogil
    cdef void exchange(
        self, SpinKernel other, Py_ssize_t group, const uint8_t* chosen
    ) noexcept nogil
