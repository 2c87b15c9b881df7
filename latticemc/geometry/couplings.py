"""The key `coupling`: one number, one for each shell of neighbours, or for each kind of bond."""

from collections.abc import Mapping
from functools import lru_cache
from typing import Any

import numpy as np

from latticemc.core import checks
from latticemc.core.parameters import FrozenTable, suggestion
from latticemc.geometry.lattices import Edge, Lattice
from latticemc.geometry.unit_cells import UnitCell

MOST_SHELLS = 64

Coupling = float | tuple[float, ...] | FrozenTable


def check_coupling(value: Any) -> Coupling:
    demand = (
        f"must be a finite number, a list of up to {MOST_SHELLS} by shell of neighbours, or a "
        "table of them by kind of bond"
    )
    try:
        if isinstance(value, Mapping) and value:
            return FrozenTable({str(kind): checks.finite(value[kind]) for kind in value})
        if isinstance(value, list | tuple | np.ndarray) and 0 < len(value) <= MOST_SHELLS:
            return tuple(map(checks.finite, value))
        return checks.finite(value)
    except (ValueError, TypeError):
        raise ValueError(demand) from None


def strength_of(coupling: Coupling) -> float:
    """Return the factor that a geometry's own couplings leave out. Like bonds then all have 1."""
    if isinstance(coupling, float):
        return coupling
    values = [coupling[k] for k in sorted(coupling)] if isinstance(coupling, dict) else coupling
    return next(filter(None, values), 0.0)


@lru_cache(maxsize=64)
def coupled(
    cell: UnitCell, cells: tuple[int, ...], wraps: tuple[bool, ...], coupling: Coupling
) -> Lattice:
    """Return the lattice with its bonds, or raise ValueError with words on the model."""
    if isinstance(coupling, tuple):
        shells = zip(cell.shells(len(coupling)), coupling, strict=True)
        found = [(bond, j, k) for k, (shell, j) in enumerate(shells, 1) for bond in shell]
    elif isinstance(coupling, dict):
        for kind in sorted(coupling.keys() - cell.kinds)[:1]:
            hint = suggestion(kind, cell.kinds)
            raise ValueError(f'coupling has "{kind}", which is no kind of bond here. {hint}')
        for kind in [kind for kind in cell.kinds if kind not in coupling][:1]:
            raise ValueError(f'coupling lacks the kind of bond "{kind}". Give it, even as 0.')
        found = [(bond, coupling[bond.kind], 0) for bond in cell.bonds]
    else:
        found = [(bond, coupling, 0) for bond in cell.bonds]
    if strength := strength_of(coupling):
        found = [(bond, j, shell) for bond, j, shell in found if j]
    _check_fit(cell, found, np.where(wraps, cells, np.inf))
    edges = (Edge(*bond[:3], j / strength if strength else 1.0) for bond, j, _ in found)
    return Lattice(cell, cells, wraps, tuple(edges))


def _check_fit(cell: UnitCell, found: list[tuple[Any, float, int]], sides: np.ndarray) -> None:
    """A bond may reach half way round. It is then doubled, as on a side of 2."""
    spans = np.array([abs(cell._step(bond)[: cell.dimension]) for bond, _, _ in found])
    needed = np.ceil(2 * spans - 1e-3).astype(int)
    for k, axis in np.argwhere(needed > sides)[:1]:
        bond, _, shell = found[k]
        what = (
            f"shell {shell} of coupling" if shell else f"the bond {[*bond[:2], list(bond.offset)]}"
        )
        raise ValueError(
            f"size must be at least {needed[:, axis].max()} along a periodic side of "
            f"{sides[axis]:.0f}, or {what} would reach more than half way round."
        )
