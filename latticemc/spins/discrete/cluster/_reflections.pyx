"""Both cluster updates for a table of energies, by Wolff's embedding.

A cluster is mirrored by a reflection of the states that keeps every pair's energy. A bond is active
with probability 1 − exp(−β × what mirroring one of its ends would cost), if that is positive. The
spins' own energies then decide whether the cluster turns.
"""

import numpy as np

from libc.math cimport expm1, log1p
from libc.stdint cimport int64_t, uint8_t, uint32_t, uint64_t

from latticemc.kernels._random cimport random_below, random_uniform
from latticemc.spins.discrete._in_order cimport InOrderKernel, Links, link_range, view_of
from latticemc.spins.discrete._kernel cimport Measurements
from latticemc.spins.discrete.cluster._swendsen_wang cimport (
    SwendsenWangKernel,
    colour_in_field,
    join,
    plant,
    total_into_roots,
)
from latticemc.spins.discrete.cluster._wolff cimport MEMBER, WolffKernel


cdef struct Mirror:
    Links links
    const double* rates  # β J of each link
    const double* costs
    const uint8_t* images  # [reflection][state]
    const uint8_t* image  # of the reflection at work
    int64_t q, reflections


cdef Mirror mirror_of(InOrderKernel kernel, hamiltonian, links, images) except *:
    kernel.borrowed.append(links)
    rates = min(hamiltonian.beta, 1e150) * hamiltonian.coupling * links.couplings
    return Mirror(
        view_of(links), <double*>kernel.borrow(rates), kernel.pair_costs,
        <uint8_t*>kernel.borrow(images), NULL, kernel.q, len(images),
    )


cdef inline void choose_image(Mirror* mirror, uint64_t* stream) noexcept nogil:
    mirror.image = mirror.images + mirror.q * random_below(stream, mirror.reflections)


cdef inline bint binds(
    const Mirror* mirror, int64_t link, int state, int other, uint64_t* stream
) noexcept nogil:
    cdef const double* costs = mirror.costs + mirror.q * other
    cdef double cost = mirror.rates[link] * (costs[mirror.image[state]] - costs[state])
    return cost > 0 and random_uniform(stream) < -expm1(-cost)


cdef class MirrorSwendsenWang(SwendsenWangKernel):
    cdef Mirror mirror

    def __init__(self, hamiltonian, energy, links, images, spins, streams):
        super().__init__(hamiltonian, energy, spins, streams)
        self.mirror = mirror_of(self, hamiltonian, links, images)
        self.pulls = <double*>self.borrow(np.empty(self.sites))

    cdef void step(self, Py_ssize_t chain, int64_t number) noexcept nogil:
        cdef uint8_t* spins = self.spins_of(chain)
        cdef uint64_t* stream = self.stream_of(chain).scalar
        cdef const int64_t* ends
        cdef int64_t site, link, other
        choose_image(&self.mirror, stream)
        cdef const uint8_t* image = self.mirror.image
        plant(&self.forest, self.sites)
        for site in range(self.sites):
            ends = link_range(self.mirror.links, site)
            for link in range(ends[0], ends[1]):
                other = site + self.mirror.links.offsets[link]
                if other < site and binds(&self.mirror, link, spins[site], spins[other], stream):
                    join(self.forest.parent, site, other)
            self.pulls[site] = self.cost_at(site, image[spins[site]])
            self.pulls[site] -= self.cost_at(site, spins[site])
        total_into_roots(&self.forest, self.pulls)
        colour_in_field(&self.forest, 2, self.beta, self.pulls, self.stream_of(chain))
        for site in range(self.sites):
            spins[site] = image[spins[site]] if self.forest.colour[site] else spins[site]

    cdef void measure(self, Py_ssize_t chain, Measurements* measurements) noexcept nogil:
        InOrderKernel.measure(self, chain, measurements)


cdef class MirrorWolff(WolffKernel):
    cdef Mirror mirror

    def __init__(self, hamiltonian, energy, links, images, spins, streams):
        super().__init__(hamiltonian, energy, spins, streams)
        self.mirror = mirror_of(self, hamiltonian, links, images)

    cdef int64_t update(self) noexcept nogil:
        cdef uint8_t* spins = self.cluster.spins
        cdef uint32_t* sites = self.cluster.sites
        cdef uint8_t* states = self.cluster.states
        cdef uint64_t* stream = self.cluster.stream.scalar
        cdef int64_t site = random_below(stream, self.sites), size = 1, done = 0, link, other, k
        cdef const int64_t* ends
        cdef double cost = 0
        cdef int state
        choose_image(&self.mirror, stream)
        sites[0], states[0], spins[site] = site, spins[site], MEMBER
        while done < size:
            site, state = sites[done], states[done]
            cost += self.cost_at(site, self.mirror.image[state]) - self.cost_at(site, state)
            ends = link_range(self.mirror.links, site)
            for link in range(ends[0], ends[1]):
                other = site + self.mirror.links.offsets[link]
                if spins[other] == MEMBER:
                    continue
                if binds(&self.mirror, link, state, spins[other], stream):
                    sites[size], states[size], spins[other] = other, spins[other], MEMBER
                    size += 1
            done += 1
        cdef bint turns = cost <= 0 or self.beta * cost < -log1p(-random_uniform(stream))
        for k in range(size):
            spins[sites[k]] = self.mirror.image[states[k]] if turns else states[k]
        return size
