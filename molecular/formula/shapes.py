"""NumPy's shapes, on top of the flat arrays of a graph.

NumPy itself moves an array of places about, so indices, rolls and broadcasts mean the same.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from latticemc.arrays import Array, Integers
from molecular.formula import arrays
from molecular.formula.graph import ZERO, Node, array

MOST_ELEMENTS = 1 << 26


class Misfit(Exception):
    """Its words go on after the part of the formula that is at fault."""


class Shaped(NamedTuple):
    node: Node
    shape: tuple[int, ...] = ()

    @classmethod
    def of(cls, values: Array | float) -> "Shaped":
        return cls(array(np.asarray(values)), np.shape(values))

    def places(self) -> Integers:
        return np.arange(math.prod(self.shape)).reshape(self.shape)

    def whole_numbers(self) -> Any:
        """Return the value as an index or an axis."""
        values = self.node.values
        if not (self.node.is_fixed and np.all(abs(values) < 1e15) and not np.any(values % 1)):
            raise Misfit("must be a whole number, or a constant array of them.")
        flat = np.broadcast_to(values, math.prod(self.shape))
        return flat.reshape(self.shape).astype(np.int64) if self.shape else int(flat[0])


def rearranged(x: Shaped, move: Callable[[Integers], Any]) -> Shaped:
    try:
        places = np.asarray(move(x.places()))
    except (IndexError, ValueError, TypeError) as error:
        raise Misfit(f"does not fit the shape {x.shape}: {str(error).rstrip('. ')}.") from None
    shape = _allowed(places.shape)
    return Shaped(arrays.take(x.node, places), shape)


def elementwise(build: Callable[..., Node], *values: Shaped) -> Shaped:
    shapes = list(dict.fromkeys(x.shape for x in values if x.shape))
    try:
        shape = _allowed(np.broadcast_shapes(*shapes)) if shapes else ()
    except ValueError:
        raise Misfit(f"joins the shapes {' and '.join(map(str, shapes))}.") from None

    def widened(x: Shaped) -> Node:
        is_ready = x.node.size == 1 or x.shape == shape
        return x.node if is_ready else arrays.take(x.node, np.broadcast_to(x.places(), shape))

    return Shaped(build(*map(widened, values)), shape)


def summed(x: Shaped, axis: Any = None) -> Shaped:
    if axis is None:
        return Shaped(arrays.summed(x.node, math.prod(x.shape)))
    try:
        kept = x.places().max(axis, keepdims=True)
    except (IndexError, ValueError, TypeError):
        raise Misfit(f"has no axis {axis} in the shape {x.shape}.") from None
    places = np.broadcast_to(np.arange(kept.size).reshape(kept.shape), x.shape)
    return Shaped(arrays.add_at(ZERO, x.node, places, kept.size), kept.squeeze(axis).shape)


def mean(x: Shaped, axis: Any = None) -> Shaped:
    node, shape = summed(x, axis)
    return Shaped(node * (math.prod(shape) / math.prod(x.shape)), shape)


def rolled(x: Shaped, shift: Any, axis: Any = None) -> Shaped:
    return rearranged(x, lambda places: np.roll(places, shift, axis))


def matrix_product(a: Shaped, b: Shaped) -> Shaped:
    if not (a.shape and 0 < len(b.shape) <= 2 and a.shape[-1] == b.shape[0]):
        raise Misfit(f"cannot multiply the shapes {a.shape} and {b.shape} as matrices.")
    shape = _allowed(a.shape[:-1] + b.shape[1:])
    sides = math.prod(a.shape[:-1]), b.shape[0], math.prod(b.shape[1:])
    return Shaped(arrays.product(a.node, b.node, *sides), shape)


def _allowed(shape: tuple[int, ...]) -> tuple[int, ...]:
    if not 0 < math.prod(shape) <= MOST_ELEMENTS:
        raise Misfit(f"has the shape {shape}, and must have 1 to {MOST_ELEMENTS:,} elements.")
    return shape
