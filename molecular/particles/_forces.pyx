# Built for each instruction set.
"""The routines for particles: one chain at a time (forces.h), or eight (across_chains.h)."""

from libc.stdint cimport int32_t, int64_t
from libc.stdlib cimport free

import numpy as np

from latticemc.kernels._arrays cimport address
from molecular.kernels._routine cimport Routine


cdef extern from "molecular/particles/forces.h" nogil:
    enum: PAIR_TILE
    enum: TOTALS

    ctypedef struct Formula:
        void (*run)(void*) noexcept nogil
        void* routine
        double* squares
        double* energies
        double* slopes_over_r

    ctypedef struct System:
        int64_t particles, dimension
        double[3] box
        double cutoff, sigma, epsilon, depth, jump
        Formula formula
        bint has_bond
        double height, width, middle

    ctypedef struct Neighbours:
        int64_t[3] most_cells
        int64_t age
        void* pairs
        double* built_at
        double* sorted
        double* near
        int64_t* places
        int32_t* cell_of
        int32_t* cell_start

    int evaluate(Neighbours*, const System*, const double* x, double* gradient, double* totals)


cdef extern from "molecular/particles/across_chains.h" nogil:
    enum: MOST_ACROSS
    enum: LANES

    ctypedef struct SharedList:
        int64_t age
        double* images

    void evaluate_across(
        SharedList*, const System*, const double* x, double* built_at,
        double* gradient, double* totals, int total_rows,
    )

MOST_PARTICLES_ACROSS = MOST_ACROSS


cdef void run_formula(void* routine) noexcept nogil:
    (<Routine>routine).run()


cdef class Forces(Routine):
    """The rows of `totals` receive those of interactions.h, as far as they go.

    `bond` is None, or the height, the width and the middle of its barrier.
    """

    cdef System system
    cdef const double* x
    cdef double* built_at
    cdef double* gradient
    cdef double* totals
    cdef int total_rows

    def __init__(self, model, bond, lanes, x, totals, gradient):
        cdef System* s = &self.system
        pair = model.pair_energy
        s.particles, s.dimension, s.box = model.particles, model.dimension, [*model.sides, 0][:3]
        s.cutoff, s.sigma, s.epsilon = pair.reach if pair.epsilon else 0, pair.sigma, pair.epsilon
        s.depth, s.jump, s.has_bond = pair.depth, pair.jump, bond is not None
        s.height, s.width, s.middle = bond or (0, 1, 0)
        self._kept = [x, totals, gradient]
        if formula := pair.on_a_tile(PAIR_TILE):
            routine, tile = formula
            self._kept.append(routine)
            s.formula.run, s.formula.routine = run_formula, <void*>routine
            s.formula.squares = <double*>self.keep(tile)
            s.formula.energies = s.formula.squares + PAIR_TILE
            s.formula.slopes_over_r = s.formula.energies + PAIR_TILE
        self.x, self.built_at = <double*>address(x), <double*>self.keep(lanes.vectors())
        if gradient is not None:
            self.gradient = <double*>address(gradient)
        if totals is not None:
            self.totals, self.total_rows = <double*>address(totals), len(totals)

    cdef void* keep(self, array) except? NULL:
        self._kept.append(array)
        return address(array)


cdef class OneChain(Forces):
    cdef Neighbours _list

    def __init__(self, model, *others):
        super().__init__(model, *others)
        n, d = model.particles, model.dimension
        spacing = (np.prod(model.sides) / n) ** (1 / <double>d)
        # Or a dilute gas would need too many.
        most_cells = [int(1.5 * side / spacing) + 1 for side in model.sides]
        self._list.age, self._list.built_at = -1, self.built_at
        self._list.most_cells = [*most_cells, 1][:3]
        self._list.sorted = <double*>self.keep(np.zeros((d + 1, n + 8)))
        self._list.near = <double*>self.keep(np.zeros((d + 1, n + 8)))
        self._list.places = <int64_t*>self.keep(np.zeros((2, n + 1), np.int64))
        self._list.cell_of = <int32_t*>self.keep(np.zeros(n, np.int32))
        self._list.cell_start = <int32_t*>self.keep(np.zeros(np.prod(most_cells) + 2, np.int32))

    def __dealloc__(self):
        free(self._list.pairs)

    cdef int run(self) except -1 nogil:
        cdef double[TOTALS] found
        cdef double* totals = &found[0] if self.total_rows else NULL
        cdef int i
        if evaluate(&self._list, &self.system, self.x, self.gradient, totals):
            with gil:
                raise MemoryError("There is no room for the list of neighbours.")
        for i in range(8 * self.total_rows):
            self.totals[i] = found[i // 8]
        return 0


cdef class AcrossChains(Forces):
    cdef SharedList[4] _lists

    def __init__(self, model, bond, lanes, *others):
        if model.particles > MOST_ACROSS or lanes.width != 8:
            raise ValueError("Chains go side by side in one block, and with few particles.")
        super().__init__(model, bond, lanes, *others)
        rows = model.particles * (model.particles - 1) // 2 * model.dimension
        cdef double* images = <double*>self.keep(lanes.numbers(rows))
        cdef int part
        for part in range(8 // LANES):
            self._lists[part].age, self._lists[part].images = -1, images + part * LANES

    cdef int run(self) except -1 nogil:
        evaluate_across(
            self._lists, &self.system, self.x, self.built_at,
            self.gradient, self.totals, self.total_rows,
        )
        return 0


cdef class GradientOnly(Routine):
    """Uses the list of neighbours of other forces, and leaves out their totals."""

    cdef Forces _forces

    def __init__(self, Forces forces not None):
        self._forces = forces

    cdef int run(self) except -1 nogil:
        cdef int rows = self._forces.total_rows
        self._forces.total_rows = 0
        self._forces.run()
        self._forces.total_rows = rows
        return 0
