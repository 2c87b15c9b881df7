"""Random walks over levels that learn ln g of each, until all are visited equally often.

    ln_g:       [chain][level]
    histogram:  [chain][level]   visits since ln g was frozen
    visits:     [chain][level]   whether the level is known, and seen since ln f last changed
    clock:      [chain]

ln f halves whenever every known level has been seen. Once it falls to 1/t, where t is attempts per
level, it follows 1/t, so that the error keeps falling (Belardinelli and Pereyra, 2007). A new level
starts the schedule again, since a small ln f could never correct it.

Weights that are still changing carry a bias that all chains share, and that their scatter cannot
show. So after the warm-up, and some time on the 1/t schedule, they are frozen. From then on the
walk is an ordinary Markov chain, and its histogram corrects them.
"""

import numpy as np

from libc.math cimport log
from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t, uint64_t
from libc.string cimport memset

from latticemc.kernels._random cimport random_below, random_uniform, random_word
from latticemc.spins.discrete._in_order cimport Energy, Links, link_range, view_of
from latticemc.spins.discrete._kernel cimport Measurements, DiscreteKernel
from latticemc.spins.discrete.cluster._swendsen_wang cimport Forest, colour_evenly, join, plant
from latticemc.spins.discrete.long_range._reach cimport Reach, draw_partner, place_of, view_of_reach

cdef enum:
    SHORTEST_SCHEDULE = 200  # steps
    MANY_STATES = 5

cdef enum:
    UNKNOWN
    KNOWN
    SEEN


cdef struct Clock:
    double ln_f  # 0 once frozen
    double follows_time_from, is_warm, known, seen, level


cdef struct Walker:
    double* ln_g
    int64_t* histogram
    uint8_t* visits
    Clock* clock
    uint64_t* stream
    int64_t lowest, highest  # the range. A walk outside it heads for it, and records nothing


cdef inline int64_t distance(Walker walker, int64_t level) noexcept nogil:
    return max(walker.lowest - level, level - walker.highest, 0)


cdef inline bint accepts(Walker walker, int64_t here, int64_t there, double against) noexcept nogil:
    """`against` is the chance of proposing the way there, over that of the way back."""
    if not (walker.lowest <= there <= walker.highest and walker.lowest <= here <= walker.highest):
        return distance(walker, there) <= distance(walker, here) or (
            distance(walker, here) and random_uniform(walker.stream) < 1e-3
        )
    if walker.visits[there] == UNKNOWN:
        walker.ln_g[there] = walker.ln_g[here]
    # The logarithm does not wait for the level, and nothing need branch on the outcome.
    return log(random_uniform(walker.stream) * against) < walker.ln_g[here] - walker.ln_g[there]


cdef inline void visit(Walker walker, int64_t level) noexcept nogil:
    if walker.visits[level] != SEEN:
        if distance(walker, level):
            return
        if walker.visits[level] == UNKNOWN:
            walker.clock.known += 1
            walker.clock.ln_f, walker.clock.follows_time_from = 1, 0
        walker.visits[level] = SEEN
        walker.clock.seen += 1
    walker.ln_g[level] += walker.clock.ln_f
    walker.histogram[level] += 1


cdef class Walk(DiscreteKernel):
    cdef int64_t levels
    cdef public int64_t lowest, highest
    cdef double* ln_g
    cdef int64_t* histogram
    cdef uint8_t* visits
    cdef Clock* clocks

    def __init__(self, hamiltonian, levels, spins, streams):
        super().__init__(hamiltonian, 1, spins, streams)
        self.levels, self.highest = levels, levels - 1
        self.ln_g = <double*>self.remember("ln_g", np.zeros((self.chains, levels)))
        self.histogram = <int64_t*>self.remember("histogram", np.zeros((self.chains, levels), "i8"))
        self.visits = <uint8_t*>self.remember("visits", np.zeros((self.chains, levels), np.uint8))
        self.clocks = <Clock*>self.remember("clock", np.zeros((self.chains, sizeof(Clock) // 8)))

    cdef int64_t sweep(self, Py_ssize_t chain, Walker walker, int64_t level) noexcept nogil:
        """Make one attempt for each site, and return the level reached."""
        return level

    cdef int64_t first_level(self, Py_ssize_t chain) noexcept nogil:
        return 0

    cdef void step(self, Py_ssize_t chain, int64_t number) noexcept nogil:
        cdef Clock* clock = self.clocks + chain
        cdef int64_t first = chain * self.levels
        cdef Walker walker = Walker(
            self.ln_g + first, self.histogram + first, self.visits + first, clock,
            &self.stream_of(chain).scalar[0], self.lowest, self.highest,
        )
        if clock.known == 0:
            clock.level = self.first_level(chain)
            visit(walker, <int64_t>clock.level)
        clock.level = self.sweep(chain, walker, <int64_t>clock.level)

        if clock.ln_f:
            self.follow_schedule(chain, walker, number + 1)

    cdef void follow_schedule(self, Py_ssize_t chain, Walker walker, int64_t steps) noexcept nogil:
        cdef Clock* clock = walker.clock
        cdef double inverse_time = min(clock.known / steps / self.sites, 1), origin
        cdef int64_t level
        if not clock.follows_time_from and clock.seen == clock.known:
            clock.ln_f /= 2
            clock.follows_time_from = steps if clock.ln_f <= inverse_time else 0
            clock.seen = 0
            origin = walker.ln_g[<int64_t>clock.level]  # small values keep small increments
            for level in range(self.levels):
                walker.visits[level] = min(walker.visits[level], KNOWN)
                walker.ln_g[level] -= origin
        if clock.follows_time_from:
            clock.ln_f = inverse_time
            if clock.is_warm and steps >= 1.25 * clock.follows_time_from + SHORTEST_SCHEDULE:
                self.freeze(chain, walker)

    cdef void freeze(self, Py_ssize_t chain, Walker walker) noexcept nogil:
        walker.clock.ln_f = 0
        memset(walker.histogram, 0, self.levels * sizeof(int64_t))

    def finish_warm_up(self):
        for chain in range(self.chains):
            self.clocks[chain].is_warm = True

    cdef void measure(self, Py_ssize_t chain, Measurements* measurements) noexcept nogil:
        measurements.own[0][0] = self.clocks[chain].level
        measurements.own[1][0] = self.clocks[chain].ln_f


cdef class EnergyWalk(Walk):
    """Single flips. A level is the energy above the lowest conceivable one, in whole quanta.

    With many states, few proposals would restore order. So half of them are a neighbour's state.
    """

    cdef Links links
    cdef const int64_t* quanta
    cdef const int64_t* fields
    cdef int64_t field_stride, ordered

    def __init__(self, hamiltonian, grid, links, quanta, spins, streams):
        super().__init__(hamiltonian, grid.count, spins, streams)
        self.borrowed.append(links)
        self.links = view_of(links)
        self.quanta = <int64_t*>self.borrow(quanta)
        self.fields, self.field_stride = <int64_t*>self.borrow(grid.fields), len(grid.fields) > 1
        self.ordered = grid.ordered
        self.lowest, self.highest = grid.span

    cdef inline int64_t cost(self, const uint8_t* spins, int64_t site, int state) noexcept nogil:
        """Return what a site's bonds would add in this state."""
        cdef const int64_t* ends = link_range(self.links, site)
        cdef int64_t total = 0, link
        for link in range(ends[0], ends[1]):
            total += self.quanta[link] * (spins[site + self.links.offsets[link]] != state)
        return total

    cdef int64_t first_level(self, Py_ssize_t chain) noexcept nogil:
        cdef const uint8_t* spins = self.spins_of(chain)
        cdef int64_t twice = 0, site
        for site in range(self.sites):
            twice += self.cost(spins, site, spins[site])
            twice += 2 * self.fields[self.field_stride * site] * (spins[site] != 0)
        return self.ordered + twice // 2

    cdef int64_t sweep(self, Py_ssize_t chain, Walker walker, int64_t level) noexcept nogil:
        cdef uint8_t* spins = self.spins_of(chain)
        cdef const int32_t* offsets = self.links.offsets
        cdef const int64_t* quanta = self.quanta
        cdef const int64_t* ends
        cdef int64_t q = self.q, turn, site, link, degree, there, with_old, with_new
        cdef uint64_t word
        cdef int old, new, state
        cdef double against
        cdef int64_t accepted
        for turn in range(self.sites):
            word = random_word(walker.stream)
            # In a fixed order, two states could fall into cycles.
            site = turn if q > 2 else random_below(walker.stream, self.sites)
            ends, old = link_range(self.links, site), spins[site]
            degree, new = ends[1] - ends[0], (word >> 8) * (q - 1) >> 56
            new += new >= old
            if q >= MANY_STATES and degree:
                state = spins[site + offsets[ends[0] + ((word >> 32) * degree >> 32)]]
                new += (state - new) & -<int>(word & 1)
            there, with_old, with_new = level, 0, 0
            for link in range(ends[0], ends[1]):
                state = spins[site + offsets[link]]
                there += quanta[link] * (<int>(state == old) - <int>(state == new))
                with_old, with_new = with_old + (state == old), with_new + (state == new)
            there += self.fields[self.field_stride * site] * (<int>(old == 0) - <int>(new == 0))
            against = 1
            if q >= MANY_STATES and degree:
                against = <double>(degree + (q - 1) * with_new) / (degree + (q - 1) * with_old)
            accepted = -<int64_t>accepts(walker, level, there, against)
            spins[site], level = old + (new - old & accepted), level + (there - level & accepted)
            visit(walker, level)
        return level


cdef class TableWalk(Walk):
    """Single changes under a table of energies. A level is the nearest multiple of the quantum.

        offsets:  [chain][level][2]   since ln g was frozen, sums of the distance from the level,
                                      and of its square
    """

    cdef Links links
    cdef const double* couplings
    cdef double* offsets
    cdef double quantum, ordered
    cdef Energy energy

    def __init__(self, hamiltonian, grid, links, energy, spins, streams):
        super().__init__(hamiltonian, grid.count, spins, streams)
        self.borrowed.append(links)
        self.links, self.energy = view_of(links), energy
        self.couplings = <double*>self.borrow(hamiltonian.coupling * links.couplings)
        self.offsets = <double*>self.remember("offsets", np.zeros((self.chains, grid.count, 2)))
        self.quantum, self.ordered = grid.quantum, grid.ordered
        self.lowest, self.highest = grid.span

    cdef double height(self, const uint8_t* spins) noexcept nogil:
        """Return the energy on the scale of the levels."""
        cdef double total = self.energy.broken(spins)
        cdef int64_t site
        for site in range(self.sites):
            total += self.cost_at(site, spins[site])
        return self.ordered + total / self.quantum

    cdef int64_t first_level(self, Py_ssize_t chain) noexcept nogil:
        return <int64_t>(self.height(self.spins_of(chain)) + 0.5)

    cdef int64_t sweep(self, Py_ssize_t chain, Walker walker, int64_t level) noexcept nogil:
        cdef uint8_t* spins = self.spins_of(chain)
        cdef double* offsets = self.offsets + 2 * chain * self.levels
        cdef double height = self.height(spins), per_quantum = 1 / self.quantum, cost, trial
        cdef const double* costs
        cdef const int64_t* ends
        cdef int64_t site, link, _
        cdef int old, new
        for _ in range(self.sites):
            site = random_below(walker.stream, self.sites)
            old, new = spins[site], random_below(walker.stream, self.q - 1)
            new += new >= old
            cost = self.cost_at(site, new) - self.cost_at(site, old)
            ends = link_range(self.links, site)
            for link in range(ends[0], ends[1]):
                costs = self.pair_costs + self.q * spins[site + self.links.offsets[link]]
                cost += self.couplings[link] * (costs[new] - costs[old])
            trial = height + cost * per_quantum
            if accepts(walker, level, <int64_t>(trial + 0.5), 1):
                spins[site], height, level = new, trial, <int64_t>(trial + 0.5)
            visit(walker, level)
            offsets[2 * level] += height - level
            offsets[2 * level + 1] += (height - level) * (height - level)
        return level

    cdef void freeze(self, Py_ssize_t chain, Walker walker) noexcept nogil:
        Walk.freeze(self, chain, walker)
        memset(self.offsets + 2 * chain * self.levels, 0, 2 * self.levels * sizeof(double))


cdef class EventWalk(Walk):
    """For long-range models. A level is the number of events, each lying on a satisfied bond.

    g(k) is the sum over configurations of p^k, where p is the satisfied share of all couplings.
    An attempt adds or removes one event, and each sweep ends by flipping the events' clusters.
    """

    cdef Reach reach
    cdef Forest forest
    cdef uint32_t* events
    cdef bint opposed

    def __init__(self, hamiltonian, levels, reach, spins, streams):
        super().__init__(hamiltonian, levels, spins, streams)
        self.borrowed.append(reach)
        self.reach = view_of_reach(reach)
        self.opposed = hamiltonian.has_negative_couplings
        self.events = <uint32_t*>self.remember("events", np.zeros((self.chains, levels, 2), "u4"))
        self.forest.parent = <uint32_t*>self.borrow(np.empty(self.sites, np.uint32))
        self.forest.colour = <uint8_t*>self.borrow(np.empty(self.sites + 64, np.uint8))

    cdef int64_t sweep(self, Py_ssize_t chain, Walker walker, int64_t level) noexcept nogil:
        cdef uint8_t* spins = self.spins_of(chain)
        cdef uint32_t* ends = self.events + 2 * chain * self.levels
        cdef uint64_t* stream = walker.stream
        cdef const Reach* reach = &self.reach
        cdef int64_t site, other, k, _
        for _ in range(self.sites):
            if random_word(stream) >> 63:
                site = random_below(stream, self.sites)
                other = draw_partner(reach, place_of(reach, site), random_word(stream), stream)
                if (
                    level + 1 < self.levels
                    and spins[site] ^ spins[other] == self.opposed
                    and accepts(walker, level, level + 1, 1)
                ):
                    ends[2 * level], ends[2 * level + 1] = site, other
                    level += 1
            elif level > 0 and accepts(walker, level, level - 1, 1):
                k = random_below(stream, level)
                level -= 1
                ends[2 * k], ends[2 * k + 1] = ends[2 * level], ends[2 * level + 1]
            visit(walker, level)

        plant(&self.forest, self.sites)
        for k in range(level):
            join(self.forest.parent, ends[2 * k], ends[2 * k + 1])
        colour_evenly(&self.forest, 2, self.stream_of(chain))
        for site in range(self.sites):
            spins[site] ^= self.forest.colour[site]
        return level
