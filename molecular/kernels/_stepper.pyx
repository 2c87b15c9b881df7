"""The kernel of every sampler in the continuum: a stepper for each group of chains.

A subclass of `Stepper` makes one step of a group. It adds to `counters` what it counts, such as
accepted moves, and sets `culprit` to the lane of a chain that cannot go on. The counters' rows
follow those of the measurements in one array. lanes.py describes the positions.
"""

import numpy as np

from cpython.ref cimport PyObject
from libc.stdint cimport int64_t, uint8_t, uint64_t
from libc.string cimport memcpy, memset

from latticemc.kernels._arrays cimport address
from latticemc.kernels._kernel cimport Kernel


cdef class Stepper:
    """`refresh` works out whatever follows from the positions. `watch` is set while it is tuned."""

    def __init__(self, group):
        self._arrays = []
        self.observer = group.observer
        self._positions, self._size = <double*>self.keep(group.x), group.x.size
        self._row_length = group.lanes.width
        self._measurements = <double*>self.keep(group.measurements)
        self._measurement_count = group.measurements.size
        self.counters = self._measurements + self._measurement_count
        self._counter_count = group.counters.size
        self.culprit = -1

    cdef void* keep(self, array) except? NULL:
        """Return the data of an array, and hold on to it."""
        self._arrays.append(array)
        return address(array)

    cdef int step(self) except -1 nogil:
        return 0


cdef class Steppers(Kernel):
    """`fail` takes a group and the steps that it has made, and raises."""

    cdef PyObject** steppers
    cdef int64_t* counted_from
    cdef int64_t made
    cdef object fail

    def __init__(self, steppers, chains, width, counted_from, fail):
        super().__init__(chains, width)
        self.steppers = <PyObject**>self.borrow(np.array(steppers, object))
        self.counted_from, self.fail = <int64_t*>self.borrow(counted_from), fail

    cdef void begin(self, Py_ssize_t group, int64_t steps) noexcept nogil:
        (<Stepper>self.steppers[group]).steps_left = steps
        self.values = (<Stepper>self.steppers[group])._measurements
        self.stride = (<Stepper>self.steppers[group])._row_length

    cdef int move(self, Py_ssize_t group, int64_t number, bint measured) except -1 nogil:
        self.made = number + 1
        if not moves(<Stepper>self.steppers[group], measured):
            self.give_up(group)
        return 0

    cdef int record(self, Py_ssize_t group, Py_ssize_t sample) except -1 nogil:
        if not completes(<Stepper>self.steppers[group], self.made - self.counted_from[group]):
            self.give_up(group)
        Kernel.record(self, group, sample)
        restart_counters(<Stepper>self.steppers[group])
        self.counted_from[group] = self.made
        return 0

    cdef int exchange(self, Kernel other, Py_ssize_t group, const uint8_t* chosen) except -1 nogil:
        return swap_positions(
            <Stepper>self.steppers[group], <Stepper>(<Steppers>other).steppers[group], chosen,
            self.chains_in(group),
        )

    cdef int take(self, Kernel other, Py_ssize_t group) except -1 nogil:
        return copy_positions(
            <Stepper>self.steppers[group], <Stepper>(<Steppers>other).steppers[group]
        )

    cdef int give_up(self, Py_ssize_t group) except -1 with gil:
        self.fail(group, self.made)
        return 0


cdef inline int moves(Stepper stepper, bint measured) except -1 nogil:
    """Make a step, and return whether it went well."""
    if stepper.watch is not None:
        stepper.watch.before_step()
    stepper.step()
    stepper.steps_left -= 1
    if stepper.culprit >= 0:
        return False
    if stepper.watch is not None:
        stepper.watch.after_step()
    if measured:
        stepper.observer.run()
    stepper._is_observed = measured
    return True


cdef inline int completes(Stepper stepper, int64_t counted_steps) except -1 nogil:
    """Bring the rows up to date for a sample, and return whether all are finite."""
    cdef const uint64_t* bits = <uint64_t*>stepper._measurements
    cdef double* counters = stepper.counters
    cdef uint64_t overflow = 0
    cdef int64_t k
    if not stepper._is_observed:
        stepper.observer.run()
    if counted_steps > 1:
        for k in range(stepper._counter_count):
            counters[k] /= counted_steps
    for k in range(stepper._measurement_count):
        overflow |= (bits[k] >> 52 & 0x7ff) + 1  # only the largest exponent carries
    return overflow < 0x800


cdef inline void restart_counters(Stepper stepper) noexcept nogil:
    if stepper._counter_count:
        memset(stepper.counters, 0, 8 * stepper._counter_count)


cdef int swap_positions(
    Stepper ours, Stepper theirs, const uint8_t* chosen, Py_ssize_t chains
) except -1 nogil:
    cdef double* x = ours._positions
    cdef double* y = theirs._positions
    cdef int64_t lane, at, width = ours._row_length
    for lane in range(width):
        if chosen[min(lane, chains - 1)]:  # the spare lanes repeat the last chain
            at = lane
            while at < ours._size:
                x[at], y[at] = y[at], x[at]
                at += width
    ours._is_observed = theirs._is_observed = False
    ours.refresh.run()
    return theirs.refresh.run()


cdef int copy_positions(Stepper ours, Stepper theirs) except -1 nogil:
    memcpy(ours._positions, theirs._positions, 8 * ours._size)
    return ours.refresh.run()
