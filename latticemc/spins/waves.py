"""Order at a wave vector: the smallest, for the correlation length, and those that a user names."""

import math
from collections.abc import Mapping
from functools import lru_cache
from typing import Any

import numpy as np

from latticemc.analysis.estimates import Estimate
from latticemc.analysis.resampling import jackknife
from latticemc.analysis.samples import Samples
from latticemc.arrays import Floats
from latticemc.core.declaration import OrderParameter
from latticemc.core.inputs import numeric_array
from latticemc.core.parameters import FrozenTable
from latticemc.geometry.lattices import Lattice

DEMAND = (
    "must name wave vectors in units of the reciprocal vectors, as in { stripe = [0.5, 0] }, or "
    "lists of them"
)


@lru_cache(maxsize=16)
def longest_axes(lattice: Lattice) -> list[int]:
    """Return the periodic axes that have the smallest wave vector."""
    sides = np.array(lattice.cells)
    waves = np.where(lattice.wraps, _wave_numbers(lattice) / sides, np.inf)
    are_least = (waves < 1.002 * waves.min()) & (sides == sides[waves.argmin()])
    return np.flatnonzero(are_least).tolist()


def _wave_numbers(lattice: Lattice) -> Floats:
    return np.linalg.norm(lattice.cell._reciprocal, axis=1).round(14)


def smallest(lattice: Lattice) -> Floats:
    return (np.eye(len(lattice.cells)) / lattice.cells)[longest_axes(lattice)]


def turns(lattice: Lattice, wave_vector: Any) -> Floats:
    """Return k·r/2π of each site."""
    found = np.zeros(())
    for side, k in zip(lattice.cells, wave_vector, strict=True):
        found = np.add.outer(found, k * np.arange(side))
    return np.add.outer(found, (lattice.cell._fractions * wave_vector).sum(axis=1)).ravel()


def correlation_length(square: Samples, structure: Samples, lattice: Lattice) -> Estimate:
    """Estimate the second-moment length, in the cell's unit. S(0) is N times `square`."""
    axis = longest_axes(lattice)[0]
    wave_number = _wave_numbers(lattice)[axis] * 2 * math.sin(math.pi / lattice.cells[axis])
    return jackknife(
        lambda m2, s: np.sqrt(lattice.sites * m2 / s - 1) / wave_number,
        square,
        structure,
        vectorized=True,
    )


def check_wave_vectors(value: Any) -> FrozenTable:
    """Each name gets a list of them, whose squared amplitudes add up."""
    found = FrozenTable()
    for name, given in (value if isinstance(value, Mapping) else {"wave": value}).items():
        rows = np.atleast_2d(numeric_array(given, DEMAND)).astype(float)
        if rows.ndim > 2 or not rows.size or not (isinstance(name, str) and name.isidentifier()):
            raise ValueError(DEMAND)
        found[name] = tuple(map(tuple, rows.tolist()))
    return found


def fitted(name: str, rows: Any, lattice: Lattice) -> tuple[tuple[float, ...], ...]:
    """Return wave vectors that are rounded to those of the lattice, as 0.333 is to a third."""
    if len(rows[0]) != len(lattice.cells):
        raise ValueError(f'wave_vectors has "{name}", which needs {len(lattice.cells)} numbers.')
    waves = np.multiply(rows, lattice.cells)
    slack = np.minimum(1e-3 * np.array(lattice.cells), 0.1)
    for row, axis in np.argwhere((abs(waves - waves.round()) > slack) & lattice.wraps)[:1]:
        raise ValueError(
            f'wave_vectors has "{name}", whose {rows[row][axis]:g} does not fit a periodic side of '
            f"{lattice.cells[axis]}. It must be a multiple of 1/{lattice.cells[axis]}."
        )
    return tuple(map(tuple, np.where(lattice.wraps, waves.round() / lattice.cells, rows).tolist()))


def order_parameter(name: str) -> OrderParameter:
    return OrderParameter(f"{name}_m2", f"{name}_binder", f"{name}_susceptibility")
