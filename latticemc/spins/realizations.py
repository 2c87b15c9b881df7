"""The realizations of a spin model with disorder."""

from __future__ import annotations

from copy import copy
from functools import cached_property, lru_cache
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from latticemc.arrays import Array, Floats, Integers
from latticemc.core.inputs import InputArray
from latticemc.geometry.disorder import DrawnGraph
from latticemc.geometry.graphs import Graph
from latticemc.geometry.lattices import Lattice
from latticemc.readers.bonds import Bonds

if TYPE_CHECKING:
    from latticemc.spins.short_range import ShortRangeModel


class DrawnBonds(Bonds):
    def __init__(
        self, values: Floats, origin: Lattice | Graph, occupied: Array | None, drawn: Floats
    ) -> None:
        super().__init__(values)
        self.origin, self.occupied, self.drawn = origin, occupied, drawn

    @cached_property
    def graph(self) -> Graph:
        bonds = copy(self)  # a cycle would keep each finished realization in memory
        return DrawnGraph(bonds, origin=self.origin, occupied=self.occupied, drawn=self.drawn)


class Terms(NamedTuple):
    """J of each of the geometry's pairs, h of each site, and which sites have a spin."""

    couplings: Floats
    fields: Floats
    occupied: Array | None


def terms(model: ShortRangeModel, number: int, pairs: Integers) -> Terms:
    """Return those of a realization, or without disorder the model's own."""
    geometry, sites = model.geometry, model.sites
    couplings = model.strength * geometry.couplings
    if model.disorder is None:
        occupied = geometry.occupied if isinstance(geometry, DrawnGraph) else None
        return Terms(couplings, model.total_field * np.ones(sites), occupied)
    drawn = model.disorder._draw(number, pairs, sites)
    return Terms(couplings * drawn.couplings, model.total_field * drawn.fields, drawn.occupied)


@lru_cache(maxsize=1)  # the first realization stands for all in every check
def _drawn(model: ShortRangeModel, number: int) -> tuple[DrawnBonds, InputArray | float]:
    pairs, last = model.geometry.pairs(), model.sites - 1
    couplings, fields, occupied = terms(model, number, pairs)
    rows = np.empty((len(pairs), 3))
    rows[:, :2], rows[:, 2] = pairs, couplings
    rows = rows if couplings.all() else rows[couplings != 0]
    if max(rows[:, 0].max(initial=-1), rows[:, 1].max(initial=-1)) < last:
        rows = np.vstack([rows, [last, last, 0]])  # a field of zero keeps that site in the graph
    field = InputArray(fields) if np.ptp(fields) else float(fields[0])
    return DrawnBonds(rows, model.geometry, occupied, couplings), field


def realization(model: ShortRangeModel, number: int) -> ShortRangeModel:
    """Return a model whose `bonds` and `field` are the values drawn."""
    bonds, field = _drawn(model.model_copy(update={"temperature": None}), number)
    start, within = model.start, model._spin_shape[len(model.geometry.shape) :]
    keys: dict[str, Any] = dict.fromkeys(["size", "lattice", "boundary", "disorder"])
    return model.replace(
        **keys,
        bonds=bonds,
        coupling=1.0,
        field=field,
        start=InputArray(start.values.reshape(model.sites, *within))
        if isinstance(start, InputArray)
        else start,
    )
