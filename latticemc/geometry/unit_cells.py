"""A unit cell: the vectors that repeat it, its sites, and the bonds that leave them."""

import math
from collections.abc import Mapping
from functools import lru_cache
from itertools import product
from typing import Annotated, Any, NamedTuple, Self

import numpy as np
from pydantic import Field, model_validator

from latticemc.arrays import Floats
from latticemc.core import checks
from latticemc.core.checks import checked
from latticemc.core.inputs import numeric_array
from latticemc.core.parameters import ParameterError, Parameters, shown, to_json
from latticemc.errors import InputError

MOST_AXES = 10
MOST_SITES = 1024
MOST_PAIRS = 1 << 23  # that the search for shells looks at
SAME_DISTANCE = 2e-3  # relative, so that 0.866 and 0.333 will do
NEAREST = "nearest"

Rows = tuple[tuple[float, ...], ...]

BOND_FORM = "[source, target, [offset along each vector], kind], of which the kind may be left out"
BOND_KEYS = {"from": "source", "to": "target", "i": "source", "j": "target", "cell": "offset"}


class Bond(NamedTuple):
    """From site `source` of a cell to site `target` of the cell `offset` away."""

    source: int
    target: int
    offset: tuple[int, ...]
    kind: str = NEAREST

    def reversed(self) -> "Bond":
        return Bond(self.target, self.source, tuple(-step for step in self.offset), self.kind)


def _rows(value: Any) -> Rows:
    demand = "must be a list of rows of finite numbers, all of one length"
    rows = numeric_array(value, demand).astype(float)
    if rows.ndim != 2 or not rows.size or abs(rows).max() > 1e30:
        raise ValueError(demand)
    return tuple(map(tuple, rows.tolist()))


def _bond(given: Any) -> Bond:
    try:
        if isinstance(given, Mapping):
            source, target, offset, kind = Bond(
                **{BOND_KEYS.get(k, str(k)): given[k] for k in given}
            )
        else:
            source, target, *rest = given
            is_nested = not checks.is_number(rest[0])
            kind = rest.pop() if isinstance(rest[-1], str) or (is_nested and rest[1:]) else NEAREST
            (offset,) = rest if is_nested else [rest]
        number = checks.whole(-(10**6), 10**6)
        kind = kind if isinstance(kind, str) else str(number(kind))
        return Bond(number(source), number(target), tuple(map(number, offset)), kind)
    except (TypeError, ValueError, IndexError):
        raise InputError(f"{shown(given)} is no bond. Write {BOND_FORM}.") from None


def _bonds(value: Any) -> tuple[Bond, ...]:
    if not isinstance(value, list | tuple | np.ndarray) or not len(value):
        raise ValueError(f"must be a list of bonds, each as {BOND_FORM}")
    return tuple(map(_bond, value))


class UnitCell(Parameters):
    """A lattice of your own, for the key `lattice`. A model's `size` counts these cells.

    Example:
        >>> lieb = UnitCell(vectors=[[1, 0], [0, 1]], basis=[[0, 0], [0.5, 0], [0, 0.5]])
        >>> len(lieb.bonds), lmc.Ising(lattice=lieb, size=4).sites
        (4, 48)
        >>> bonds = [[0, 0, [1], "leg"], [1, 1, [1], "leg"], [0, 1, [0], "rung"]]
        >>> ladder = UnitCell(vectors=[[1]], basis=[[0, 0], [0, 1]], bonds=bonds)
        >>> lmc.Heisenberg(lattice=ladder, size=8, coupling={"leg": 1, "rung": -2}).sites
        16
    """

    vectors: Annotated[Rows, checked(_rows)] = Field(
        description="a row of Cartesian coordinates for each direction in which the cell repeats"
    )
    basis: Annotated[Any, checked(_rows, optional=True)] = Field(
        None,
        description="each site's place, in fractions of the vectors; further numbers are distances "
        "at right angles to them. By default one site",
    )
    bonds: Annotated[Any, checked(_bonds, optional=True)] = Field(
        None, description=f"each once, as {BOND_FORM}. By default the nearest neighbours"
    )

    @model_validator(mode="after")
    def _makes_sense(self) -> Self:
        vectors, axes = np.array(self.vectors), self.dimension
        lengths = np.linalg.norm(vectors, axis=1, keepdims=True)
        if not lengths.all() or np.linalg.matrix_rank(vectors / lengths, 1e-3) < axes:
            raise ValueError("has vectors that are not linearly independent.")
        self._fill_in(basis=self.basis or ((0.0,) * axes,))
        if axes > MOST_AXES or self.sites > MOST_SITES:
            raise ValueError(f"can have {MOST_AXES} vectors and {MOST_SITES:,} sites at most.")
        if len(self.basis[0]) < axes:
            raise ValueError(
                f"has {axes} vectors, so each site of its basis needs {axes} numbers, and not "
                f"{len(self.basis[0])}."
            )
        gaps = np.array(self.basis)[:, None] - self.basis
        gaps[..., :axes] -= gaps[..., :axes].round()
        for one, other in np.argwhere(np.triu(abs(gaps).max(axis=2) < 1e-6, 1))[:1]:
            raise ValueError(
                f"has the sites {one} and {other} of its basis in one place, but for whole cells. "
                "Places count in fractions of the vectors."
            )
        self._fill_in(bonds=self.bonds or self.shells(1)[0])
        self._check_bonds()
        return self

    def _check_bonds(self) -> None:
        seen: set[Any] = set()
        for bond in self.bonds:
            named = f"has the bond {shown(bond[:3])}"
            for site in {bond.source, bond.target} - set(range(self.sites)):
                raise ValueError(
                    f"{named}, and no site {site}: its basis has the sites 0 to {self.sites - 1}."
                )
            if len(bond.offset) != self.dimension:
                raise ValueError(f"{named}, whose offset needs {self.dimension} numbers.")
            if bond == bond.reversed():
                raise ValueError(f"{named}, which joins a site to itself.")
            if bond in seen:
                raise ValueError(f"{named} twice, if directions are ignored. List each bond once.")
            seen |= {bond, bond.reversed()}

    def table(self) -> dict[str, Any]:
        """Return the values."""
        return {key: to_json(value) for key, value in self}

    @property
    def dimension(self) -> int:
        """The number of vectors."""
        return len(self.vectors)

    @property
    def sites(self) -> int:
        """The number of sites in the basis."""
        return len(self.basis)

    @property
    def kinds(self) -> list[str]:
        """Of its bonds, which a table of couplings names."""
        return list(dict.fromkeys(bond.kind for bond in self.bonds))

    @property
    def _fractions(self) -> Floats:
        return np.array(self.basis)[:, : self.dimension]

    @property
    def _volume(self) -> float:
        vectors = np.array(self.vectors)
        return float(f"{math.sqrt(np.linalg.det(vectors @ vectors.T)):.14g}")

    @property
    def _reciprocal(self) -> Floats:
        """Rows whose product with the vectors is 1 or 0, so without the 2π."""
        return np.asarray(np.linalg.pinv(np.array(self.vectors)).T)

    def _cartesian(self, places: Floats) -> Floats:
        """Take (..., coordinate) places in the form of the basis."""
        along = (places[..., : self.dimension, None] * np.array(self.vectors)).sum(axis=-2)
        return np.concatenate([along, places[..., self.dimension :]], axis=-1)

    def _step(self, bond: Any) -> Floats:
        """Return where a bond leads, in the form of the basis."""
        step = np.subtract(self.basis[bond.target], self.basis[bond.source])
        step[: self.dimension] += bond.offset
        return step

    def shells(self, count: int) -> list[tuple[Bond, ...]]:
        """Return the bonds to the nearest neighbours, to the next nearest, and so on, each once."""
        return _shells(self.model_copy(update={"bonds": None}), count)


@lru_cache(maxsize=32)
def _shells(cell: UnitCell, count: int) -> list[tuple[Bond, ...]]:
    basis, axes = np.array(cell.basis), cell.dimension
    gaps, per_length = basis - basis[:, None], np.linalg.norm(cell._reciprocal, axis=1)
    radius = 1.01 * min(np.linalg.norm(cell.vectors, axis=1).min(), 1 / per_length.max())
    while True:
        reach = (radius * per_length + np.ptp(cell._fractions, axis=0)).astype(int)
        if math.prod(2 * reach + 1.0) * cell.sites**2 > MOST_PAIRS:
            raise InputError(f"{count} shells reach too far in this cell. List its bonds by kind.")
        offsets = np.array(list(product(*(range(n, -n - 1, -1) for n in reach))))
        steps = gaps[:, :, None] + np.pad(offsets, ((0, 0), (0, basis.shape[1] - axes)))
        distances = np.linalg.norm(cell._cartesian(steps), axis=-1)
        near = np.sort(distances[(distances > 0) & (distances <= radius)])
        is_last = np.diff(near, append=radius) > SAME_DISTANCE * near
        if len(edges := near[is_last]) >= count:
            break
        radius *= 1.2
    shells: list[list[Bond]] = [[] for _ in range(count)]
    for source, target, k in np.argwhere(
        (distances > 0) & (distances <= edges[count - 1])
    ).tolist():
        bond = Bond(source, target, tuple(offsets[k].tolist()))
        if source < target or (source == target and bond > bond.reversed()):
            shells[np.searchsorted(edges, distances[source, target, k])].append(bond)
    return list(map(tuple, shells))


def check_cell(value: Any) -> UnitCell:
    if isinstance(value, UnitCell):
        return value
    try:
        return UnitCell(**{str(key): item for key, item in value.items()})
    except ParameterError as error:
        raise InputError(f"the unit cell {error.problem}") from None
