"""The Wolff step. Its forms differ in how a cluster grows.

A field accepts or rejects the whole cluster.
"""

import numpy as np

from libc.math cimport log1p
from libc.stdint cimport int64_t, uint8_t, uint32_t

from latticemc.kernels._random cimport random_below, random_uniform


cdef class WolffKernel(InOrderKernel):
    def __init__(self, hamiltonian, energy, spins, streams):
        super().__init__(hamiltonian, energy, spins, streams)
        self.flips = hamiltonian.has_negative_couplings
        self.cluster.sites = <uint32_t*>self.borrow(np.empty(self.sites + 1, np.uint32))
        self.cluster.states = <uint8_t*>self.borrow(np.empty(self.sites + 1, np.uint8))
        self.count = ClusterCount(self)

    cdef bint grow(self, int64_t largest) noexcept nogil:
        """Grow the cluster from its first member. Give up, and say so, beyond `largest`."""
        return False

    cdef int64_t update(self) noexcept nogil:
        """Grow one cluster, change its state if the field allows, and return its size."""
        cdef Cluster* cluster = &self.cluster
        cdef uint8_t* spins = cluster.spins
        cdef int64_t seed = random_below(cluster.stream.scalar, self.sites), k
        cdef int q = self.q, old = spins[seed]
        cdef int new = (old + 1 + random_below(cluster.stream.scalar, q - 1)) % q
        cdef double cost = self.beta * self.scale.field * (<int>(old == 0) - <int>(new == 0))
        cdef bint has_field = cost != 0 or self.site_fields != NULL
        cdef double budget = -log1p(-random_uniform(cluster.stream.scalar)) if has_field else 0

        # In a ferromagnet and a uniform field each member costs the same,
        # so a rejection is certain early.
        cdef int64_t largest = self.sites
        if cost > 0 and not self.flips:
            largest = <int64_t>min(budget / cost, <double>self.sites)
        cluster.size = admit(spins, cluster.sites, cluster.states, 0, seed, old, True)
        cdef bint is_whole = self.grow(largest)

        cdef const uint32_t* sites = cluster.sites
        cdef const uint8_t* states = cluster.states
        cdef int64_t size = cluster.size, charge = size
        if self.flips:
            for k in range(size):
                charge -= 2 * (states[k] != old)
        self.improved += <double>charge * charge / size / self.sites
        cost = cost * charge if self.site_fields == NULL else self.beta * self.field_cost(old ^ new)
        cdef uint8_t change = old ^ new if is_whole and not cost > budget else 0
        for k in range(size):
            spins[sites[k]] = states[k] ^ change
        return size

    cdef double field_cost(self, uint8_t change) noexcept nogil:
        """Return the energy in the site fields that this change of the cluster would take."""
        cdef const uint8_t* states = self.cluster.states
        cdef double total = 0
        cdef int64_t k
        for k in range(self.cluster.size):
            total += self.site_fields[self.cluster.sites[k]] * (
                <int>(states[k] == 0) - <int>(states[k] == change)
            )
        return total

    cdef void step(self, Py_ssize_t chain, int64_t number) noexcept nogil:
        self.cluster.spins, self.cluster.stream = self.spins_of(chain), self.stream_of(chain)
        self.cluster.draws_left = 0
        cdef int64_t planned = self.count.planned(chain, self.cluster.stream.scalar)
        cdef int64_t clusters = 0, visited = 0
        self.improved = 0
        while clusters < planned if planned else visited < self.sites:
            visited += self.update()
            clusters += 1
        if not planned:
            self.count.learn(chain, clusters, visited)
        self.improved /= clusters

    cdef void measure(self, Py_ssize_t chain, Measurements* measurements) noexcept nogil:
        InOrderKernel.measure(self, chain, measurements)
        measurements.own[0][0] = self.improved

    def finish_warm_up(self):
        self.count.fix(self)
