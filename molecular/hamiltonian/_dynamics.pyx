# Built for each instruction set.
"""The steppers with a momentum. Their arithmetic is in dynamics.h.

Between steps, `here` holds the position and all that follows from it. The first row of `memory` is
0 until a chain has drawn its first momentum.
"""

from libc.math cimport sqrt
from libc.stdint cimport int64_t, uint64_t
from libc.string cimport memset

from molecular.kernels._domain cimport Domain, domain_of, fill_normals, too_long, wrap
from molecular.kernels._routine cimport Routine
from molecular.kernels._stepper cimport Stepper


cdef extern from "molecular/hamiltonian/dynamics.h" nogil:
    ctypedef struct Phase:
        double* x
        double* momentum
        double* gradient
        double* totals

    ctypedef struct Verdicts:
        double* level
        double* accepted
        double* chance
        double* halvings
        double* rise
        double* divergences
        int64_t total_rows

    void fill_uniforms(uint64_t* words, double* out, int64_t rows, int64_t width)
    void combine(const Domain*, double* to, double, const double*, double, const double*)
    void kick_and_drift(const Domain*, Phase, Phase to, const double* scale, double, double dt)
    void kick(const Domain*, Phase, const double* scale, double h)
    void kick_drift_and_heat(const Domain*, Phase, double dt, double keep, double sd, const double*)
    void measure_rise(const Domain*, Phase, Phase to, double* out)
    void measure_chance(const Domain*, Phase, Phase to, Verdicts, double penalty)
    bint halve_unstable(const Domain*, Phase, Phase to, Verdicts, double halvings)
    void refuse_stable(const Domain*, Phase, Phase to, Verdicts, double halvings)
    void copy_halved(const Domain*, Phase to, Phase, Verdicts, double halvings)
    int64_t judge(const Domain*, Phase here, Phase trial, Verdicts, const double*, double slide)
    void matrix_product(double* out, const double* a, const double* b, int64_t, int64_t, int64_t)


cdef enum:
    MOST_REFINED_STEPS = 4096


cdef class Dynamics(Stepper):
    """`setup` is a `Setup` of setup.py."""

    cdef Domain domain
    cdef Phase here
    cdef Routine evaluate
    cdef double dt
    cdef double* noise
    cdef double* memory
    cdef uint64_t* words
    cdef int64_t dimension, rows, used

    def __init__(self, setup, double longest_move):
        super().__init__(setup.group)
        lanes = setup.group.lanes
        self.domain = domain_of(self, lanes, setup.space, longest_move)
        self.here, self.evaluate = self.phase(setup.here), setup.evaluate
        self.noise = <double*>self.keep(lanes.vectors())
        self.memory = <double*>self.keep(setup.memory)
        self.words = <uint64_t*>self.keep(setup.words)
        self.dimension, self.rows = lanes.dimension, lanes.rows
        self.used = lanes.dimension * lanes.stride

    cdef Phase phase(self, arrays) except *:
        return Phase(
            <double*>self.keep(arrays.x), <double*>self.keep(arrays.momentum),
            <double*>self.keep(arrays.gradient), <double*>self.keep(arrays.totals),
        )

    cdef inline void draw(self) noexcept nogil:
        fill_normals(self.words, self.noise, self.rows, self.domain.width)
        if self.used < self.domain.size:
            memset(self.noise + self.used, 0, 8 * (self.domain.size - self.used))

    cdef inline void renew_momentum(self, double keep) noexcept nogil:
        cdef double sd = sqrt(self.domain.temperature * (1 - keep * keep))
        self.draw()
        combine(&self.domain, self.here.momentum, keep, self.here.momentum, sd, self.noise)

    cdef inline bint starts(self) noexcept nogil:
        cdef int64_t lane
        if self.memory[0]:
            return False
        for lane in range(self.domain.width):
            self.memory[lane] = 1
        return True


cdef class Underdamped(Dynamics):
    cdef double _keep, _sd

    def __init__(self, setup, double longest_move, double dt, double keep):
        super().__init__(setup, longest_move)
        self.dt, self._keep = dt, keep
        self._sd = sqrt(self.domain.temperature * (1 - keep * keep))

    cdef int step(self) except -1 nogil:
        cdef Phase here = self.here
        if self.starts():
            self.renew_momentum(0)
        self.draw()
        kick_drift_and_heat(&self.domain, here, self.dt, self._keep, self._sd, self.noise)
        wrap(&self.domain, here.x)
        self.evaluate.run()
        combine(&self.domain, here.momentum, 1, here.momentum, -self.dt / 2, here.gradient)
        self.culprit = too_long(&self.domain, here.momentum, NULL, self.dt)
        return 0


cdef class Hmc(Dynamics):
    """The second row of `memory` is the level. `gradient` is `evaluate` without the totals.

    Given a `spare` point, it refines the trajectories that are unstable.
    """

    cdef Phase _trial, _spare
    cdef Routine _gradient
    cdef Verdicts _verdicts
    cdef double _leapfrog, _persistence, _slide, _penalty
    cdef double* _uniforms
    cdef const double* _scale
    cdef const double* _factor
    cdef const double* _transpose
    cdef object _mass

    def __init__(self, setup, trial, spare, Routine gradient, chance, divergences):
        super().__init__(setup, 0)
        lanes = setup.group.lanes
        self._trial, self._gradient = self.phase(trial), gradient
        if spare:
            self._spare = self.phase(spare)
        self._penalty = lanes.chains  # they all wait while one is refined
        self._uniforms = <double*>self.keep(lanes.numbers(3))
        self._verdicts = Verdicts(
            self.memory + self.domain.width, self.counters, <double*>self.keep(chance),
            <double*>self.keep(lanes.numbers()), <double*>self.keep(lanes.numbers()),
            <double*>self.keep(divergences), len(trial.totals),
        )

    def set_trajectory(self, double dt, double leapfrog, double persistence, double slide):
        self.dt, self._leapfrog, self._persistence, self._slide = dt, leapfrog, persistence, slide

    def set_mass(self, scale, factor=None, transpose=None):
        """Take C as vectors; or as a matrix and its transpose, with rows as long as a chain's."""
        self._mass = scale, factor, transpose
        self._scale = <double*><size_t>(0 if scale is None else scale.ctypes.data)
        if scale is None:
            self._factor = <double*><size_t>factor.ctypes.data
            self._transpose = <double*><size_t>transpose.ctypes.data

    cdef int step(self) except -1 nogil:
        cdef int64_t width = self.domain.width, count
        cdef bint starts = self.starts()
        self.renew_momentum(0 if starts else self._persistence)
        fill_uniforms(self.words + 4 * width, self._uniforms, 3, width)
        # A random length breaks any resonance. The group shares it, to stay in step.
        count = 1 + <int64_t>(
            (self._leapfrog - 1) * (0.5 + self._uniforms[width]) + self._uniforms[2 * width]
        )
        self._follow(self.here, self.dt, count)
        if self.watch is not None:
            measure_chance(&self.domain, self.here, self._trial, self._verdicts, self._penalty)
        if self._spare.x:
            self._refine(count)
        self.culprit = judge(
            &self.domain, self.here, self._trial, self._verdicts, self._uniforms,
            2 if starts else self._slide,
        )
        return 0

    cdef void _refine(self, int64_t count) noexcept nogil:
        """Follow each unstable trajectory again with half the step, until it is stable.

        The move is its own inverse only if the way back needs as many halvings, so that is checked.
        """
        cdef const Domain* domain = &self.domain
        cdef int halvings = 0, fewer
        while (not halvings or count << halvings < MOST_REFINED_STEPS) and halve_unstable(
            domain, self.here, self._trial, self._verdicts, halvings
        ):
            copy_halved(domain, self._spare, self._trial, self._verdicts, halvings)
            halvings += 1
            self._follow(self.here, self.dt / (1 << halvings), count << halvings)
        if not halvings:
            return
        copy_halved(domain, self._spare, self._trial, self._verdicts, halvings)
        for fewer in range(halvings):
            self._follow(self._spare, -self.dt / (1 << fewer), count << fewer)
            refuse_stable(domain, self._spare, self._trial, self._verdicts, fewer)
        copy_halved(domain, self._trial, self._spare, self._verdicts, -1)
        measure_rise(domain, self.here, self._trial, self._verdicts.rise)

    cdef void _follow(self, Phase start, double dt, int64_t count) noexcept nogil:
        """The trajectory ends in `_trial`."""
        cdef int64_t _
        self._leap(start, dt / 2, dt)
        for _ in range(1, count):
            self._gradient.run()
            self._leap(self._trial, dt, dt)
        self.evaluate.run()
        if self._scale:
            kick(&self.domain, self._trial, self._scale, dt / 2)
        else:
            self._kick_densely(self._trial, dt / 2)
        measure_rise(&self.domain, start, self._trial, self._verdicts.rise)

    cdef inline void _leap(self, Phase start, double h, double dt) noexcept nogil:
        if self._scale:
            kick_and_drift(&self.domain, start, self._trial, self._scale, h, dt)
        else:
            self._kick_densely(start, h)
            self._multiply(self._factor, self._transpose, self._trial.momentum)
            combine(&self.domain, self._trial.x, 1, start.x, dt, self.noise)
        wrap(&self.domain, self._trial.x)

    cdef inline void _kick_densely(self, Phase start, double h) noexcept nogil:
        self._multiply(self._transpose, self._factor, start.gradient)
        combine(&self.domain, self._trial.momentum, 1, start.momentum, -h, self.noise)

    cdef inline void _multiply(
        self, const double* matrix, const double* transpose, const double* vectors
    ) noexcept nogil:
        """The product goes where the noise was."""
        cdef int64_t d = self.dimension
        if self.domain.spread:
            matrix_product(self.noise, vectors, transpose, 1, d, self.domain.size)
        else:
            matrix_product(self.noise, matrix, vectors, d, d, self.domain.width)
