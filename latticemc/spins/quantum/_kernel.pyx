# Built for each instruction set.
"""The kernel round world_lines.h. A group is one chain, whose spins are those at time 0.

    kink_times, kink_sites:  [chain][kink]   in order of time; the unused places have the time 2
"""

import numpy as np

from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t

from latticemc.kernels._random cimport Stream
from latticemc.spins._kernel cimport SpinKernel


cdef extern from "latticemc/spins/quantum/estimators.h" nogil:
    enum:
        MOST_EVENTS

    ctypedef struct Process:
        void* columns
        void* terms
        int64_t count
        int64_t sides[3]
        double mean_gap
        int batch

    ctypedef struct Lines:
        uint8_t* spins
        double* times
        int32_t* sites
        int64_t* kinks

    ctypedef struct Clusters:
        int64_t sites, most_kinks, most_cuts, broken
        uint32_t* marks
        uint32_t* parents
        void* cuts

    ctypedef struct Sums:
        double m2, m4, kinks, bound, flipped, static_m2, static_m4

    bint build_clusters(Clusters*, const Process*, Stream*, Lines)
    void label_clusters(Clusters*, Stream*)
    void flip_clusters(const Clusters*, Lines)
    Sums cluster_sums(const Clusters*, const uint8_t*, const double*, void*)
    void time_correlation(
        const Clusters*, const uint8_t*, const double*, void*, const double*, int, double*
    )


cdef enum:
    ENERGY, M2, MAGNETIZATION, M4, TRANSVERSE_MAGNETIZATION, STATIC_M2, STATIC_M4, SHOT_NOISE
    TIME_CORRELATION


cdef class WorldLineKernel(SpinKernel):
    cdef Process process
    cdef Clusters clusters
    cdef Lines first
    cdef void* moments
    cdef const double* weights
    cdef const double* pattern
    cdef const double* times
    cdef double* correlation
    cdef int time_count
    cdef bint has_field
    cdef double beta, total_strength, transverse_field

    def __init__(self, terms, weights, pattern, times, spins, streams):
        """`times` are those of the correlation of `pattern`: ascending, and symmetric about 1/2."""
        sites, chains, room = len(weights), len(streams), terms.most_kinks
        super().__init__(sites, 1, 1, 0, spins, streams)
        self.beta, self.total_strength = terms.beta, terms.total_strength
        self.transverse_field, self.has_field = terms.transverse_field, terms.has_field
        self.process = Process(
            self.borrow(terms.columns),
            self.borrow(terms.rows),
            len(terms.rows),
            terms.sides,
            1 / max(terms.events, 1e-200),
            min(8 * (int(terms.events) // 8 + 1), MOST_EVENTS),
        )
        self.first.times = <double*>self.remember("kink_times", np.full((chains, room + 1), 2.0))
        self.first.sites = <int32_t*>self.remember("kink_sites", np.zeros((chains, room + 1), "i4"))
        self.first.kinks = <int64_t*>self.remember("kinks", np.zeros(chains, np.int64))

        cuts = 2 * room + MOST_EVENTS
        self.clusters.sites, self.clusters.most_kinks, self.clusters.most_cuts = sites, room, cuts
        self.clusters.marks = <uint32_t*>self.borrow(np.empty(sites + 1, np.uint32))
        self.clusters.parents = <uint32_t*>self.borrow(np.empty(sites + 1 + cuts, np.uint32))
        self.clusters.cuts = self.borrow(np.empty((cuts, 2)))
        self.moments = self.borrow(np.empty((sites + 1 + cuts, 2)))

        self.weights, self.pattern = <double*>self.borrow(weights), <double*>self.borrow(pattern)
        self.times, self.time_count = <double*>self.borrow(times), len(times)
        self.correlation = <double*>self.borrow(np.zeros(len(times)))
        self.values, self.stride = <double*>self.borrow(np.zeros(TIME_CORRELATION + len(times))), 1

    cdef int move(self, Py_ssize_t group, int64_t number, bint measured) except -1 nogil:
        cdef int64_t place = group * (self.clusters.most_kinks + 1)
        cdef Lines lines = Lines(
            self.spins_of(group),
            self.first.times + place,
            self.first.sites + place,
            self.first.kinks + group,
        )
        if not build_clusters(&self.clusters, &self.process, self.stream_of(group), lines):
            raise OverflowError("The world lines have more cuts than is ever likely.")
        label_clusters(&self.clusters, self.stream_of(group))
        if measured:
            self.measure(lines)
        flip_clusters(&self.clusters, lines)
        return 0

    cdef void measure(self, Lines lines) noexcept nogil:
        cdef Sums sums = cluster_sums(&self.clusters, lines.spins, self.weights, self.moments)
        cdef double* values = self.values
        cdef double sites = self.sites, count = self.clusters.broken - lines.kinks[0]
        cdef int k, last = self.time_count - 1
        values[ENERGY] = (count / self.beta - self.total_strength) / sites
        values[SHOT_NOISE] = (self.clusters.broken + lines.kinks[0]) / sites
        values[M2], values[M4] = sums.m2 / sites**2, sums.m4 / sites**4
        values[MAGNETIZATION] = (sums.bound if self.has_field else sums.flipped) / sites
        values[STATIC_M2], values[STATIC_M4] = sums.static_m2 / sites**2, sums.static_m4 / sites**4
        if self.transverse_field:
            values[TRANSVERSE_MAGNETIZATION] = (
                sums.kinks / (self.beta * self.transverse_field * sites)
            )
        if self.time_count:
            time_correlation(
                &self.clusters,
                lines.spins,
                self.pattern,
                self.moments,
                self.times,
                self.time_count,
                self.correlation,
            )
            for k in range(last // 2 + 1):
                values[TIME_CORRELATION + k] = (
                    (self.correlation[k] + self.correlation[last - k]) / (2 * sites)
                )
