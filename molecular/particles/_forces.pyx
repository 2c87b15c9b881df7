# Built for each instruction set.
"""The routine for one chain of particles. Its loops are in neighbours.h and forces.h."""

from libc.stdint cimport int32_t, int64_t
from libc.stdlib cimport free

import numpy as np

from latticemc.engine._arrays cimport address
from molecular._routine cimport Routine


cdef extern from "molecular/particles/forces.h" nogil:
    ctypedef struct Neighbours:
        int64_t particles, dimension, most_cells, age
        double box, cutoff, skin
        void* pairs
        double* built_at
        double* sorted
        int32_t* cell_of
        int32_t* cell_start

    ctypedef struct Interactions:
        double sigma, epsilon
        bint has_bond
        double height, width, middle

    ctypedef struct Totals:
        pass

    int evaluate(Neighbours*, const Interactions*, const double* x, double* gradient, Totals*)


cdef class Forces(Routine):
    """The rows of `totals` receive the energy, the virial and the bond's length, as far as they go.

    `bond` is None, or the height, the width and the middle of its barrier.
    """

    cdef Neighbours _list
    cdef Interactions _interactions
    cdef const double* _x
    cdef double* _gradient
    cdef double* _totals
    cdef int64_t _total_count

    def __init__(self, model, bond, lanes, x, totals, gradient):
        n, d = model.particles, model.dimension
        most_cells = int(1.5 * n ** (1 / <double>d)) + 1  # or a dilute gas would need too many
        built_at, sorted_ = lanes.vectors(), np.zeros((d + 1, n + 8))
        cell_of, cell_start = np.zeros(n, np.int32), np.zeros(most_cells**d + 2, np.int32)
        self._kept = x, totals, gradient, built_at, sorted_, cell_of, cell_start
        self._list.particles, self._list.dimension, self._list.box = n, d, model.box
        self._list.cutoff = model.cutoff if model.epsilon else 0
        self._list.skin, self._list.age, self._list.most_cells = model.cutoff / 4, -1, most_cells
        self._list.built_at = <double*>address(built_at)
        self._list.sorted = <double*>address(sorted_)
        self._list.cell_of = <int32_t*>address(cell_of)
        self._list.cell_start = <int32_t*>address(cell_start)
        height, width, middle = bond or (0, 1, 0)
        self._interactions = Interactions(
            model.sigma, model.epsilon, bond is not None, height, width, middle
        )
        self._x = <double*>address(x)
        if gradient is not None:
            self._gradient = <double*>address(gradient)
        if totals is not None:
            self._totals, self._total_count = <double*>address(totals), totals.size

    def __dealloc__(self):
        free(self._list.pairs)

    cdef int run(self) except -1 nogil:
        cdef double[3] found
        cdef Totals* totals = <Totals*>found if self._totals else NULL
        cdef int64_t i
        if evaluate(&self._list, &self._interactions, self._x, self._gradient, totals):
            with gil:
                raise MemoryError("There is no room for the list of neighbours.")
        for i in range(self._total_count):
            self._totals[i] = found[i // 8]
        return 0
