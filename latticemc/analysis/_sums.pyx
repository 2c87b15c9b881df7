"""The two loops of the analysis: summing a series into bins, and Burg's recursion."""

import numpy as np

from libc.stdint cimport int64_t


cdef extern from *:
    """
    /* Eight partial sums, so that the loops vectorise without reordering by the compiler. */
    #define SUM(count, term) ({                                                         \
        double part[8] = {0};                                                           \
        Py_ssize_t whole = (count) / 8 * 8;                                             \
        for (Py_ssize_t base = 0; base < whole; base += 8)                              \
            for (int k = 0; k < 8; k++) { Py_ssize_t i = base + k; part[k] += (term); } \
        for (Py_ssize_t i = whole; i < (count); i++) part[0] += (term);                 \
        part[0] + part[1] + part[2] + part[3] + part[4] + part[5] + part[6] + part[7];  \
    })
    static inline double sum_about(const double *x, Py_ssize_t n, double origin) {
        return SUM(n, x[i] - origin);
    }
    static inline double squares_about(const double *x, Py_ssize_t n, double origin) {
        return SUM(n, (x[i] - origin) * (x[i] - origin));
    }
    static inline double dot(const double *x, const double *y, Py_ssize_t n) {
        return SUM(n, x[i] * y[i]);
    }
    """
    double sum_about(const double* x, Py_ssize_t n, double origin) nogil
    double squares_about(const double* x, Py_ssize_t n, double origin) nogil
    double dot(const double* x, const double* y, Py_ssize_t n) nogil


def add_to_bins(
    const double[:, ::1] slab, int64_t first, int64_t size, double origin,
    double[:, ::1] sums, double[::1] squares
):
    """Add samples `first`… of some chains, less `origin`, to their bins and their squares."""
    cdef Py_ssize_t chain, done, count, length = slab.shape[1], index
    with nogil:
        for chain in range(slab.shape[0]):
            done = 0
            index = first // size
            while done < length:
                count = min((index + 1) * size - first - done, length - done)
                sums[chain, index] += sum_about(&slab[chain, done], count, origin)
                squares[chain] += squares_about(&slab[chain, done], count, origin)
                done += count
                index += 1


def burg(const double[::1] values, const int64_t[::1] lengths, Py_ssize_t orders):
    """Return the reflection coefficients of one autoregression for several centred chains.

    The chains lie end to end in `values`. Fewer than `orders` come back if the fit becomes exact.
    """
    cdef double[::1] forward = np.array(values), backward = np.array(values)
    reflections = np.zeros(orders)
    cdef double[::1] found = reflections
    cdef Py_ssize_t order = 0, chain, start, count, i
    cdef double cross, power, reflection, before
    cdef double* f
    cdef double* b
    with nogil:
        while order < orders:
            cross = power = 0
            start = 0
            for chain in range(lengths.shape[0]):
                count = lengths[chain] - order - 1
                if count > 0:
                    f, b = &forward[start + order + 1], &backward[start]
                    cross += dot(f, b, count)
                    power += dot(f, f, count) + dot(b, b, count)
                start += lengths[chain]
            if not power > 0:
                break
            found[order] = reflection = 2 * cross / power
            start = 0
            for chain in range(lengths.shape[0]):
                f, b = &forward[0] + start + order + 1, &backward[0] + start
                for i in range(lengths[chain] - order - 1):
                    before = f[i]
                    f[i] -= reflection * b[i]
                    b[i] -= reflection * before
                start += lengths[chain]
            order += 1
    return reflections[:order]
