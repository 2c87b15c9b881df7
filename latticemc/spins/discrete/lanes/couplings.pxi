# Sweeps and energies for each kind of couplings. _lanes.pyx includes this for each target.

from libc.stdint cimport int16_t, uint16_t

from latticemc.spins.discrete.lanes._rows cimport (
    BIT_LANES, BIT_ROWS, Digits, Levels, Reals, exchange_bits, sum_bonds_in_bits, sum_opposed,
    sum_sites_in_bits, sum_wave_in_bits, sweep_bits, sweep_reals, sweep_signs,
)


cdef class SignLanes(Lanes):
    """Couplings of one size, or none, and no field."""

    cdef const char* tables  # [by heat bath][row]
    cdef double coupling

    def __init__(self, plan, wiring, terms, words, streams, tables):
        super().__init__(plan, wiring, terms, words, streams)
        self.tables, self.coupling = <char*>self.borrow(tables), plan.coupling
        if plan.is_shared and terms.signs.all():
            self.net.cover = wiring.cover
        assert tables.itemsize == sizeof(Levels)

    cdef void load_couplings(self, Py_ssize_t group) noexcept nogil:
        cdef Py_ssize_t link
        Lanes.load_couplings(self, group)
        for link in range(2 * self.net.bonds if self.net.shared else 0):
            self.net.links[link].word = self.net.pairs[self.net.bond_of_link[link]].word

    cdef void sweep(
        self, Py_ssize_t row, Stream* stream, bint by_heat_bath, int32_t* moved
    ) noexcept nogil:
        cdef const Levels* table = <const Levels*>self.tables + by_heat_bath * self.rows + row
        sweep_signs(&self.net, self.row(row), table, stream, moved)

    cdef void find_energies(self, Py_ssize_t row, bint measured) noexcept nogil:
        cdef int32_t* satisfied = self.counts + row * ROW
        cdef Py_ssize_t lane
        self.count_bonds(row)
        for lane in range(ROW):
            self.energies[row * ROW + lane] = -self.coupling * satisfied[lane]


cdef class BitLanes(Lanes):
    """Couplings of one size on every bond of a lattice, with a bit for each spin."""

    cdef const Levels* tables  # [by heat bath][row]
    cdef const Digits* digits  # [by heat bath]
    cdef double coupling

    def __init__(self, plan, wiring, terms, words, streams, tables, digits):
        super().__init__(plan, wiring, terms, words, streams)
        self.tables, self.digits = <Levels*>self.borrow(tables), <Digits*>self.borrow(digits)
        self.coupling = plan.coupling
        assert digits[0].nbytes == sizeof(Digits)

    cdef void store(self) noexcept nogil:
        cdef Py_ssize_t row, site, sites = self.net.sites
        cdef uint32_t* words = self.words + self.loaded * BIT_ROWS * sites
        for row in range(BIT_ROWS if self.loaded >= 0 else 0):
            for site in range(sites):
                words[row * sites + site] = (<uint32_t*>self.spins)[site * BIT_ROWS + row]

    cdef void load_spins(self, Py_ssize_t group) noexcept nogil:
        cdef Py_ssize_t row, site, sites = self.net.sites
        cdef const uint32_t* words = self.words + group * BIT_ROWS * sites
        for row in range(BIT_ROWS):
            for site in range(sites):
                (<uint32_t*>self.spins)[site * BIT_ROWS + row] = words[row * sites + site]

    cdef void load_couplings(self, Py_ssize_t group) noexcept nogil:
        cdef Py_ssize_t chain, bond, bonds = self.net.bonds, lanes = self.rungs * self.replicas
        cdef const int8_t* signs
        cdef uint32_t* words
        cdef uint32_t mask
        memset(self.net.signs, 0, bonds * ROW)
        for chain in range(self.chains_in(group)):
            signs = self.signs + self.owners[group * self.width + chain] * bonds
            words = <uint32_t*>self.net.signs + chain * lanes // ROW
            mask = <uint32_t>0xffffffff >> (ROW - lanes) << (chain * lanes % ROW)
            for bond in range(bonds):
                words[bond * BIT_ROWS] |= mask & (signs[bond] >> 7)

    cdef void sweep_rows(self, Stream* stream, bint by_heat_bath, bint counts) noexcept nogil:
        sweep_bits(
            &self.net, self.spins, self.tables + by_heat_bath * BIT_ROWS,
            self.digits + by_heat_bath, stream, by_heat_bath, self.replicas,
            self.counts if counts else NULL,
        )

    cdef void sum_rows(self, Py_ssize_t slots, bint measured) noexcept nogil:
        cdef Py_ssize_t sites = self.net.sites, lane, axis, slot
        cdef int32_t* counts = self.counts
        cdef double squares[BIT_LANES]
        cdef bint with_links = measured and self.has_links
        sum_bonds_in_bits(&self.net, self.spins, counts, counts + BIT_LANES if with_links else NULL)
        for lane in range(BIT_LANES):
            self.energies[lane] = -self.coupling * counts[lane]
        if measured:
            counts += 2 * BIT_LANES
            sum_sites_in_bits(
                self.spins, self.products, sites, self.replicas, counts, counts + BIT_LANES
            )
        if measured and self.wave_axes:
            memset(squares, 0, sizeof(squares))
            for axis in range(self.wave_axes):
                sum_wave_in_bits(
                    self.products, self.planes + axis * sites, self.wave_phases,
                    sites // self.wave_phases, self.phases + 2 * axis * self.wave_phases, squares,
                )
            for slot in range(slots):
                self.value(STRUCTURE_FACTOR, slot)[0] = squares[slot] / (self.wave_axes * sites)

    cdef void exchange_rows(self) noexcept nogil:
        exchange_bits(self.spins, self.net.sites, self.directions, self.replicas)


cdef inline Py_ssize_t word_of(Py_ssize_t lane) noexcept nogil:
    return lane % 2 * (ROW // 2) + lane // 2


cdef class RealLanes(Lanes):
    """Any couplings and fields. Energies are summed in double precision."""

    cdef Reals* reals  # [row]
    cdef const double* couplings  # [owner][bond]
    cdef const double* fields  # [owner][site], or null
    cdef double unit  # of the fixed point
    cdef int16_t* rough  # the couplings and then the fields, in fixed point
    cdef double* spread  # the same by lane in double precision, unless they are shared

    def __init__(self, plan, wiring, terms, words, streams, rough):
        super().__init__(plan, wiring, terms, words, streams)
        cdef Py_ssize_t lane, row, word
        self.couplings = <double*>self.borrow(terms.couplings)
        count = self.net.bonds
        if terms.fields is not None:
            self.fields, count = <double*>self.borrow(terms.fields), count + self.net.sites
        cdef Py_ssize_t copies = 1 if plan.is_shared else ROW
        self.rough = <int16_t*>self.room(2 * count * copies)
        self.spread = <double*>self.room(0 if plan.is_shared else 8 * count * ROW)
        self.reals = <Reals*>self.room(self.rows * sizeof(Reals))
        self.unit = rough.unit
        for lane, beta in enumerate(plan.lane_betas()):
            row, word = lane // ROW, word_of(lane % ROW)
            self.reals[row].betas[lane % ROW], self.reals[row].blur = beta, rough.blur
            self.reals[row].caps[word] = rough.caps[lane]
            self.reals[row].wholes[word] = rough.wholes[lane]
            self.reals[row].fractions[word] = rough.fractions[lane]
            self.reals[row].margins[word] = rough.margins[lane]
            self.reals[row].floors[word] = rough.floors[lane]
            self.reals[row].couplings = self.rough
            if self.fields:
                self.reals[row].fields = self.rough + self.net.bonds * copies

    cdef void load_couplings(self, Py_ssize_t group) noexcept nogil:
        cdef Py_ssize_t lane, link, bonds = self.net.bonds, sites = self.net.sites
        cdef const int32_t* bond_of = self.net.bond_of_link
        cdef Reals* reals
        cdef int64_t owner
        if self.has_links:
            Lanes.load_couplings(self, group)
        for lane in range(self.rows * ROW):
            reals, owner = self.reals + lane // ROW, self.owner_of(group, lane)
            reals.exact_couplings[lane % ROW] = self.couplings + owner * bonds
            if self.fields:
                reals.exact_fields[lane % ROW] = self.fields + owner * sites
        for lane in range(1 if self.net.shared else ROW):
            self.load_terms(self.reals.exact_couplings[lane], 0, bonds, lane)
            if self.fields:
                self.load_terms(self.reals.exact_fields[lane], bonds, sites, lane)
        for link in range(2 * bonds if self.net.shared else 0):
            self.net.links[link].word = <uint16_t>self.rough[bond_of[link]] * <uint32_t>0x10001

    cdef void load_terms(
        self, const double* exact, Py_ssize_t first, Py_ssize_t count, Py_ssize_t lane
    ) noexcept nogil:
        cdef Py_ssize_t k
        cdef double scale = 1 / self.unit
        cdef int16_t rough
        for k in range(count):
            rough = <int16_t>(<int32_t>(exact[k] * scale + 32768.5) - 32768)
            if self.net.shared:
                self.rough[first + k] = rough
            else:
                self.rough[(first + k) * ROW + word_of(lane)] = rough
                self.spread[(first + k) * ROW + lane % 8 * 4 + lane // 8] = exact[k]

    cdef void sweep(
        self, Py_ssize_t row, Stream* stream, bint by_heat_bath, int32_t* moved
    ) noexcept nogil:
        sweep_reals(&self.net, self.row(row), self.reals + row, stream, moved, by_heat_bath)

    cdef void find_energies(self, Py_ssize_t row, bint measured) noexcept nogil:
        cdef double* energies = self.energies + row * ROW
        cdef Py_ssize_t lane, bonds = self.net.bonds
        cdef bint shared = self.net.shared
        cdef const double* weights = self.reals.exact_couplings[0] if shared else self.spread
        memset(energies, 0, ROW * sizeof(double))
        sum_opposed(self.row(row), self.net.pairs, bonds, weights, energies, shared)
        if self.fields:
            weights = self.reals.exact_fields[0] if shared else self.spread + bonds * ROW
            sum_opposed(self.row(row), NULL, self.net.sites, weights, energies, shared)
        for lane in range(ROW):
            energies[lane] *= 2
        if measured and self.has_links:
            self.count_bonds(row)
