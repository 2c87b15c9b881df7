"""Routines: work on fixed arrays, which a kernel sets off without knowing what it is.

A sampler owns the arrays. A model hands it routines that read the positions there, and write
energies, gradients or observables beside them.
"""

from cpython.pycapsule cimport PyCapsule_GetName, PyCapsule_GetContext, PyCapsule_GetPointer
from libc.stdint cimport int64_t
from libc.string cimport memcpy

import numpy as np

from latticemc.kernels._arrays cimport address

ctypedef double (*ScalarFunction)(int, double*, void*) noexcept nogil
ctypedef void (*VectorFunction)(int, double*, double*, void*) noexcept nogil


cdef class Routine:
    """This one does nothing. `_kept` holds the arrays that a subclass points into."""

    cdef int run(self) except -1 nogil:
        return 0

    def __call__(self):
        with nogil:
            self.run()


cdef class Callback(Routine):
    """Calls a Python function with no arguments."""

    def __init__(self, function):
        self._kept = function

    cdef int run(self) except -1 nogil:
        with gil:
            self._kept()
        return 0


cdef class Both(Routine):
    cdef Routine _first, _second

    def __init__(self, Routine first not None, Routine second not None):
        self._first, self._second = first, second

    cdef int run(self) except -1 nogil:
        self._first.run()
        return self._second.run()


cdef class Copy(Routine):
    cdef void* _to
    cdef const void* _source
    cdef size_t _bytes

    def __init__(self, to, source):
        self._to, self._source, self._bytes = address(to), address(source), to.nbytes
        self._kept = to, source

    cdef int run(self) except -1 nogil:
        if self._to != self._source:
            memcpy(self._to, self._source, self._bytes)
        return 0


cdef class Compiled(Routine):
    """Calls a C function for each chain, which is a column of `out`."""

    cdef void* _function
    cdef void* _data
    cdef bint _is_vector
    cdef int64_t _chains, _dimension, _width, _stride
    cdef double* _x
    cdef double* _out
    cdef double* _point

    def __init__(self, capsule, bint is_vector, lanes, x, out):
        self._function = PyCapsule_GetPointer(capsule, PyCapsule_GetName(capsule))
        self._data = PyCapsule_GetContext(capsule)
        self._is_vector, self._chains = is_vector, lanes.chains
        self._dimension, self._width, self._stride = lanes.dimension, lanes.width, lanes.stride
        point = np.zeros(2 * self._dimension)
        self._x, self._out = <double*>address(x), <double*>address(out)
        self._point = <double*>address(point)
        self._kept = capsule, x, out, point

    cdef int run(self) except -1 nogil:
        cdef int64_t lane, i, d = self._dimension, width = self._width
        cdef double* found = self._point + d
        for lane in range(width):
            if lane < self._chains:
                for i in range(d):
                    self._point[i] = self._x[i * self._stride + lane]
                # A function without the last argument ignores it, in every C calling convention.
                if self._is_vector:
                    (<VectorFunction>self._function)(d, self._point, found, self._data)
                else:
                    found[0] = (<ScalarFunction>self._function)(d, self._point, self._data)
            for i in range(d if self._is_vector else 1):
                self._out[i * width + lane] = found[i]
        return 0
