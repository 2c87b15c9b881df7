"""The base of kernels that run one chain at a time, with a byte for each site in order."""

from libc.stdint cimport int32_t, int64_t, uint8_t

from latticemc.spins.discrete._kernel cimport take_measurements

cdef enum:
    MAX_Q = 255
    FEW_STATES = 8


cdef class Energy:
    cdef double broken(self, const uint8_t* spins) noexcept nogil:
        """Return the cost of all pairs."""
        return 0


cdef class LinkEnergy(Energy):
    cdef Links links
    cdef const double* couplings
    cdef int64_t sites
    cdef object borrowed

    def __init__(self, hamiltonian, links):
        couplings = hamiltonian.coupling * links.couplings / 2  # each bond has two links
        self.borrowed = links, couplings
        self.links = view_of(links)
        self.couplings = <double*>address(couplings)
        self.sites = hamiltonian.sites

    cdef double broken(self, const uint8_t* spins) noexcept nogil:
        cdef const int32_t* offsets = self.links.offsets
        cdef const int64_t* ends
        cdef int64_t site, link
        cdef double total = 0, own
        for site in range(self.sites):
            ends = link_range(self.links, site)
            own = 0
            for link in range(ends[0], ends[1]):
                own += self.couplings[link] * (spins[site] != spins[site + offsets[link]])
            total += own
        return total


cdef class TableEnergy(LinkEnergy):
    cdef const double[:, ::1] costs

    def __init__(self, hamiltonian, links):
        super().__init__(hamiltonian, links)
        self.costs = hamiltonian.pair_costs

    cdef double broken(self, const uint8_t* spins) noexcept nogil:
        cdef const int64_t* ends
        cdef const double* costs
        cdef int64_t site, link
        cdef double total = 0, own
        for site in range(self.sites):
            ends, costs, own = link_range(self.links, site), &self.costs[spins[site], 0], 0
            for link in range(ends[0], ends[1]):
                own += self.couplings[link] * costs[spins[site + self.links.offsets[link]]]
            total += own
        return total


cdef class InOrderKernel(DiscreteKernel):
    def __init__(self, hamiltonian, Energy energy, spins, streams):
        super().__init__(hamiltonian, 1, spins, streams)
        self.energy = energy

    cdef void measure(self, Py_ssize_t group, Measurements* measurements) noexcept nogil:
        cdef const uint8_t* spins = self.spins_of(group)
        cdef double broken = self.energy.broken(spins)
        cdef double population[MAX_Q]
        cdef int64_t site
        cdef int state
        if self.site_fields != NULL:
            for site in range(self.sites):
                broken += self.uneven_cost_at(site, spins[site])
        for state in range(self.q):
            population[state] = 0
        if self.q <= FEW_STATES:
            for state in range(1, self.q):
                population[state] = count(spins, self.sites, state)
        else:
            for site in range(self.sites):
                population[spins[site]] += 1
        take_measurements(self.scale, 1, &broken, population, 1, measurements)


cdef inline int64_t count(const uint8_t* spins, int64_t sites, uint8_t state) noexcept nogil:
    cdef int64_t total = 0, start = 0, site
    cdef uint8_t part  # a sum in a byte vectorises best
    while start < sites:
        part = 0
        for site in range(start, min(start + 240, sites)):
            part += spins[site] == state
        total += part
        start += 240
    return total
