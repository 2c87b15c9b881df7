from libc.stdint cimport int64_t, uint8_t, uint64_t


cdef extern from "latticemc/spins/readings.h" nogil:
    enum:
        MAX_WIDTH
        MAX_SERIES

    ctypedef struct Readings:
        double* energy
        double* m2
        double* magnetization
        double own[MAX_SERIES][MAX_WIDTH]

    ctypedef struct Scale:
        double sites, ordered_energy, field
        int q

    void take_readings(
        Scale, int chains, const double* broken, const double* population, Py_ssize_t stride,
        Readings*
    )


cdef class SpinKernel:
    cdef readonly Py_ssize_t chains, width, groups
    cdef readonly int64_t sites
    cdef int q
    cdef Scale scale
    cdef uint8_t[:, ::1] spins
    cdef uint64_t[:, ::1] streams

    cdef Py_ssize_t chains_in(self, Py_ssize_t group) noexcept nogil
    cdef void step(self, Py_ssize_t group, int64_t number) noexcept nogil
    cdef void measure(self, Py_ssize_t group, Readings* readings) noexcept nogil
    cdef void exchange(
        self, SpinKernel other, Py_ssize_t group, const uint8_t* chosen
    ) noexcept nogil
