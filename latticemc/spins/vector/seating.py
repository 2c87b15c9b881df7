"""Which sites and chains share a slot of 16 lanes. slots.h has the picture.

The choice shapes the random streams, so it depends on the model and the number of chains alone.
"""

import math
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from latticemc.arrays import Integers
from latticemc.geometry._colouring import colour
from latticemc.geometry.graphs import Graph
from latticemc.geometry.lattices import Lattice

LANES = 16
WIDTHS = (1, 2, 4, 8, 16)
GATHERING = 0.3  # the speed of links that gather their lanes, over that of the others
MOST_FLOATS = 2**31 - 1


class Seating(NamedTuple):
    width: int
    """The chains of a group."""
    folds: tuple[int, ...] | None
    """Into how many tiles each axis is cut, if the lattice is."""
    speed: float


@lru_cache(maxsize=32)
def best_seating(geometry: Lattice | Graph, chains: int) -> Seating:
    """Of equals, narrow groups stay in the cache, and can be spread over more cores."""
    found = []
    for width in WIDTHS:
        if width > 1 and 4 * geometry.sites * width > MOST_FLOATS:
            break
        filled, seats = chains / (chains + -chains % width), LANES // width
        if isinstance(geometry, Lattice):
            folds = max(_foldings(geometry, 0, seats), key=lambda f: _merit(geometry, f))
            found.append(Seating(width, folds, filled * math.prod(folds) / seats))
        sites_in_colour = min(1, geometry.sites / (geometry.degree + 1) / seats)
        found.append(
            Seating(width, None, filled * sites_in_colour * (GATHERING if seats > 1 else 1))
        )
    return max(found, key=lambda seating: seating.speed)


def _foldings(lattice: Lattice, axis: int, seats: int) -> Iterator[tuple[int, ...]]:
    if axis == len(lattice.cells):
        yield ()
        return
    side = lattice.cells[axis]
    for fold in range(1, seats + 1):
        if fold == 1 or (side % fold == 0 and side > fold * lattice.reach[axis]):
            yield from ((fold, *rest) for rest in _foldings(lattice, axis + 1, seats // fold))


def _merit(lattice: Lattice, folds: tuple[int, ...]) -> tuple[int, float]:
    edges = sum(fold / side for fold, side in zip(folds, lattice.cells, strict=True) if fold > 1)
    return math.prod(folds), -edges


def seats_of(geometry: Lattice | Graph, seating: Seating) -> tuple[Integers, Integers]:
    """Return each site's slot, and its place there."""
    if isinstance(geometry, Lattice) and seating.folds:
        slots = seats = np.zeros((), np.int64)
        for side, fold in zip(geometry.cells, seating.folds, strict=True):
            tile, within = np.divmod(np.arange(side), side // fold)
            slots = np.add.outer(slots * (side // fold), within)
            seats = np.add.outer(seats * fold, tile)
        basis = geometry.basis
        return np.add.outer(slots * basis, np.arange(basis)).ravel(), seats.ravel().repeat(basis)
    adjacency = (geometry.as_graph() if isinstance(geometry, Lattice) else geometry).adjacency
    colours, per_slot = colour(adjacency.first, adjacency.neighbours), LANES // seating.width
    # Sites of a slot should have links of the same kinds.
    alike = np.diff(adjacency.first)
    if isinstance(geometry, Lattice):
        alike = np.arange(geometry.sites) % geometry.basis
    order, counts = np.lexsort([alike, colours]), np.bincount(colours)
    gaps = np.r_[0, (-counts % per_slot).cumsum()]
    places = np.empty(geometry.sites, np.int64)
    places[order] = np.arange(geometry.sites) + gaps[colours[order]]
    return np.divmod(places, per_slot)
