"""A formula as a graph of operations, in which equal parts are one node."""

from __future__ import annotations

import hashlib
import math
import operator
import threading
from collections.abc import Callable, Iterable
from typing import Any
from weakref import WeakValueDictionary

import numpy as np

from latticemc.arrays import Array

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
    A node of `size` above 1 is a flat array, on which OPERATIONS act element by element, and a
    number stands for an array that is filled with it. arrays.py has their other operations.
    """

    __slots__ = ("__weakref__", "args", "data", "op", "size", "value")

    def __init__(self, op: str, args: tuple[Node, ...], value: float, size: int, data: Any) -> None:
        self.op, self.args, self.value, self.size, self.data = op, args, value, size, data

    @property
    def is_fixed(self) -> bool:
        return self.op in ("constant", "array")

    @property
    def values(self) -> Any:
        """Of a node that is fixed."""
        return self.value if self.op == "constant" else self.data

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


def unique_node(
    op: str, args: tuple[Node, ...] = (), value: float = 0, size: int = 1, data: Array | None = None
) -> Node:
    content = None if data is None else hashlib.sha256(data.tobytes()).digest()
    key = op, *map(id, args), value, size, content
    with _lock:
        return _nodes.setdefault(key, Node(op, args, value, size, data))


def constant(value: float) -> Node:
    return unique_node("constant", value=float(value) + 0.0)


def array(values: Array) -> Node:
    flat = np.asarray(values, float).ravel() + 0.0
    if np.isnan(flat).any():
        raise ValueError("not a number")
    if (flat == flat[0]).all():
        return constant(flat[0])
    return unique_node("array", size=flat.size, data=flat)


def variable(index: int) -> Node:
    return unique_node("variable", value=index)


ZERO, ONE = constant(0), constant(1)


def apply(op: str, *operands: Node | float) -> Node:
    """Build a node. Constants are worked out at once, so this may raise as `math` does."""
    args = tuple(x if isinstance(x, Node) else constant(x) for x in operands)
    if all(x.op == "constant" for x in args):
        return constant(OPERATIONS[op](*(x.value for x in args)))
    if all(x.is_fixed for x in args):
        return _folded(op, [x.values for x in args])
    if op in ("add", "mul") and args[1].op == "constant":
        args = args[::-1]
    return _simplified(op, *args) or unique_node(op, args, size=max(x.size for x in args))


def _folded(op: str, values: list[Any]) -> Node:
    """NumPy's own functions would round differently on each processor."""
    is_arithmetic = op in ("add", "sub", "mul", "div", "neg")
    function = OPERATIONS[op] if is_arithmetic else np.frompyfunc(OPERATIONS[op], len(values), 1)
    with np.errstate(divide="raise", over="raise", invalid="raise"):
        return array(np.asarray(function(*values)))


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
        case "div" if b.is_fixed and (b.size == 1 or b.data.all()):
            return 1 / b * a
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
    if exponent < 0:
        return 1 / base**-exponent
    return unique_node("power", (base,), int(exponent), base.size)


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
