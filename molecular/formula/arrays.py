"""The operations that move or add up the elements of flat arrays.

    coordinates             all variables
    take(x)                 x[data], or 0 where data is -1: any index, slice, roll or broadcast
    add_at(base, x)         base, with each element of x added at its place in data
    sum(x)
    fill(x)                 a number as an array
    product(a, b)           of matrices; data holds the rows, the inner length and the columns

Each has its transpose among the others, so a gradient is no longer than its formula.
"""

from collections.abc import Sequence

import numpy as np

from latticemc.arrays import Integers
from molecular.formula.graph import ZERO, Node, apply, array, ordered, total, unique_node, variable

LINEAR = ("take", "add_at", "sum", "fill")


def coordinates(count: int) -> Node:
    return unique_node("coordinates", size=count) if count > 1 else variable(0)


def take(x: Node, index: Integers) -> Node:
    index = np.asarray(index, np.int64).ravel()
    if x.size == 1 or (index < 0).all():
        return apply("where", array(index >= 0), x, 0)
    if x.is_fixed:
        return array(np.where(index < 0, 0, x.data[index]))
    if x.op == "take":
        return take(x.args[0], np.where(index < 0, -1, x.data[index]))
    if x.op == "coordinates" and len(index) == 1:
        return variable(int(index[0]))
    if np.array_equal(index, np.arange(x.size)):
        return x
    return unique_node("take", (x,), size=len(index), data=index)


def add_at(base: Node, x: Node, index: Integers, size: int) -> Node:
    index = np.asarray(index, np.int64).ravel()
    if (kept := np.flatnonzero(index >= 0)).size < index.size:
        x, index = take(x, kept), index[kept]
    if size == 1:
        return base + summed(x, len(index))
    if x.is_fixed:
        return base + array(np.bincount(index, np.broadcast_to(x.values, len(index)), size))
    if len(index) > 1 and np.bincount(index).max() == 1:
        sources = np.full(size, -1)
        sources[index] = np.arange(len(index))
        return base + take(x, sources)
    return unique_node("add_at", (base, x), size=size, data=index)


def summed(x: Node, size: int) -> Node:
    if x.size == 1:
        return size * x
    return array(x.data.sum()) if x.is_fixed else unique_node("sum", (x,))


def stacked(numbers: dict[int, Node], size: int, base: Node = ZERO) -> Node:
    """Return `base` with each number added at its place."""
    for place, number in numbers.items():
        base = add_at(base, number, np.array([place]), size)
    return base


def transposed(x: Node, rows: int, columns: int) -> Node:
    return take(x, np.arange(rows * columns).reshape(rows, columns).T)


def product(a: Node, b: Node, rows: int, inner: int, columns: int) -> Node:
    if rows == columns == 1:
        return summed(a * b, inner)
    if inner == 1:
        left, right = np.indices((rows, columns))
        return take(a, left) * take(b, right)
    if a.is_fixed and b.is_fixed:
        left = np.broadcast_to(a.values, rows * inner).reshape(rows, inner)
        right = np.broadcast_to(b.values, inner * columns).reshape(inner, columns)
        return array(np.einsum("ij,jk", left, right))
    # The kernel's vectors run along a fixed matrix's rows, so those should be its longer side.
    if a.is_fixed and columns == 1 and rows >= inner:
        a, b, rows, columns = b, transposed(a, rows, inner), 1, rows
    elif b.is_fixed and rows == 1 and inner > columns:
        a, b, rows, columns = transposed(b, inner, columns), a, columns, 1
    factors = _filled(a, rows * inner), _filled(b, inner * columns)
    sides = np.array([rows, inner, columns])
    return unique_node("product", factors, size=rows * columns, data=sides)


def _filled(x: Node, size: int) -> Node:
    return x if x.size == size else unique_node("fill", (x,), size=size)


def pulled_back(node: Node, weights: Node) -> tuple[Node, ...]:
    """Return the gradient of sum(weights × node) by each of its arguments."""
    first = node.args[0]
    match node.op:
        case "take":
            return (add_at(ZERO, weights, node.data, first.size),)
        case "add_at":
            added = take(weights, node.data)
            return fitted(weights, node.size, first), fitted(added, len(node.data), node.args[1])
        case "product":
            rows, inner, columns = node.data.tolist()
            return (
                product(weights, transposed(node.args[1], inner, columns), rows, columns, inner),
                product(transposed(first, rows, inner), weights, inner, rows, columns),
            )
    return (fitted(weights, node.size, first),)


def fitted(slopes: Node, size: int, argument: Node) -> Node:
    """A number that stood for a whole array collects the slopes of all its elements."""
    return summed(slopes, size) if argument.size == 1 else slopes


def elements(roots: Sequence[Node]) -> int:
    """Count the operations on elements of arrays."""
    nodes = [node for node in ordered(roots) if node.size > 1 and not node.is_fixed]
    return sum(int(node.data.prod()) if node.op == "product" else node.size for node in nodes)


def written_out(root: Node) -> Node:
    """Return the same number as a graph without arrays, which has a node for every element."""
    found: dict[Node, list[Node]] = {}
    for node in ordered([root]):
        is_plain = node.size == 1 and all(found[x] == [x] for x in node.args)
        found[node] = [node] if is_plain else _elements_of(node, *(found[x] for x in node.args))
    return found[root][0]


def _elements_of(node: Node, *args: list[Node]) -> list[Node]:
    def whole(values: list[Node], size: int = node.size) -> list[Node]:
        return values * (size // len(values))

    match node.op:
        case "coordinates":
            return list(map(variable, range(node.size)))
        case "array":
            return list(map(array, node.data))
        case "take":
            return [args[0][k] if k >= 0 else ZERO for k in node.data]
        case "add_at":
            sums = whole(args[0])
            for place, term in zip(node.data, whole(args[1], len(node.data)), strict=True):
                sums[place] += term
            return sums
        case "sum":
            return [total(args[0])]
        case "fill":
            return whole(args[0])
        case "product":
            (a, b), (rows, inner, columns) = args, node.data
            return [
                total(map(Node.__mul__, a[i * inner : (i + 1) * inner], b[k::columns]))
                for i in range(rows)
                for k in range(columns)
            ]
        case "power":
            return [x**node.value for x in args[0]]
    return [apply(node.op, *operands) for operands in zip(*map(whole, args), strict=True)]
