"""From a graph with arrays to operations on one chain, whose elements fill the vectors."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from latticemc.arrays import Array, Floats, Integers, ceil_div
from latticemc.kernels import simd
from molecular.formula.graph import Node, ordered
from molecular.formula.steps import Step, Value, steps_of
from molecular.kernels._routine import Routine
from molecular.kernels.lanes import BLOCK, Lanes, aligned

_BLEND = np.dtype([("starts", "i4", 2), ("lanes", "u4", 2)])
_ALL = -1  # the value of the coordinates; those of copies count down from it


class _Instruction(NamedTuple):
    op: str
    registers: list[int]
    """The result's, and those of three arguments."""
    table: Array


class ArrayProgram:
    """The values of `outputs`, which have the given sizes.

    A register holds an array, or a number in all eight lanes. They are numbered: the coordinates,
    the outputs, the constants, and then scratch space.
    """

    def __init__(self, outputs: Sequence[Node], sizes: Sequence[int], dimension: int) -> None:
        nodes = ordered(outputs)
        fixed = [node for node in nodes if node.is_fixed]
        self._constants = [_register(node.size, node.values) for node in fixed]
        self._sizes = [dimension, *sizes, *(node.size for node in fixed)]
        self._first_scratch = len(self._sizes)

        places: dict[Value, int] = {_ALL: 0} | {x: 0 for x in nodes if x.op == "coordinates"}
        places |= {node: 1 + len(outputs) + k for k, node in enumerate(fixed)}
        steps = [Step("element", x, (_ALL,), x) for x in nodes if x.op == "variable"]
        steps += steps_of(nodes, outputs)
        for k, (node, size) in enumerate(zip(outputs, sizes, strict=True), 1):
            if needs_copy := node in places or node.size < size:
                steps.append(Step("copy", _ALL - k, (node,), node))
            places[_ALL - k if needs_copy else node] = k
        self._code = self._allocated(steps, places)
        padded = (k for k, size in enumerate(sizes, 1) if size > 1 and size % BLOCK)
        self._code += [_Instruction("pad", [k] * 4, np.zeros(1)) for k in padded]

    def __len__(self) -> int:
        return len(self._code)

    def routine(self, lanes: Lanes, x: Floats, *outputs: Floats) -> Routine:
        """Bind to the arrays of a `Spread`, one for each output."""
        assert lanes.dimension == self._sizes[0]
        scratch = map(_register, self._sizes[self._first_scratch :])
        arrays = [x, *outputs, *self._constants, *scratch]
        addresses, sizes = np.array([a.ctypes.data for a in arrays]), np.array(self._sizes)
        kernel = simd.load("molecular.formula._program")
        registers = np.array([one.registers for one in self._code])
        code = np.column_stack(
            [
                [kernel.CODES[one.op] for one in self._code],
                addresses[registers],
                sizes[registers],
                [one.table.ctypes.data for one in self._code],
                [len(one.table) for one in self._code],
            ]
        )
        return kernel.ArrayInterpreter(np.ascontiguousarray(code, np.int64), (arrays, self._code))

    def _allocated(self, steps: list[Step], places: dict[Value, int]) -> list[_Instruction]:
        last_use = {value: k for k, step in enumerate(steps) for value in step.args}
        free: dict[int, list[int]] = defaultdict(list)

        def release(values: Sequence[Value], k: int) -> None:
            for place in sorted({places[x] for x in values if last_use[x] == k}):
                if place >= self._first_scratch:
                    free[self._sizes[place]].append(place)

        code = []
        for k, step in enumerate(steps):
            # What moves elements about must not overwrite those that it has yet to read.
            moved = {"take": step.args, "product": step.args, "add_at": step.args[1:]}.get(
                step.op, ()
            )
            release([x for x in step.args if x not in moved], k)
            if step.out not in places:
                if not (fitting := free[step.node.size]):
                    fitting.append(len(self._sizes))
                    self._sizes.append(step.node.size)
                places[step.out] = fitting.pop()
            release(moved, k)
            registers = [places[value] for value in (step.out, *(step.args * 3)[:3])]
            op, table = _with_table(step)
            code.append(_Instruction(op, registers, table))
        return code


def _register(size: int, values: Any = 1.0) -> Floats:
    """The padding is 1, which no function is slow on."""
    room = aligned(ceil_div(size, BLOCK), BLOCK).reshape(-1)
    room[:] = values if size == 1 else 1
    room[:size] = values
    return room


def _with_table(step: Step) -> tuple[str, Array]:
    node = step.node
    if step.op == "element":
        return step.op, np.array([node.value], np.int64)
    if step.op == "take" and node.size == 1:
        return "element", node.data
    if step.op == "take" and (blends := _blends(node.data)) is not None:
        return "blend", blends
    if step.op in ("take", "add_at", "product"):
        return step.op, node.data
    return "copy" if step.op == "fill" else step.op, np.zeros(1)


def _blends(index: Integers) -> Array | None:
    """Write each block as lanes from two stretches of memory, as any roll and most slices allow."""
    blocks = np.pad(index, (0, -len(index) % BLOCK), constant_values=-1).reshape(-1, BLOCK)
    starts, left = blocks - np.arange(BLOCK), blocks >= 0
    found = np.zeros(len(blocks), _BLEND)
    for k in range(2):
        start = np.where(left.any(axis=1), starts[np.arange(len(blocks)), left.argmax(axis=1)], 0)
        lanes = left & (starts == start[:, None])
        found["starts"][:, k], found["lanes"][:, k] = start, lanes @ (1 << np.arange(BLOCK))
        left &= ~lanes
    return None if left.any() else found
