"""The skipping step (Moriarty, Vogrinc and Zocca). With a halting index of 1 it is a random walk.

Positions lie as in lanes.py. Each chain draws from its own scalar generator, but the energy is
worked out for the whole group at once: in every round, each chain that is still looking for the
support makes one more skip.

A proposal is a length times a direction. The direction is `scale` times a unit vector, so that the
length has the same law in every direction: chi for a Gaussian, and U^(1/d) for a ball.
"""

from libc.math cimport INFINITY, floor, log, pow, sqrt
from libc.stdint cimport int64_t, uint64_t

import numpy as np

from latticemc.kernels._random cimport random_uniform, random_word
from molecular.kernels._draws cimport fill_normal, random_exponential, random_normal
from molecular.kernels._routine cimport Routine
from molecular.kernels._stepper cimport Stepper

cdef struct Search:
    double ceiling  # the highest energy that would be accepted
    int64_t skips, halting
    bint is_open


cdef double random_chi(uint64_t* state, int64_t d) noexcept nogil:
    """The length of d normal values, by Marsaglia and Tsang's gamma sampler."""
    if d == 1:
        return abs(random_normal(state))
    cdef double shape = d / 2.0 - 1.0 / 3, z, v
    while True:
        z = random_normal(state)
        v = 1 + z / sqrt(9 * shape)
        v = v * v * v
        if v > 0 and -random_exponential(state) < z * z / 2 + shape * (1 - v + log(v)):
            return sqrt(2 * shape * v)


cdef class Skips(Stepper):
    cdef int64_t _chains, _dimension, _width, _stride, _halting
    cdef bint _in_ball, _within_slice, _is_full, _counts_skips
    cdef double _temperature
    cdef Routine _evaluate
    cdef object _halt, _direction_rows
    cdef uint64_t* _words
    cdef Search* _searches
    cdef double* _x
    cdef double* _energy
    cdef double* _trial
    cdef double* _trial_energy
    cdef double* _scale
    cdef double* _periods
    cdef double* _directions

    def __init__(
        self, group, space, words, energy, trial, trial_energy, evaluate, scale,
        *, in_ball, within_slice, halting,
    ):
        """`scale` is a diagonal or a lower triangle. `halting` may take a direction and a seed."""
        super().__init__(group)
        lanes = group.lanes
        self._chains, self._dimension = lanes.chains, lanes.dimension
        self._width, self._stride = lanes.width, lanes.stride
        self._in_ball, self._within_slice = in_ball, within_slice
        self._is_full, self._counts_skips = scale.ndim == 2, len(group.counters) > 1
        self._temperature, self._evaluate = space.temperature, evaluate
        self._halt, self._halting = (halting, 0) if callable(halting) else (None, halting)
        self._direction_rows = np.zeros((lanes.chains, lanes.dimension))
        self._directions = <double*>self.keep(self._direction_rows)
        self._words, self._scale = <uint64_t*>self.keep(words), <double*>self.keep(scale)
        self._searches = <Search*>self.keep(np.zeros((lanes.chains, sizeof(Search)), np.uint8))
        self._x, self._energy = <double*>self.keep(group.x), <double*>self.keep(energy)
        self._trial = <double*>self.keep(trial)
        self._trial_energy = <double*>self.keep(trial_energy)
        if space.periods:
            self._periods = <double*>self.keep(np.array(space.periods))

    def set_step(self, double sd):
        for i in range(self._dimension):
            self._scale[i] = sd

    cdef int step(self) except -1 nogil:
        cdef int64_t lane, searching = self._chains
        for lane in range(self._chains):
            self._propose(lane)
        while searching and self.culprit < 0:
            self._evaluate.run()
            for lane in range(self._chains):
                if self._searches[lane].is_open and not self._skips_on(lane):
                    self._searches[lane].is_open = False
                    searching -= 1
        return 0

    cdef void _propose(self, int64_t lane) noexcept nogil:
        cdef int64_t i, j, d = self._dimension
        cdef uint64_t* state = self._words + 4 * lane
        cdef double* direction = self._directions + d * lane
        cdef double length = 0, total
        while length == 0:
            fill_normal(state, direction, d)
            for i in range(d):
                length += direction[i] * direction[i]
        length = sqrt(length)
        for i in range(d - 1, -1, -1):
            if self._is_full:
                total = 0
                for j in range(i + 1):
                    total += self._scale[i * d + j] * direction[j]
            else:
                total = self._scale[i] * direction[i]
            direction[i] = total / length
        self._searches[lane] = Search(
            self._energy[lane] + self._temperature * random_exponential(state),
            0, self._halting, True,
        )
        self._move(lane, self._x, self._length(state) if self._in_ball else length)

    cdef int _skips_on(self, int64_t lane) except -1 nogil:
        """Judge a chain's trial point. Return whether it has made another skip."""
        cdef Search* search = self._searches + lane
        cdef double energy = self._trial_energy[lane]
        cdef uint64_t* state = self._words + 4 * lane
        if not energy > -INFINITY:
            self.culprit = lane
            return False
        if energy <= search.ceiling:
            self._accept(lane)
            return False
        if energy < INFINITY and not self._within_slice:
            return False  # it has entered the support, and Metropolis rejects it
        if search.halting == 0:
            with gil:
                search.halting = self._halt(self._direction_rows[lane], random_word(state))
        search.skips += 1
        if search.skips >= search.halting:
            return False
        self._move(lane, self._trial, self._length(state))
        return True

    cdef inline double _length(self, uint64_t* state) noexcept nogil:
        if self._in_ball:
            return pow(1 - random_uniform(state), 1.0 / self._dimension)
        return random_chi(state, self._dimension)

    cdef void _move(self, int64_t lane, const double* origin, double length) noexcept nogil:
        cdef int64_t i, at
        cdef double x
        for i in range(self._dimension):
            at = i * self._stride + lane
            x = origin[at] + length * self._directions[lane * self._dimension + i]
            if self._periods and self._periods[i]:
                x -= self._periods[i] * floor(x / self._periods[i])
            self._trial[at] = x

    cdef void _accept(self, int64_t lane) noexcept nogil:
        cdef int64_t i
        for i in range(self._dimension):
            self._x[i * self._stride + lane] = self._trial[i * self._stride + lane]
        self._energy[lane] = self._trial_energy[lane]
        self.counters[lane] += 1
        if self._counts_skips and self._searches[lane].skips:
            self.counters[self._width + lane] += 1
