"""The Swendsen–Wang step. Its forms differ in how they bind.

In a ferromagnet a cluster's colour is its new state. With negative couplings, and so two states,
a cluster holds both, and its colour says whether it flips.
"""

import numpy as np

from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t


cdef class SwendsenWangKernel(InOrderKernel):
    def __init__(self, hamiltonian, energy, spins, streams):
        super().__init__(hamiltonian, energy, spins, streams)
        self.flips = hamiltonian.has_negative_couplings
        self.forest.parent = <uint32_t*>self.borrow(np.empty(self.sites, np.uint32))
        self.forest.charge = <int32_t*>self.borrow(np.empty(self.sites + 1, np.int32))
        # Vector loads and stores overrun at both ends.
        self.forest.colour = <uint8_t*>self.borrow(np.zeros(self.sites + 192, np.uint8)) + 64
        if self.site_fields != NULL:
            self.pulls = <double*>self.borrow(np.empty(self.sites))

    cdef void bind(self, Py_ssize_t chain) noexcept nogil:
        """Plant the forest, and join the ends of every active bond."""

    cdef void weigh(self, const uint8_t* spins) noexcept nogil:
        cdef int32_t* charge = self.forest.charge
        cdef int64_t site
        cdef int down = 2 * self.flips
        for site in range(self.sites):
            charge[site] = 1 - down * spins[site]

    cdef void total_pulls(self) noexcept nogil:
        """Sum charge × field into each root. With site fields, every node is a site."""
        cdef int64_t site
        for site in range(self.sites):
            self.pulls[site] = self.forest.charge[site] * self.site_fields[site]
        total_into_roots(&self.forest, self.pulls)

    cdef void paint(self, uint8_t* spins) noexcept nogil:
        cdef const uint8_t* colour = self.forest.colour
        cdef int64_t site
        cdef uint8_t kept = self.flips
        for site in range(self.sites):
            spins[site] = (spins[site] & kept) ^ colour[site]

    cdef void step(self, Py_ssize_t chain, int64_t number) noexcept nogil:
        cdef Stream* stream = self.stream_of(chain)
        self.bind(chain)
        if self.site_fields != NULL:
            self.weigh(self.spins_of(chain))
            self.total_pulls()
            colour_in_field(&self.forest, self.q, self.beta, self.pulls, stream)
        elif self.scale.field == 0:
            colour_evenly(&self.forest, self.q, stream)
        else:
            self.weigh(self.spins_of(chain))
            total_charges(&self.forest)
            colour_in_field(&self.forest, self.q, self.beta * self.scale.field, NULL, stream)
        self.paint(self.spins_of(chain))

    cdef void measure(self, Py_ssize_t chain, Measurements* measurements) noexcept nogil:
        InOrderKernel.measure(self, chain, measurements)
        if self.scale.field == 0 and self.site_fields == NULL:
            # The mean of m2 over all colourings of these clusters.
            self.weigh(self.spins_of(chain))
            measurements.own[0][0] = total_charges(&self.forest) / self.sites / self.sites
