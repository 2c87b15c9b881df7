from libc.stdint cimport int64_t, uint8_t, uint32_t

from latticemc.kernels._random cimport DRAWS, Stream
from latticemc.spins._cluster_count cimport ClusterCount
from latticemc.spins.discrete._in_order cimport InOrderKernel
from latticemc.spins.discrete._kernel cimport Measurements

cdef enum:
    MEMBER = 255  # stands in for the state of a spin that is in the cluster


cdef struct Cluster:
    uint8_t* spins
    Stream* stream
    uint32_t* sites
    uint8_t* states  # those that the members had
    int64_t size
    uint32_t draws[DRAWS]
    int draws_left


cdef inline int64_t admit(
    uint8_t* spins, uint32_t* sites, uint8_t* states, int64_t size, int64_t site, uint8_t wanted,
    bint is_drawn
) noexcept nogil:
    """Add a site if its bond is drawn and it has the wanted state, with no branch on either."""
    cdef uint8_t state = spins[site]
    cdef bint joins = is_drawn & (state == wanted)
    spins[site] = state | -<int>joins
    sites[size], states[size] = site, state
    return size + joins


cdef class WolffKernel(InOrderKernel):
    cdef Cluster cluster
    cdef bint flips
    cdef ClusterCount count
    cdef double improved

    cdef bint grow(self, int64_t largest) noexcept nogil
    cdef int64_t update(self) noexcept nogil
    cdef double field_cost(self, uint8_t change) noexcept nogil
    cdef void step(self, Py_ssize_t chain, int64_t number) noexcept nogil
    cdef void measure(self, Py_ssize_t chain, Measurements* measurements) noexcept nogil
