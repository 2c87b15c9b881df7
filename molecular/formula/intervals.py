"""Bounds on a formula over a cube, by interval arithmetic that rounds outwards.

They hold for the exact value, and for the one that a `Program` computes. Their excess over the true
range shrinks in proportion to the cube's side.
"""

import numpy as np

from molecular.formula._intervals import NAMES, Enclosure
from molecular.formula.calculus import STEPWISE
from molecular.formula.graph import Node, ordered

EPSILON = 2.0**-52
_INSTRUCTION = np.dtype([("op", "i8"), ("args", "i8", 3), ("value", "f8"), ("slack", "f8")])
_UNROUNDED = ("constant", "neg", "abs", "min", "max", "where", *STEPWISE)
_ROUNDED_ONCE = ("variable", "add", "sub", "mul", "div", "sqrt")


def enclosure(root: Node) -> Enclosure:
    """Return a function of (cube, variable) centres and a half width. It gives (cube, 2) bounds."""
    places = {node: k for k, node in enumerate(ordered([root]))}
    code = np.zeros(len(places), _INSTRUCTION)
    truths: set[Node] = set()
    for node, k in places.items():
        if _is_truth(node, truths):
            truths.add(node)
        args = [places[x] for x in node.args] + [0] * (3 - len(node.args))
        code[k] = NAMES.index(node.op), args, node.value, 0 if node in truths else _slack(node)
    return Enclosure(code)


def _is_truth(node: Node, truths: set[Node]) -> bool:
    """Logic is arithmetic on 0 and 1, which is exact, and must stay so to decide a `where`."""
    if node.op == "constant":
        return node.value in (0, 1)
    if node.op in ("sub", "mul", "min", "max"):
        return truths.issuperset(node.args)
    return node.op in ("lt", "le", "eq")


def _slack(node: Node) -> float:
    """Return the relative error that an operation may make."""
    if node.op in _UNROUNDED:
        return 0
    if node.op == "power":
        return 2 * EPSILON * node.value
    return 2 * EPSILON if node.op in _ROUNDED_ONCE else 32 * EPSILON
