from libc.stdint cimport int32_t, int64_t, uint8_t

from latticemc.kernels._arrays cimport address
from latticemc.spins.discrete._kernel cimport Measurements, DiscreteKernel


cdef struct Links:  # see links.py
    const uint8_t* kinds
    const int64_t* first
    const int32_t* offsets


cdef inline Links view_of(links) except *:
    """Return the C view of a links.Links, which the caller must keep alive."""
    cdef Links view = Links(NULL, <int64_t*>address(links.first), <int32_t*>address(links.offsets))
    if links.kinds is not None:
        view.kinds = <uint8_t*>address(links.kinds)
    return view


cdef inline const int64_t* link_range(Links links, int64_t site) noexcept nogil:
    """The site's links run from the first of the two numbers here up to the second."""
    return links.first + (site if links.kinds == NULL else links.kinds[site])


cdef class Energy:
    cdef double broken(self, const uint8_t* spins) noexcept nogil


cdef class InOrderKernel(DiscreteKernel):
    cdef Energy energy

    cdef void measure(self, Py_ssize_t group, Measurements* measurements) noexcept nogil
