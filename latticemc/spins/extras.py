"""The series that a model records only on request, and what they ask of the model."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from latticemc.arrays import Array
from latticemc.core import checks
from latticemc.core.declaration import Observable
from latticemc.core.model import Derived
from latticemc.geometry.all_pairs import Geometry
from latticemc.geometry.disorder import DrawnGraph
from latticemc.geometry.graphs import Graph
from latticemc.geometry.lattices import Lattice
from latticemc.spins import overlaps, staggered, waves

STRUCTURE_FACTOR = "structure_factor"
TIME_CORRELATION = "time_correlation"
NAMES = (staggered.SERIES, STRUCTURE_FACTOR, *overlaps.SERIES, "configurations", TIME_CORRELATION)
SERIES = set(NAMES[:-2])
DECLARED = {"correlation_length": Observable(size_power=1), **overlaps.DECLARED}


def check_names(value: Any) -> tuple[str, ...]:
    if isinstance(value, list | tuple) and all(isinstance(name, str) for name in value):
        wanted = {checks.canonical(name).replace("-", "_") for name in value}
        if wanted & set(overlaps.SERIES):
            wanted.add(overlaps.OVERLAP)
        if wanted <= set(NAMES):
            return tuple(name for name in NAMES if name in wanted)
    raise ValueError(f"must be a list with any of {', '.join(NAMES)}")


def with_glass_series(names: Sequence[str], geometry: Geometry, is_binary: bool) -> tuple[str, ...]:
    """Add what else two replicas give, as a model with disorder does unasked."""
    if overlaps.OVERLAP not in names or not is_binary:
        return tuple(names)
    return check_names([*names, *overlaps.SERIES[: 3 if periodic_lattice(geometry) else 2]])


def check_model(
    names: Sequence[str], geometry: Geometry, is_binary: bool, is_like_or_unlike: bool
) -> None:
    if staggered.SERIES in names:
        lattice = lattice_of(geometry)
        if not (lattice.sublattices if lattice else sublattices(geometry) is not None):
            raise ValueError(
                "record has staggered_magnetization, but these sites do not split into two "
                "sublattices. A periodic side must be even, and a loop of bonds too."
            )
    for name in (STRUCTURE_FACTOR, overlaps.STRUCTURE_FACTOR):
        if name in names and not periodic_lattice(geometry):
            raise ValueError(f"record has {name}, which needs a periodic lattice.")
    if overlaps.OVERLAP in names and not is_like_or_unlike:
        raise ValueError("record has overlap, which is for Ising and Potts spins.")
    for name in overlaps.SERIES[1:]:
        if name in names and (not is_binary or not isinstance(geometry, Lattice | Graph)):
            raise ValueError(f"record has {name}, which needs two states and a list of bonds.")


def derived(names: Sequence[str], geometry: Geometry, has_field: bool) -> dict[str, Derived]:
    found: dict[str, Derived] = {}
    lattice = periodic_lattice(geometry)
    if lattice and STRUCTURE_FACTOR in names and not has_field:  # which would put N⟨m⟩² into S(0)
        found["correlation_length"] = lambda r: waves.correlation_length(
            r["m2"], r[STRUCTURE_FACTOR], lattice
        )
    return found | overlaps.derived(names, geometry.sites, lattice, has_field)


def sublattices(geometry: Geometry) -> Array | None:
    """Return +1 or −1 for each site."""
    if isinstance(geometry, DrawnGraph):
        signs = sublattices(geometry.origin)
        return None if signs is None else signs.ravel()
    if isinstance(geometry, Graph):
        return geometry.sides(np.ones(len(geometry.couplings), bool))
    lattice = geometry if isinstance(geometry, Lattice) else geometry.lattice
    return lattice.signs(lattice.sublattices) if lattice.sublattices else None


def lattice_of(geometry: Geometry) -> Lattice | None:
    if isinstance(geometry, Graph):
        return lattice_of(geometry.origin) if isinstance(geometry, DrawnGraph) else None
    return geometry if isinstance(geometry, Lattice) else geometry.lattice


def periodic_lattice(geometry: Geometry) -> Lattice | None:
    lattice = lattice_of(geometry)
    return lattice if lattice and any(lattice.wraps) else None
