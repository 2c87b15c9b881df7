"""What all spin kernels share: the loops over steps and samples, and the standard series.

    spins:    [group][byte]   a group is `width` chains, interleaved byte by byte
    streams:  [chain][word]   a group draws from the stream of its first chain

A kernel supplies `step` and `measure`. Kernels see every model in the form of `Hamiltonian`.
"""

from libc.stdint cimport int64_t, uint8_t


cdef struct Column:
    char* data  # null if the series is not wanted
    Py_ssize_t chain_stride, sample_stride


cdef class SpinKernel:
    def __init__(self, hamiltonian, Py_ssize_t width, spins, streams):
        self.q = hamiltonian.q
        self.sites = hamiltonian.sites
        self.ground = hamiltonian.ordered_energy
        self.field = hamiltonian.field
        self.spins = spins
        self.streams = streams
        self.width = width
        self.groups = self.spins.shape[0]
        self.chains = self.streams.shape[0]

    cdef Py_ssize_t chains_in(self, Py_ssize_t group) noexcept nogil:
        return min(self.width, self.chains - group * self.width)

    cdef void step(self, Py_ssize_t group, int64_t number) noexcept nogil:
        """Make the step with this number, counted from 0, in every chain of a group."""

    cdef void measure(self, Py_ssize_t group, Readings* readings) noexcept nogil:
        """Fill in the readings of every chain of a group."""

    cdef void report(
        self, Readings* readings, Py_ssize_t lane, double broken, const int64_t* population
    ) noexcept nogil:
        """Derive a chain's readings from its sum of couplings over unlike pairs, and its counts."""
        cdef double sites = self.sites, spread = 0, excess
        cdef int state
        for state in range(self.q):
            excess = self.q * population[state] - self.sites
            spread += excess * excess
        readings.energy[lane] = (
            self.ground + broken + self.field * (self.sites - population[0])
        ) / sites
        readings.m2[lane] = spread / (self.q * (self.q - 1) * sites * sites)
        readings.magnetization[lane] = (2 * population[0] - self.sites) / sites

    cdef void exchange(
        self, SpinKernel other, Py_ssize_t group, const uint8_t* chosen
    ) noexcept nogil:
        """Swap the chosen chains of a group with those of a kernel that has the same layout."""
        cdef uint8_t* ours = &self.spins[group, 0]
        cdef uint8_t* theirs = &other.spins[group, 0]
        cdef uint8_t mask[MAX_WIDTH]
        cdef uint8_t difference
        cdef Py_ssize_t lane, _
        for lane in range(MAX_WIDTH):
            mask[lane] = 0xff if chosen[lane & (self.width - 1)] else 0
        for _ in range(self.spins.shape[1] // MAX_WIDTH):
            for lane in range(MAX_WIDTH):
                difference = (ours[lane] ^ theirs[lane]) & mask[lane]
                ours[lane] ^= difference
                theirs[lane] ^= difference
            ours += MAX_WIDTH
            theirs += MAX_WIDTH

    def advance(self, int64_t first, int64_t steps):
        """Make `steps` steps, numbered from `first`."""
        cdef Py_ssize_t group
        cdef int64_t number
        with nogil:
            for group in range(self.groups):
                for number in range(first, first + steps):
                    self.step(group, number)

    def sample(self, int64_t first, int64_t every, outputs):
        """Fill (chain, sample) arrays, given in the order of `Readings`; None skips one."""
        cdef Column columns[MAX_SERIES]
        cdef double[:, :] output
        cdef Py_ssize_t count = len(outputs), samples = 0, k, group, sample, lane
        for k in range(count):
            columns[k].data = NULL
            if outputs[k] is not None:
                output = outputs[k]
                samples = output.shape[1]
                columns[k] = Column(<char*>&output[0, 0], output.strides[0], output.strides[1])

        cdef Readings readings
        cdef double* values = <double*>&readings
        cdef int64_t number
        cdef char* target
        with nogil:
            for group in range(self.groups):
                for sample in range(samples):
                    for number in range(first + sample * every, first + (sample + 1) * every):
                        self.step(group, number)
                    self.measure(group, &readings)
                    for k in range(count):
                        if columns[k].data == NULL:
                            continue
                        target = columns[k].data + sample * columns[k].sample_stride
                        target += group * self.width * columns[k].chain_stride
                        for lane in range(self.chains_in(group)):
                            (<double*>target)[0] = values[k * MAX_WIDTH + lane]
                            target += columns[k].chain_stride
