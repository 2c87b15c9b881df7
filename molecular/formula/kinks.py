"""Finding where a formula with branches has a kink or a jump."""

from collections.abc import Sequence

import numpy as np

from latticemc.arrays import Floats
from molecular.formula.calculus import STEPWISE, gradient
from molecular.formula.graph import Node, apply, ordered
from molecular.formula.program import Program

BISECTIONS = 80


def find_kink(root: Node, variables: Sequence[Node], starts: Floats, ends: Floats) -> Floats | None:
    """Return a point between some start and its end where the value or the gradient jumps.

    Each segment is narrowed down to a place where a branch changes. Branches that join smoothly,
    as those of Huber's loss do, pass.
    """
    outputs = [root, *gradient(root, variables)]
    nodes = ordered(outputs)
    switches = [node for node in nodes if node.op in STEPWISE]
    switches += [apply("lt", node.args[0], 0) for node in nodes if node.op == "atan2"]
    if not switches:
        return None
    branches, values = (Program(wanted, starts.shape[1]) for wanted in (switches, outputs))
    first, near, far = branches(starts), starts, ends
    for _ in range(BISECTIONS):
        middle = (near + far) / 2
        is_before = (branches(middle) == first).all(axis=1, keepdims=True)
        near, far = np.where(is_before, middle, near), np.where(is_before, far, middle)
    # A branch may have a value of its own at the very point, as the slope of abs does.
    step = 1e-11 * (ends - starts)
    before, after = values(near - step), values(far + step)
    with np.errstate(all="ignore"):
        smooth_change = np.abs(values(near - 1e3 * step) - before)
        jumps = np.abs(after - before) > smooth_change + 1e-6 * (1 + np.abs(before))
    found = jumps.any(axis=1) & (branches(far) != first).any(axis=1)
    return near[found.argmax()] if found.any() else None
