"""Records series that are sums of waves over the spins. projections.py sets it up."""

import numpy as np

from libc.math cimport sqrt

from latticemc.kernels._arrays cimport address

cdef enum:  # as `Form` in projections.py
    SQUARE
    LENGTH
    SIGNED


cdef class Projector(Kernel):
    def __init__(self, projections, passes, chains, width):
        super().__init__(chains, width)
        self.name_series(list(projections))
        self.values, self.stride = <double*>self.borrow(np.zeros((len(projections), width))), width
        self.forms = <int64_t*>self.borrow(np.array([p.form for p in projections.values()]))
        divisors = [one.divisor for one in projections.values()]
        self.divisors = <double*>self.borrow(np.array(divisors, float))
        self.count = len(passes)
        self.passes = <Pass*>self.borrow(np.zeros((self.count, sizeof(Pass)), np.uint8))
        self.borrowed.append(passes)
        for k, one in enumerate(passes):
            self.passes[k] = Pass(
                <int64_t*>address(one.ends), address(one.positions), <double*>address(one.phases),
                NULL, len(one.ends), one.first, one.second, one.row, one.is_complex,
            )
            if one.table is not None:
                self.passes[k].table = <double*>address(one.table)

    cdef void fill(self, const uint8_t* spins, Py_ssize_t lanes) noexcept nogil:
        cdef Py_ssize_t lane, row, k
        cdef double sums[2]
        cdef double total
        for lane in range(lanes):
            k = 0
            for row in range(self.column_count):
                total = 0
                while k < self.count and self.passes[k].row == row:
                    sum_over_classes(self.passes + k, spins, lane, sums)
                    total += sums[0] if self.forms[row] == SIGNED else sums[1]
                    k += 1
                total = sqrt(total) if self.forms[row] == LENGTH else total
                self.values[row * self.width + lane] = total / self.divisors[row]

    cdef int project(
        self, const uint8_t* spins, Py_ssize_t group, Py_ssize_t sample
    ) except -1 nogil:
        self.fill(spins, self.chains_in(group))
        return Kernel.record(self, group, sample)

    def of(self, const uint8_t[:, :, ::1] spins, block):
        """Fill a block from (chain, sample, byte) spins, with one chain in a group."""
        cdef Py_ssize_t chain, sample
        self.chains = len(spins)
        self.direct(block)
        with nogil:
            for chain in range(spins.shape[0]):
                for sample in range(spins.shape[1]):
                    self.project(&spins[chain, sample, 0], chain, sample)
