"""A formula as a graph of operations, in which equal parts are one node."""

from __future__ import annotations

import math
import operator
import threading
from collections.abc import Callable, Iterable
from weakref import WeakValueDictionary

OPERATIONS: dict[str, Callable[..., float]] = {
    "add": operator.add,
    "sub": operator.sub,
    "mul": operator.mul,
    "div": operator.truediv,
    "neg": operator.neg,
    "pow": math.pow,
    "logaddexp": lambda a, b: max(a, b) + math.log1p(math.exp(-abs(a - b) if a != b else 0)),
    "abs": abs,
    "min": min,
    "max": max,
    "lt": operator.lt,
    "le": operator.le,
    "eq": operator.eq,
    "where": lambda condition, yes, no: yes if condition else no,
    **{
        name: getattr(math, name)
        for names in (
            ("sqrt", "exp", "expm1", "log", "log1p", "erf", "erfc", "lgamma", "floor"),
            ("sin", "cos", "tan", "asin", "acos", "atan", "atan2"),
            ("sinh", "cosh", "tanh", "asinh", "acosh", "atanh"),
        )
        for name in names
    },
}
"""What each operation does to numbers. A comparison gives 0 or 1."""


class Node:
    """One of OPERATIONS, or "constant", "variable" or "power". Arithmetic builds further nodes.

    `value` is a constant's number, a variable's index, or a power's whole exponent (2 or more).
    """

    __slots__ = ("__weakref__", "args", "op", "value")

    def __init__(self, op: str, args: tuple[Node, ...], value: float) -> None:
        self.op, self.args, self.value = op, args, value

    def __add__(self, other: Node | float) -> Node:
        return apply("add", self, other)

    def __sub__(self, other: Node | float) -> Node:
        return apply("sub", self, other)

    def __rsub__(self, other: float) -> Node:
        return apply("sub", other, self)

    def __mul__(self, other: Node | float) -> Node:
        return apply("mul", self, other)

    def __truediv__(self, other: Node | float) -> Node:
        return apply("div", self, other)

    def __rtruediv__(self, other: float) -> Node:
        return apply("div", other, self)

    def __pow__(self, other: Node | float) -> Node:
        return apply("pow", self, other)

    def __neg__(self) -> Node:
        return apply("neg", self)

    __radd__, __rmul__ = __add__, __mul__


_nodes: WeakValueDictionary[object, Node] = WeakValueDictionary()
_lock = threading.Lock()  # a doubled node would change the rounding of a gradient


def _node(op: str, args: tuple[Node, ...] = (), value: float = 0) -> Node:
    with _lock:
        return _nodes.setdefault((op, *map(id, args), value), Node(op, args, value))


def constant(value: float) -> Node:
    return _node("constant", value=float(value) + 0.0)


def variable(index: int) -> Node:
    return _node("variable", value=index)


ZERO, ONE = constant(0), constant(1)


def apply(op: str, *operands: Node | float) -> Node:
    """Build a node. Constants are worked out at once, so this may raise as `math` does."""
    args = tuple(x if isinstance(x, Node) else constant(x) for x in operands)
    if all(x.op == "constant" for x in args):
        return constant(OPERATIONS[op](*(x.value for x in args)))
    if op in ("add", "mul") and args[1].op == "constant":
        args = args[::-1]
    return _simplified(op, *args) or _node(op, args)


def _simplified(op: str, a: Node, b: Node = ZERO, c: Node = ZERO) -> Node | None:
    match op:
        case "add" if a is ZERO:
            return b
        case "add" if b.op == "neg":
            return a - b.args[0]
        case "sub" if ZERO in (a, b):
            return a if b is ZERO else -b
        case "neg" if a.op == "neg":
            return a.args[0]
        case "neg" if a.op == "mul" and a.args[0].op == "constant":
            return -1.0 * a
        case "mul" if a in (ZERO, ONE):
            return b if a is ONE else ZERO
        case "mul" if a.op == "constant" and b.op == "mul" and b.args[0].op == "constant":
            return a * b.args[0] * b.args[1]
        case "mul" if a is b:
            return a**2
        case "div" if b.op == "constant":
            return 1 / b.value * a
        case "pow" if b.op == "constant":
            return _power(a, b.value)
        case "where" if a.op == "constant" or b is c:
            return c if a is ZERO else b
    return None


def _power(base: Node, exponent: float) -> Node | None:
    if exponent in (0, 1):
        return base if exponent else ONE
    if exponent == 0.5:
        return apply("sqrt", base)
    if not exponent.is_integer():
        return None
    return _node("power", (base,), int(exponent)) if exponent > 0 else 1 / base**-exponent


def total(terms: Iterable[Node]) -> Node:
    return sum(terms, ZERO)


def ordered(roots: Iterable[Node]) -> list[Node]:
    """List the roots and all that they depend on, each after its arguments."""
    done: dict[Node, None] = {}
    waiting = list(roots)[::-1]
    while waiting:
        if missing := [x for x in waiting[-1].args if x not in done]:
            waiting += missing[::-1]
        else:
            done[waiting.pop()] = None
    return list(done)
