# Built for each instruction set.
"""The three integrators. Their arithmetic is in moves.h, and their noise in kernels/noise.h.

The model's routines work on the trial point. Between steps, `here` holds the position and all that
follows from it. Noise is drawn for several steps at a time, but never beyond the end of a call, so
that none is left over to be saved.
"""

from libc.math cimport sqrt
from libc.stdint cimport int64_t, uint64_t
from libc.string cimport memcpy, memset

from latticemc.kernels._arrays cimport address
from molecular.kernels._domain cimport (
    Domain, domain_of, fill_log_uniforms, fill_normals, too_long, wrap,
)
from molecular.kernels._routine cimport Routine
from molecular.kernels._stepper cimport Stepper


cdef extern from "molecular/langevin/moves.h" nogil:
    ctypedef struct Evaluation:
        double* x
        double* energy
        double* gradient
        double* flow

    ctypedef struct Diagonal:
        pass

    void diffuse(const Domain*, Evaluation, double* to, double h, double sd, const double* noise)
    void displace(const Domain*, double* to, const double* x, double h, const double* velocity)
    int64_t metropolis(
        const Domain*, Evaluation here, Evaluation trial, double h, double sd,
        const double* noise, const double* log_uniform, double* accepted, double weight,
        double* divergences,
    )
    void multiply(const Diagonal*, int64_t count, const double* x, double* out, int64_t size)


cdef class Product(Routine):
    """Multiplies by a matrix, given as stretches of its diagonals."""

    cdef const Diagonal* _diagonals
    cdef int64_t _count, _size
    cdef double* _x
    cdef double* _out

    def __init__(self, diagonals, x, out):
        self._diagonals, self._count = <Diagonal*>address(diagonals), len(diagonals)
        self._x, self._out, self._size = <double*>address(x), <double*>address(out), out.size
        self._kept = diagonals, x, out

    cdef int run(self) except -1 nogil:
        multiply(self._diagonals, self._count, self._x, self._out, self._size)
        return 0


cdef class Integrator(Stepper):
    """`setup` is a `Setup` of samplers.py."""

    cdef Domain domain
    cdef Evaluation here, trial
    cdef Routine evaluate
    cdef double h, sd
    cdef const double* noise
    cdef const double* log_uniform

    cdef uint64_t* _words
    cdef double* _normals
    cdef double* _log_uniforms
    cdef double* _divergences
    cdef int64_t _rows, _used, _draws_per_step, _capacity, _draws, _next_draw

    def __init__(self, setup):
        group, space = setup.group, setup.space
        lanes = group.lanes
        super().__init__(group)
        self.domain = domain_of(self, lanes, space, setup.longest_move)
        self.here, self.trial = self._evaluation(setup.here), self._evaluation(setup.trial)
        self.evaluate = setup.evaluate
        self._draws_per_step = setup.draws_per_step
        self.set_step(setup.dt)

        self._words = <uint64_t*>self.keep(setup.words)
        self._divergences = <double*>self.keep(setup.divergences)
        self._rows, self._used = lanes.rows, lanes.dimension * lanes.stride
        self._capacity = max(1, min(32 // self._rows, 1024 // (self._rows * lanes.width)))
        self._normals = <double*>self.keep(lanes.numbers(self._capacity * self._rows))
        if len(group.counters):
            self._log_uniforms = <double*>self.keep(lanes.numbers(self._capacity))

    def set_step(self, double dt):
        self.h = dt / self._draws_per_step
        self.sd = sqrt(2 * self.domain.temperature * self.h)

    cdef Evaluation _evaluation(self, arrays) except *:
        return Evaluation(
            <double*>self.keep(arrays.x), <double*>self.keep(arrays.energy),
            <double*>self.keep(arrays.gradient), <double*>self.keep(arrays.flow),
        )

    cdef inline void draw(self, int64_t earlier) noexcept nogil:
        """Point at fresh noise, after `earlier` draws in this step."""
        cdef int64_t width = self.domain.width
        if self._next_draw == self._draws:
            self._draws = min(self._capacity, self.steps_left * self._draws_per_step - earlier)
            self._next_draw = 0
            fill_normals(self._words, self._normals, self._draws * self._rows, width)
            if self._log_uniforms:
                fill_log_uniforms(self._words + 4 * width, self._log_uniforms, self._draws, width)
        cdef double* noise = self._normals + self._next_draw * self._rows * width
        if self._used < self.domain.size:
            memset(noise + self._used, 0, 8 * (self.domain.size - self._used))
        self.noise, self.log_uniform = noise, self._log_uniforms + self._next_draw * width
        self._next_draw += 1

    cdef inline int mala(self, Evaluation here, Evaluation trial, int64_t earlier) except -1 nogil:
        self.draw(earlier)
        diffuse(&self.domain, here, trial.x, self.h, self.sd, self.noise)
        self.evaluate.run()
        self.culprit = metropolis(
            &self.domain, here, trial, self.h, self.sd,
            self.noise, self.log_uniform, self.counters, 1.0 / self._draws_per_step,
            self._divergences,
        )
        return 0

    cdef inline void copy(self, double* to, const double* source) noexcept nogil:
        memcpy(to, source, 8 * self.domain.size)


cdef class EulerMaruyama(Integrator):
    """Every trial is taken, so `here` and `trial` are the same arrays."""

    cdef int step(self) except -1 nogil:
        self.culprit = too_long(&self.domain, self.here.flow, self.here.gradient, self.h)
        if self.culprit < 0:
            self.draw(0)
            diffuse(&self.domain, self.here, self.here.x, self.h, self.sd, self.noise)
            self.evaluate.run()
        return 0


cdef class Mala(Integrator):
    cdef int step(self) except -1 nogil:
        return self.mala(self.here, self.trial, 0)


cdef class Splitting(Integrator):
    """The points' flow is zero, so that MALA is reversible. `velocity` receives the true flow."""

    cdef Routine _gradient, _flow
    cdef double* _velocity
    cdef double* _end

    def __init__(self, setup, velocity, Routine gradient, Routine flow):
        super().__init__(setup)
        self._gradient, self._flow = gradient, flow
        self._velocity = <double*>self.keep(velocity)
        self._end = <double*>self.keep(setup.group.lanes.vectors())

    cdef int step(self) except -1 nogil:
        self.mala(self.here, self.trial, 0)
        if self.culprit < 0 and self._flow is not None:
            self._runge_kutta(2 * self.h)
        if self.culprit < 0:
            self.mala(self.here, self.trial, 1)
        return 0

    cdef int _runge_kutta(self, double dt) except -1 nogil:
        cdef Domain* domain = &self.domain
        cdef Evaluation here = self.here, trial = self.trial
        cdef double[4] weights = [1.0 / 6, 1.0 / 3, 1.0 / 3, 1.0 / 6]
        cdef int stage
        self.copy(trial.x, here.x)
        self.copy(trial.gradient, here.gradient)
        self.copy(self._end, here.x)
        for stage in range(4):
            if stage:
                displace(domain, trial.x, here.x, dt if stage == 3 else dt / 2, self._velocity)
                wrap(domain, trial.x)
                self._gradient.run()
            self._flow.run()
            self.culprit = too_long(domain, self._velocity, here.flow, dt)
            if self.culprit >= 0:
                return 0
            displace(domain, self._end, self._end, weights[stage] * dt, self._velocity)
        wrap(domain, self._end)
        self.copy(trial.x, self._end)
        self.evaluate.run()
        self.copy(here.x, trial.x)
        self.copy(here.gradient, trial.gradient)
        memcpy(here.energy, trial.energy, 8 * domain.width)
        return 0
