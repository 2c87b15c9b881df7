from libc.stdint cimport int64_t, uint64_t


cdef extern from "latticemc/engine/random.h" nogil:
    ctypedef struct Stream:
        uint64_t scalar[4]

    uint64_t random_word(uint64_t* state)
    double random_uniform(uint64_t* state)
    uint64_t random_below(uint64_t* state, uint64_t bound)
    void fill_random(Stream* stream, void* to, int64_t size)
