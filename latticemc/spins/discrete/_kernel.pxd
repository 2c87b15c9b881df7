from libc.stdint cimport int64_t

from latticemc.spins._kernel cimport SpinKernel


cdef extern from "latticemc/spins/discrete/measurements.h" nogil:
    enum:
        MAX_WIDTH
        MAX_OWN_SERIES

    ctypedef struct Measurements:
        double* energy
        double* m2
        double* magnetization
        double own[MAX_OWN_SERIES][MAX_WIDTH]

    ctypedef struct Scale:
        double sites, ordered_energy, field
        int q, components
        const double* moments
        const double* site_costs
        const double* field_costs

    void take_measurements(
        Scale, int chains, const double* broken, const double* population, Py_ssize_t stride,
        Measurements*
    )


cdef class DiscreteKernel(SpinKernel):
    cdef int q
    cdef double beta
    cdef Scale scale
    cdef const double* site_fields  # NULL if the field is uniform
    cdef const double* occupied  # NULL if no vacancy matters
    cdef const double* pair_costs  # [state][state]; NULL without a table
    cdef Measurements measured

    cdef void step(self, Py_ssize_t group, int64_t number) noexcept nogil
    cdef void measure(self, Py_ssize_t group, Measurements* measurements) noexcept nogil

    cdef inline double field_on(self, int64_t site) noexcept nogil:
        return self.scale.field if self.site_fields == NULL else self.site_fields[site]

    cdef inline double cost_at(self, int64_t site, int state) noexcept nogil:
        """Return what a spin's own terms add in this state."""
        cdef double present = 1 if self.occupied == NULL else self.occupied[site]
        return (
            self.field_on(site) * self.scale.field_costs[state]
            + present * self.scale.site_costs[state]
        )

    cdef inline double uneven_cost_at(self, int64_t site, int state) noexcept nogil:
        """With site fields, return the part of that which `take_measurements` leaves out."""
        return self.cost_at(site, state) - self.scale.site_costs[state]
