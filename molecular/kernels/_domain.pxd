from libc.stdint cimport int64_t, uint64_t

from molecular.kernels._stepper cimport Stepper


cdef extern from "molecular/kernels/noise.h" nogil:
    void fill_normals(uint64_t* words, double* out, int64_t rows, int64_t width)
    void fill_log_uniforms(uint64_t* words, double* out, int64_t rows, int64_t width)


cdef extern from "molecular/kernels/domain.h" nogil:
    ctypedef struct Domain:
        int64_t width, size
        bint spread
        double temperature, longest_move
        const double* period
        const double* frequency

    void wrap(const Domain*, double* x)
    int64_t too_long(const Domain*, const double* a, const double* b, double h)


cdef inline Domain domain_of(Stepper owner, lanes, space, double longest_move) except *:
    cdef Domain domain = Domain(
        lanes.width, lanes.rows * lanes.width, lanes.stride == 1, space.temperature, longest_move,
        NULL, NULL,
    )
    if space.periods:
        domain.period = <double*>owner.keep(lanes.filled(space.periods))
        domain.frequency = <double*>owner.keep(
            lanes.filled([period and 1 / period for period in space.periods])
        )
    return domain
