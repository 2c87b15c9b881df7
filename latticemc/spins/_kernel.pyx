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
        self.scale = Scale(self.sites, hamiltonian.ordered_energy, hamiltonian.field, self.q)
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
        cdef Py_ssize_t count = len(outputs), samples = 0, k, group, sample
        for k in range(count):
            columns[k].data = NULL
            if outputs[k] is not None:
                output = outputs[k]
                samples = output.shape[1]
                columns[k] = Column(<char*>&output[0, 0], output.strides[0], output.strides[1])

        cdef Readings readings
        cdef double* values = <double*>&readings
        cdef int64_t number
        cdef Py_ssize_t chains
        with nogil:
            for group in range(self.groups):
                chains = self.chains_in(group)
                for sample in range(samples):
                    for number in range(first + sample * every, first + (sample + 1) * every):
                        self.step(group, number)
                    self.measure(group, &readings)
                    for k in range(count):
                        store(columns[k], values + k * MAX_WIDTH, group * self.width, chains, sample)


cdef inline void store(
    Column column, const double* values, Py_ssize_t first, Py_ssize_t chains, Py_ssize_t sample
) noexcept nogil:
    if column.data == NULL:
        return
    cdef char* target = column.data + first * column.chain_stride + sample * column.sample_stride
    cdef Py_ssize_t lane
    for lane in range(chains):
        (<double*>(target + lane * column.chain_stride))[0] = values[lane]
