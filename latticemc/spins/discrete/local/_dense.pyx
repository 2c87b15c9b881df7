# Built for each instruction set.
"""Two states on a dense graph. Each site keeps its field, so only a flip costs a row of couplings.

    a chain:  [spins][spins as last seen][down]    down[i] = Σ J_ij over the j that are down

The sums are whole numbers, so they follow from the spins alone, whatever the way there. They travel
with a swap, and catch up with whatever else has changed the spins.
"""

import numpy as np

from libc.math cimport exp
from libc.stdint cimport int64_t, uint8_t, uint64_t
from libc.string cimport memcmp

from latticemc.kernels._random cimport random_uniform
from latticemc.spins.discrete._kernel cimport Measurements, DiscreteKernel, take_measurements


cdef extern from "latticemc/spins/discrete/local/dense.h" nogil:
    void add_row(int64_t* sums, const int64_t* row, Py_ssize_t length, bint adds)


cdef class DenseKernel(DiscreteKernel):
    cdef const int64_t* matrix
    cdef const int64_t* row_sums
    cdef double unit
    cdef int64_t period
    cdef Py_ssize_t padded
    cdef double* acceptance

    def __init__(self, hamiltonian, matrix, unit, period, accepts, spins, streams):
        super().__init__(hamiltonian, 1, spins, streams)
        self.matrix = <int64_t*>self.borrow(matrix)
        self.row_sums = <int64_t*>self.borrow(matrix.sum(axis=1))
        self.unit, self.period, self.padded = unit * hamiltonian.coupling, period, self.size // 10
        if accepts:
            self.acceptance = <double*>self.remember("acceptance", np.zeros(self.chains))

    cdef inline int64_t* down_of(self, uint8_t* spins) noexcept nogil:
        return <int64_t*>(spins + 2 * self.padded)

    cdef void take_note(self, uint8_t* spins, Py_ssize_t site) noexcept nogil:
        spins[self.padded + site] = spins[site]
        add_row(self.down_of(spins), self.matrix + site * self.padded, self.padded, spins[site])

    cdef void step(self, Py_ssize_t group, int64_t number) noexcept nogil:
        cdef uint8_t* spins = self.spins_of(group)
        cdef const int64_t* down = self.down_of(spins)
        cdef uint64_t* stream = self.stream_of(group).scalar
        cdef bint by_heat_bath = self.period != 0 and number % self.period == self.period - 1
        cdef Py_ssize_t site, moved = 0
        cdef double cost, uniform
        if memcmp(spins, spins + self.padded, self.sites):
            for site in range(self.sites):
                if spins[site] != spins[self.padded + site]:
                    self.take_note(spins, site)
        for site in range(self.sites):
            cost = (self.row_sums[site] - 2 * down[site]) * self.unit + self.field_on(site)
            cost *= self.beta * (1 - 2 * spins[site])
            uniform = random_uniform(stream)
            # The series of e^x stays below it, and so rejects most flips with no exponential.
            if uniform * (1 + cost * (1 + cost * (0.5 + cost * 0.16))) > 1:
                continue
            if uniform * (by_heat_bath + exp(cost)) < 1:
                spins[site] ^= 1
                moved += 1
                self.take_note(spins, site)
        if self.acceptance != NULL and not by_heat_bath:
            self.acceptance[group] = <double>moved / self.sites

    cdef void measure(self, Py_ssize_t group, Measurements* measurements) noexcept nogil:
        cdef uint8_t* spins = self.spins_of(group)
        cdef const int64_t* down = self.down_of(spins)
        cdef double broken = 0
        cdef double population[2]
        cdef Py_ssize_t site, count = 0
        for site in range(self.sites):
            broken += (self.row_sums[site] - down[site]) * spins[site]
            count += spins[site]
        broken *= self.unit
        for site in range(self.sites if self.site_fields != NULL else 0):
            broken += self.site_fields[site] * spins[site]
        population[1] = count
        take_measurements(self.scale, 1, &broken, population, 1, measurements)
        if self.acceptance != NULL:
            measurements.own[0][0] = self.acceptance[group]
