"""Derivatives of a graph, by the chain rule run backwards: a whole gradient costs a few values."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence

from latticemc.errors import InputError
from molecular.formula import arrays
from molecular.formula.graph import ONE, ZERO, Node, apply, constant, ordered, total

_Slopes = Callable[..., Sequence[Node | float]]


def _bell(x: Node) -> Node:
    return 2 / math.sqrt(math.pi) * apply("exp", -(x * x))


def _either(first: Node) -> tuple[Node, Node]:
    return first, 1 - first


# Each takes the node and its arguments, and returns the derivative by each argument.
_SLOPES: dict[str, _Slopes] = {
    "add": lambda f, a, b: (1, 1),
    "sub": lambda f, a, b: (1, -1),
    "mul": lambda f, a, b: (b, a),
    "div": lambda f, a, b: (1 / b, -f / b),
    "neg": lambda f, x: (-1,),
    "power": lambda f, x: (f.value * x ** (f.value - 1),),
    "pow": lambda f, a, b: (b * a ** (b - 1), f * apply("log", apply("max", a, 1e-300))),
    "logaddexp": lambda f, a, b: (apply("exp", a - f), apply("exp", b - f)),
    "abs": lambda f, x: (apply("lt", 0, x) - apply("lt", x, 0),),
    "min": lambda f, a, b: _either(apply("lt", a, b)),
    "max": lambda f, a, b: _either(apply("lt", b, a)),
    "where": lambda f, condition, a, b: (0, 1, 1),
    "sqrt": lambda f, x: (0.5 / f,),
    "exp": lambda f, x: (f,),
    "expm1": lambda f, x: (f + 1,),
    "log": lambda f, x: (1 / x,),
    "log1p": lambda f, x: (1 / (1 + x),),
    "erf": lambda f, x: (_bell(x),),
    "erfc": lambda f, x: (-_bell(x),),
    "sin": lambda f, x: (apply("cos", x),),
    "cos": lambda f, x: (-apply("sin", x),),
    "tan": lambda f, x: (1 + f * f,),
    "asin": lambda f, x: (1 / apply("sqrt", 1 - x * x),),
    "acos": lambda f, x: (-1 / apply("sqrt", 1 - x * x),),
    "atan": lambda f, x: (1 / (1 + x * x),),
    "atan2": lambda f, y, x: (x / (x * x + y * y), -y / (x * x + y * y)),
    "sinh": lambda f, x: (apply("cosh", x),),
    "cosh": lambda f, x: (apply("sinh", x),),
    "tanh": lambda f, x: (1 - f * f,),
    "asinh": lambda f, x: (1 / apply("sqrt", x * x + 1),),
    "acosh": lambda f, x: (1 / apply("sqrt", x * x - 1),),
    "atanh": lambda f, x: (1 / (1 - x * x),),
}
STEPWISE = ("lt", "le", "eq", "floor")
"""The operations whose derivative is zero wherever there is one."""


def gradient(root: Node, variables: Sequence[Node]) -> list[Node]:
    varying = dict.fromkeys(variables)
    for node in ordered([root]):
        if node.op not in STEPWISE and any(x in varying for x in node.args):
            varying[node] = None

    by: dict[Node, Node] = defaultdict(lambda: ZERO, {root: ONE})
    # Where each node counts. A branch that is not taken may be NaN, and must add nothing.
    counts = {root: ONE}
    for node in reversed(varying):
        if node not in counts or not node.args:
            continue
        for x, slope, here in _passed_on(node, by[node], counts[node]):
            if x in varying:
                by[x] = _plus(by[x], slope)
                counts[x] = _union(counts.get(x, here), here)
    return [by[x] for x in variables]


def array_gradient(root: Node, dimension: int) -> Node:
    """Return the gradient by all coordinates as one array."""
    whole = arrays.coordinates(dimension)
    single = [node for node in ordered([root]) if node.op == "variable" and node is not whole]
    by_whole, *by_single = gradient(root, [whole, *single])
    places = (int(x.value) for x in single)
    return arrays.stacked(dict(zip(places, by_single, strict=True)), dimension, by_whole)


def _passed_on(node: Node, slope: Node, counts: Node) -> Iterator[tuple[Node, Node, Node]]:
    """Yield each argument, what it gets of the node's slope, and where it counts."""
    if node.op in (*arrays.LINEAR, "product"):
        reach = [arrays.summed(counts, node.size)] * 2
        if node.op != "product":
            reach = list(arrays.pulled_back(node, counts))
        for x, part, here in zip(node.args, arrays.pulled_back(node, slope), reach, strict=False):
            yield x, part, apply("lt", 0, here)
        return
    if node.op not in _SLOPES:
        raise InputError(f"{node.op} has no derivative here, so its argument must be fixed.")
    factors = _SLOPES[node.op](node, *node.args)
    for x, factor, taken in zip(node.args, factors, _branches(node), strict=False):
        here = counts * taken
        part = apply("where", here, _times(slope, factor), 0)
        if x.size < node.size:
            part, here = (
                arrays.summed(part, node.size),
                apply("lt", 0, arrays.summed(here, node.size)),
            )
        yield x, part, here


def divergence(field: Sequence[Node], variables: Sequence[Node]) -> Node:
    return total(gradient(part, [x])[0] for part, x in zip(field, variables, strict=True))


def _branches(node: Node) -> tuple[Node, ...]:
    if node.op != "where":
        return ONE, ONE
    skipped = apply("eq", node.args[0], 0)
    return ZERO, 1 - skipped, skipped


def _union(a: Node, b: Node) -> Node:
    return ONE if ONE in (a, b) else a if a is b else apply("max", a, b)


def _times(a: Node, b: Node | float) -> Node:
    """Multiply with the constant factors drawn to the front, where they merge."""
    (scale_a, a), (scale_b, b) = _factored(a), _factored(b if isinstance(b, Node) else constant(b))
    return scale_a * scale_b * (a * b)


def _plus(a: Node, b: Node) -> Node:
    (scale_a, rest_a), (scale_b, rest_b) = _factored(a), _factored(b)
    if rest_a is rest_b:
        return (scale_a + scale_b) * rest_a
    return a - rest_b if scale_b == -1 else a + b


def _factored(node: Node) -> tuple[float, Node]:
    if node.op == "constant":
        return node.value, ONE
    if node.op == "mul" and node.args[0].op == "constant":
        return node.args[0].value, node.args[1]
    return (-1.0, node.args[0]) if node.op == "neg" else (1.0, node)
