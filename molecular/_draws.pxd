# Exact draws from a scalar generator, for kernels whose chains do not move in step.

from libc.math cimport log, sqrt
from libc.stdint cimport int64_t, uint64_t

from latticemc.engine._random cimport random_uniform


cdef inline double random_exponential(uint64_t* state) noexcept nogil:
    return -log(1 - random_uniform(state))


cdef inline void fill_normal(uint64_t* state, double* values, int64_t count) noexcept nogil:
    """Marsaglia's polar method. A spare value is dropped, so that it is no state."""
    cdef int64_t i = 0
    cdef double u, v, square, scale
    while i < count:
        u, v = 2 * random_uniform(state) - 1, 2 * random_uniform(state) - 1
        square = u * u + v * v
        if 0 < square < 1:
            scale = sqrt(-2 * log(square) / square)
            values[i] = u * scale
            if i + 1 < count:
                values[i + 1] = v * scale
            i += 2


cdef inline double random_normal(uint64_t* state) noexcept nogil:
    cdef double value = 0
    fill_normal(state, &value, 1)
    return value
