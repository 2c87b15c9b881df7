# Built for each instruction set.
"""The routines that run programs. Their loops are in program.h and array_program.h."""

from libc.stdint cimport int64_t

from latticemc.kernels._arrays cimport address
from molecular.kernels._routine cimport Routine


cdef extern from "molecular/formula/program.h" nogil:
    ctypedef struct Instruction:
        pass

    void run_program(const Instruction* code, int64_t length, int64_t used, int64_t width)


cdef extern from "molecular/formula/array_program.h" nogil:
    const char* ALL_OPERATION_NAMES

    ctypedef struct ArrayInstruction:
        pass

    void run_array_program(const ArrayInstruction* code, int64_t length)

CODES = {name: code for code, name in enumerate(ALL_OPERATION_NAMES.decode("ascii").split())}


cdef class Interpreter(Routine):
    """A row of `code` is an Instruction, whose addresses lie in `arrays`."""

    cdef const Instruction* _code
    cdef int64_t _length, _used, _width

    def __init__(self, code, arrays, int64_t used, int64_t width):
        self._code, self._length = <Instruction*>address(code), len(code)
        self._used, self._width = used, width
        self._kept = code, arrays

    cdef int run(self) except -1 nogil:
        run_program(self._code, self._length, self._used, self._width)
        return 0


cdef class ArrayInterpreter(Routine):
    cdef const ArrayInstruction* _code
    cdef int64_t _length

    def __init__(self, code, arrays):
        self._code, self._length = <ArrayInstruction*>address(code), len(code)
        self._kept = code, arrays

    cdef int run(self) except -1 nogil:
        run_array_program(self._code, self._length)
        return 0
