"""The lattices that have a name. Lengths are in lattice constants, and cubic cells conventional."""

import math
from collections.abc import Callable
from functools import cache, partial

import numpy as np

from latticemc.geometry.unit_cells import Bond, Rows, UnitCell

HYPERCUBIC = "hypercubic"
AXIS_NAMES = ("x", "y", "z", "w", *(f"x{k}" for k in range(5, 11)))
HEIGHT = math.sqrt(3) / 2
AT_60_DEGREES = (1.0, 0.0), (0.5, HEIGHT)
CUBE = (1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0)
FACE_CENTRES = np.array([[0, 0, 0], [0, 1, 1], [1, 0, 1], [1, 1, 0]]) / 2


def _cell(vectors: Rows, basis: Rows, bonds: list[Bond]) -> UnitCell:
    """Unchecked, so that a named lattice costs no time."""
    return UnitCell.model_construct(vectors=vectors, basis=basis, bonds=tuple(bonds))


@cache
def hypercubic(dimension: int) -> UnitCell:
    axes = [tuple(row) for row in np.eye(dimension, dtype=int).tolist()]
    bonds = [Bond(0, 0, axis, name) for axis, name in zip(axes, AXIS_NAMES, strict=False)]
    return _cell(tuple(tuple(map(float, axis)) for axis in axes), ((0.0,) * dimension,), bonds)


def _triangular() -> UnitCell:
    bonds = [*hypercubic(2).bonds, Bond(0, 0, (1, 1), "z")]
    return _cell(((1.0, 0.0), (-0.5, HEIGHT)), ((0.0, 0.0),), bonds)


def _honeycomb() -> UnitCell:
    bonds = [Bond(1, 0, (0, 0), "z"), Bond(1, 0, (1, 0), "x"), Bond(1, 0, (0, 1), "y")]
    return _cell(AT_60_DEGREES, ((0.0, 0.0), (1 / 3, 1 / 3)), bonds)


def _by_distance(vectors: Rows, basis: np.ndarray, corners: int = 0) -> UnitCell:
    """With `corners`, each so many sites form a triangle or tetrahedron that points up."""
    places = tuple(map(tuple, basis.reshape(-1, len(vectors)).tolist()))
    (bonds,) = _cell(vectors, places, []).shells(1)

    def with_kind(bond: Bond) -> Bond:
        is_up = bond.source // corners == bond.target // corners and not any(bond.offset)
        return bond._replace(kind="up" if is_up else "down")

    return _cell(vectors, places, list(map(with_kind, bonds) if corners else bonds))


_MAKERS: dict[str, Callable[[], UnitCell]] = {
    "chain": partial(hypercubic, 1),
    "square": partial(hypercubic, 2),
    "triangular": _triangular,
    "honeycomb": _honeycomb,
    "kagome": partial(_by_distance, AT_60_DEGREES, np.array([[0, 0], [0.5, 0], [0, 0.5]]), 3),
    "cubic": partial(hypercubic, 3),
    "bcc": partial(_by_distance, CUBE, np.array([[0, 0, 0], [0.5, 0.5, 0.5]])),
    "fcc": partial(_by_distance, CUBE, FACE_CENTRES),
    "diamond": partial(_by_distance, CUBE, FACE_CENTRES[:, None] + [[0], [0.25]]),
    "pyrochlore": partial(_by_distance, CUBE, FACE_CENTRES[:, None] + FACE_CENTRES / 2, 4),
}
NAMES = (*_MAKERS, HYPERCUBIC)


@cache
def named_cell(name: str) -> UnitCell:
    return _MAKERS[name]()
