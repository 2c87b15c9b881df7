from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t

from latticemc.kernels._random cimport Stream
from latticemc.spins.discrete._in_order cimport InOrderKernel
from latticemc.spins.discrete._kernel cimport Measurements


cdef extern from "latticemc/spins/discrete/cluster/forest.h" nogil:
    ctypedef struct Forest:
        uint32_t* parent
        int32_t* charge
        uint8_t* colour
        int64_t nodes

    void plant(Forest*, int64_t nodes)
    void join(uint32_t* parent, uint32_t a, uint32_t b)
    double total_charges(const Forest*)
    void total_into_roots(const Forest*, double* values)
    void colour_evenly(const Forest*, int q, Stream*)
    void colour_in_field(const Forest*, int q, double strength, const double* pulls, Stream*)


cdef enum:
    BATCH = 256


cdef struct Pairs:  # bonds that wait to be joined
    uint32_t ends[BATCH][2]


cdef inline int offer(
    Pairs* pairs, int count, uint32_t a, uint32_t b, bint is_active, uint32_t* parent
) noexcept nogil:
    """Add a bond to `count` waiting ones if it is active, with no branch on that."""
    pairs.ends[count][0], pairs.ends[count][1] = a, b
    count += is_active
    return join_all(pairs, count, parent) if count == BATCH else count


cdef inline int join_all(const Pairs* pairs, int count, uint32_t* parent) noexcept nogil:
    cdef int k
    for k in range(count):
        join(parent, pairs.ends[k][0], pairs.ends[k][1])
    return 0


cdef class SwendsenWangKernel(InOrderKernel):
    cdef Forest forest
    cdef bint flips
    cdef double* pulls

    cdef void bind(self, Py_ssize_t chain) noexcept nogil
    cdef void weigh(self, const uint8_t* spins) noexcept nogil
    cdef void total_pulls(self) noexcept nogil
    cdef void paint(self, uint8_t* spins) noexcept nogil
    cdef void step(self, Py_ssize_t chain, int64_t number) noexcept nogil
    cdef void measure(self, Py_ssize_t chain, Measurements* measurements) noexcept nogil
