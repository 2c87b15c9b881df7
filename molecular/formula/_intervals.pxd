from libc.stdint cimport int64_t


cdef struct Interval:
    double low, high


cdef struct Instruction:
    int64_t op, a, b, c  # the operands are earlier instructions
    double value, slack


cdef class Enclosure:
    cdef object arrays
    cdef const Instruction* code
    cdef Interval* values
    cdef int64_t length

    cdef Interval over(self, const double* centre, double half_width) noexcept nogil
