"""From a graph to a flat list of operations, which runs on many points at once."""

from collections.abc import Sequence

import numpy as np

from latticemc.arrays import Array, Floats, spans
from latticemc.kernels import simd
from molecular.formula.arrays import written_out
from molecular.formula.graph import Node, ordered
from molecular.formula.steps import Step, Value, steps_of
from molecular.kernels._routine import Routine
from molecular.kernels.lanes import Lanes

CACHE_DOUBLES = 1 << 15


class Program:
    """The values of `outputs`, as functions of the variables 0 to `inputs` - 1.

    Registers are numbered: the inputs, the outputs, the constants, and then scratch rows.
    """

    def __init__(self, outputs: Sequence[Node], inputs: int) -> None:
        self.inputs, self.outputs = inputs, len(outputs)
        nodes = ordered(outputs)
        if any(node.size > 1 for node in nodes):
            outputs = list(map(written_out, outputs))
            nodes = ordered(outputs)
        constants = [node for node in nodes if node.op == "constant"]
        self._constants = np.array([node.value for node in constants])
        places: dict[Value, int] = {x: int(x.value) for x in nodes if x.op == "variable"}
        places |= {node: inputs + self.outputs + k for k, node in enumerate(constants)}
        steps = steps_of(nodes, outputs)
        for k, node in enumerate(outputs):
            if node in places:
                steps.append(Step("copy", -1 - k, (node,), node))
            places[-1 - k if node in places else node] = inputs + k
        self._ops = [step.op for step in steps]
        self._operands, self.registers = _allocate(
            steps, places, inputs + self.outputs + len(constants)
        )

    def __len__(self) -> int:
        return len(self._ops)

    def routine(self, lanes: Lanes, x: Floats, *outputs: Floats) -> Routine:
        """Bind to arrays from `lanes`. The rows of `outputs`, in order, receive the values."""
        assert (len(x), sum(map(len, outputs))) == (self.inputs, self.outputs)
        own = lanes.numbers(self.registers - self.inputs - self.outputs)
        own[: len(self._constants)] = self._constants[:, None]
        arrays = (x, *outputs, own)
        addresses = np.concatenate(
            [a.ctypes.data + a.strides[0] * np.arange(len(a)) for a in arrays]
        )
        kernel = simd.load("molecular.formula._program")
        code = np.empty((len(self), 5), np.int64)
        code[:, 0] = [kernel.CODES[op] for op in self._ops]
        code[:, 1:] = addresses[self._operands]
        return kernel.Interpreter(code, arrays, lanes.chains, lanes.width)

    def __call__(self, points: Array) -> Floats:
        """Take (point, input) values, and return (point, output) values."""
        lanes = Lanes(
            max(1, min(len(points), max(64, CACHE_DOUBLES // self.registers))), self.inputs
        )
        x, out = lanes.vectors(), lanes.numbers(self.outputs)
        run = self.routine(lanes, x, out)
        values = np.empty((len(points), self.outputs))
        for span in spans(len(points), lanes.chains):
            count = span.stop - span.start
            x[:, :count] = points[span].T
            run()
            values[span] = out[:, :count].T
        return values


def _allocate(steps: list[Step], places: dict[Value, int], fixed: int) -> tuple[Array, int]:
    """Return each step's four registers, and their number. Scratch rows are used again."""
    last_use = {value: k for k, step in enumerate(steps) for value in step.args}
    operands = np.empty((len(steps), 4), np.int64)
    free: list[int] = []
    count = fixed
    for k, step in enumerate(steps):
        free += sorted({places[x] for x in step.args if last_use[x] == k and places[x] >= fixed})
        if step.out not in places:
            places[step.out] = free.pop() if free else count
            count = max(count, places[step.out] + 1)
        operands[k] = [places[value] for value in (step.out, *(step.args * 3)[:3])]
    return operands, count
