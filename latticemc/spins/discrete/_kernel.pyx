"""What all kernels of discrete spins share. They see every model in the form of `Hamiltonian`.

A kernel supplies `step` and `measure`. A group is measured, if at all, straight after its step.
"""

import numpy as np

from libc.stdint cimport int64_t


cdef class DiscreteKernel(SpinKernel):
    def __init__(self, hamiltonian, Py_ssize_t width, spins, streams):
        super().__init__(hamiltonian.sites, width, 1, 3, spins, streams)
        self.values, self.stride = <double*>&self.measured, MAX_WIDTH
        self.q, self.beta = hamiltonian.q, hamiltonian.beta
        self.scale = Scale(
            self.sites, hamiltonian.ordered_energy, hamiltonian.field, self.q, 0, NULL, NULL, NULL
        )
        self.scale.field_costs = <double*>self.borrow(hamiltonian.field_costs)
        self.scale.site_costs = <double*>self.borrow(hamiltonian.site_costs)
        if table := hamiltonian.table:
            self.pair_costs = <double*>self.borrow(hamiltonian.pair_costs)
            self.scale.moments = <double*>self.borrow(np.ascontiguousarray(table.moments))
            self.scale.components = table.moments.shape[1]
        if hamiltonian.site_fields is not None:
            self.site_fields = <double*>self.borrow(hamiltonian.site_fields)
        if hamiltonian.occupied is not None:
            self.occupied = <double*>self.borrow(hamiltonian.occupied)

    cdef void step(self, Py_ssize_t group, int64_t number) noexcept nogil:
        """Make the step with this number, counted from 0, in every chain of a group."""

    cdef void measure(self, Py_ssize_t group, Measurements* measurements) noexcept nogil:
        """Fill in the measurements of every chain of a group."""

    cdef int move(self, Py_ssize_t group, int64_t number, bint measured) except -1 nogil:
        self.step(group, number)
        if measured:
            self.measure(group, &self.measured)
        return 0
