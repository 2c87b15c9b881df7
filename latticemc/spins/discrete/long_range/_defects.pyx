# Built for each instruction set.
"""Single flips of a cold long-range model, where nearly all spins follow one pattern.

Each sweep builds every local field from the *defects*, the spins that differ from the pattern or
from its opposite. A defect or a flip costs a pass over all sites, and any other attempt O(1).
"""

import numpy as np

from libc.math cimport exp
from libc.stdint cimport int64_t, uint8_t, uint64_t
from libc.stdlib cimport llabs

from latticemc.kernels._random cimport random_uniform
from latticemc.spins.discrete._in_order cimport Energy, InOrderKernel
from latticemc.spins.discrete._kernel cimport Measurements
from latticemc.spins.discrete.local._layout cimport is_heat_bath


cdef class Fields(Energy):
    """`couplings` is by displacement on three axes, with the last one twice over."""

    cdef const double[:, :, ::1] couplings
    cdef const uint8_t[::1] pattern
    cdef double[::1] values  # what the pairs would cost more, were the spin in state 1 and not in 0
    cdef double of_pattern, total

    def __init__(self, couplings, pattern, of_pattern):
        self.couplings, self.pattern = np.tile(couplings, 2), pattern
        self.of_pattern, self.total = of_pattern, couplings.sum()
        self.values = np.empty(len(pattern))

    cdef void build(self, const uint8_t* spins) noexcept nogil:
        cdef const uint8_t* pattern = &self.pattern[0]
        cdef double* values = &self.values[0]
        cdef int64_t sites = self.pattern.shape[0], differing = 0, site
        for site in range(sites):
            differing += spins[site] ^ pattern[site]
        cdef uint8_t turned = 2 * differing > sites
        cdef double of_pattern = self.of_pattern
        for site in range(sites):
            values[site] = of_pattern * (1 - 2 * (pattern[site] ^ turned))
        for site in range(sites):
            if spins[site] ^ pattern[site] ^ turned:
                self.follow_flip(site, spins[site])

    cdef void follow_flip(self, int64_t site, uint8_t state) noexcept nogil:
        cdef int64_t layers = self.couplings.shape[0], rows = self.couplings.shape[1]
        cdef int64_t length = self.couplings.shape[2] // 2, z, y, x
        cdef int64_t own_z = site // (rows * length), own_y = site // length % rows
        cdef double* values = &self.values[0]
        cdef double change = 2 - 4 * state
        cdef const double* row
        for z in range(layers):
            for y in range(rows):
                row = &self.couplings[llabs(z - own_z), llabs(y - own_y), length - site % length]
                for x in range(length):
                    values[x] += change * row[x]
                values += length

    cdef double broken(self, const uint8_t* spins) noexcept nogil:
        """Straight after a sweep, the fields are those of these spins."""
        cdef double unlike = 0
        cdef int64_t site
        for site in range(self.pattern.shape[0]):
            unlike += self.total - self.values[site] * (1 - 2 * spins[site])
        return unlike / 4


cdef class DefectSweep(InOrderKernel):
    cdef Fields fields
    cdef int64_t period
    cdef double* acceptance

    def __init__(self, hamiltonian, order, period, spins, streams):
        self.fields = Fields(order.couplings, order.pattern, order.cost)
        super().__init__(hamiltonian, self.fields, spins, streams)
        self.period = period
        self.acceptance = <double*>self.remember("acceptance", np.zeros(self.chains))

    cdef void step(self, Py_ssize_t chain, int64_t number) noexcept nogil:
        cdef uint8_t* spins = self.spins_of(chain)
        cdef uint64_t* stream = self.stream_of(chain).scalar
        cdef const double* values = &self.fields.values[0]
        cdef bint refresh = is_heat_bath(number, self.period)
        cdef int64_t site, moved = 0
        cdef double cost, uniform
        self.fields.build(spins)
        for site in range(self.sites):
            cost = self.beta * (values[site] + self.field_on(site)) * (1 - 2 * spins[site])
            uniform = random_uniform(stream)
            # exp(x) is above x³/6, which settles nearly all.
            if uniform * cost * cost * cost < 6 and uniform * (exp(cost) + refresh) < 1:
                spins[site] ^= 1
                self.fields.follow_flip(site, spins[site])
                moved += 1
        if not refresh:
            self.acceptance[chain] = <double>moved / self.sites

    cdef void measure(self, Py_ssize_t chain, Measurements* measurements) noexcept nogil:
        InOrderKernel.measure(self, chain, measurements)
        measurements.own[0][0] = self.acceptance[chain]
