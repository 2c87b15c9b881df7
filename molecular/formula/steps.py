"""From a graph to the operations that a kernel has, in their order."""

from collections import Counter
from collections.abc import Collection
from typing import NamedTuple

from molecular.formula.graph import Node

Value = Node | int
"""A node's value, or one on the way to it, by number."""

_FUSIONS = {"add": ("mul_add", "mul_add"), "sub": ("mul_sub", "sub_mul"), "mul": ("mul_mul",) * 2}


class Step(NamedTuple):
    op: str
    out: Value
    args: tuple[Value, ...]
    node: Node
    """That which it works towards."""


def steps_of(nodes: list[Node], outputs: Collection[Node]) -> list[Step]:
    steps: list[Step] = []
    for node in nodes:
        if node.op == "power":
            value: Value = node.args[0]
            for digit in f"{int(node.value):b}"[1:]:  # by squaring
                for factor in (value, node.args[0])[: 1 + int(digit)]:
                    steps.append(Step("mul", len(steps), (value, factor), node))
                    value = steps[-1].out
            steps[-1] = steps[-1]._replace(out=node)
        elif node.args:
            steps.append(Step(node.op, node, node.args, node))
    return _fused(steps, set(outputs))


def _fused(steps: list[Step], outputs: set[Node]) -> list[Step]:
    """Fold a product that is used once into the step that uses it. The rounding stays the same."""
    uses = Counter(value for step in steps for value in step.args)
    kept: dict[Value, Step] = {}
    for step in steps:
        for side, fusion in enumerate(_FUSIONS.get(step.op, ())):
            value = step.args[side]
            if value in kept and kept[value].op == "mul" and uses[value] == 1:
                if value in outputs or kept[value].node.size < step.node.size:
                    continue
                step = step._replace(op=fusion, args=(*kept.pop(value).args, step.args[1 - side]))
                break
        kept[step.out] = step
    return list(kept.values())
