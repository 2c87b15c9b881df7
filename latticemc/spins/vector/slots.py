"""Building the arrays of slots.h for a model."""

from __future__ import annotations

from collections.abc import Iterator
from functools import lru_cache
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from latticemc.arrays import Array, Floats, Integers
from latticemc.geometry._colouring import colour
from latticemc.geometry.disorder import DrawnGraph
from latticemc.geometry.graphs import Graph, distinct
from latticemc.geometry.lattices import Edge, Lattice
from latticemc.geometry.plaquettes import Loop, plaquettes
from latticemc.spins.projections import Whereabouts
from latticemc.spins.simulation import aligned_zeros
from latticemc.spins.vector import twists
from latticemc.spins.vector.seating import LANES, Seating, best_seating, seats_of

if TYPE_CHECKING:
    from latticemc.spins.vector.models import VectorModel

BATCH = 16  # as in sweeps.h
SCATTERED = -1
SOURCE, INDICES, COUPLING, OWN = range(4)


class Bonds(NamedTuple):
    """A set in which no site sets out twice."""

    sites: Integers
    others: Integers
    couplings: Floats


class _Rows:
    """A table of rows with a number for each lane, in which equal rows are mostly kept once."""

    def __init__(self, dtype: type) -> None:
        self._parts: list[Array] = [np.zeros((1, LANES), dtype)]
        self._count = 1

    def add(self, rows: Array) -> Integers:
        rows = np.ascontiguousarray(rows, self._parts[0].dtype)
        _, firsts, numbers = np.unique(rows.view("V64").ravel(), True, True)
        self._parts.append(rows[firsts])
        self._count += len(firsts)
        return np.asarray(numbers + self._count - len(firsts))

    def table(self) -> Array:
        table = aligned_zeros(self._count, 4 * LANES).view(self._parts[0].dtype)
        return np.concatenate(self._parts, out=table)


def base_of(model: VectorModel) -> Lattice | Graph:
    """A realization keeps the seating of the lattice that it was drawn on."""
    geometry = model.geometry
    is_drawn = isinstance(geometry, DrawnGraph) and isinstance(geometry.origin, Lattice)
    return geometry.origin if is_drawn else geometry  # type: ignore[union-attr]


def layout_of(model: VectorModel, chains: int) -> SlotLayout:
    plain = model.model_copy(update={"temperature": None, "start": None})
    return _layout(plain, best_seating(base_of(model), chains))


class SlotLayout:
    """Couplings, fields and `anisotropy` count in `unit`, so that floats hold them."""

    def __init__(self, model: VectorModel, seating: Seating) -> None:
        base, self.width = base_of(model), seating.width
        self.sites, self.components, self._axes = model.sites, model.components, model._axes
        self._slot, self._seat = seats_of(base, seating)
        self._count, self._seats = int(self._slot.max()) + 1, LANES // self.width
        self.size = 4 * LANES * self.components * self._count
        self.places = (self._slot * LANES * self.components + self._seat * self.width).astype("i4")
        self.unit = model._largest_term() or 1.0
        self.anisotropy = model.anisotropy / self.unit
        self._indices, self._rows = _Rows(np.int32), _Rows(np.float32)
        once = list(_each_bond_once(model, base))
        is_whole = (
            isinstance(model.geometry, Lattice) and model.geometry.is_regular and seating.folds
        )
        self.common = model.strength / self.unit if is_whole else 0.0
        self._plan_sweep(model, once if isinstance(base, Lattice) else None)
        self.bonds, self.bond_ends = _joined([self._links(bonds) for bonds in once])
        self.twists, self.per_twist = twists.displacements(model, len(once))
        self.about_all_axes = self.components == 3 and not (model.has_field or model.anisotropy)
        self._plan_loops(base if model._counts_vortices() else None)
        self.indices, self.rows = self._indices.table(), self._rows.table()

    def whereabouts(self) -> Whereabouts:
        return Whereabouts(
            self.places, np.arange(self.sites)[:, None], [LANES * c for c in self._axes]
        )

    def _plan_sweep(self, model: VectorModel, once: list[Bonds] | None) -> None:
        if once is None:
            sets = list(_by_rank(model, base_of(model), both_ways=True))
        else:
            sets = [*once, *(Bonds(b.others, b.sites, b.couplings) for b in once)]
        links, _ = _joined([self._links(bonds) for bonds in sets])
        links = links[np.argsort(links[:, OWN], kind="stable")]
        counts = np.bincount(links[:, OWN], minlength=self._count)
        colours = self._colours(sets)
        order, sizes = np.argsort(colours, kind="stable"), np.bincount(colours)
        occupied = np.ones(self.sites) if model._occupied is None else model._occupied
        self.present = int(occupied.sum())
        rows = [self._by_lane(model.total_field / self.unit), self._by_lane(occupied)]
        visits = [np.arange(self._count), counts.cumsum() - counts, counts, *rows]
        self.visits, self.links = np.column_stack(visits).astype(np.int32)[order], links
        ends = zip(sizes.cumsum(), sizes, strict=True)
        batches = [np.r_[end - size + BATCH : end : BATCH, end] for end, size in ends]
        self.batches = np.concatenate(batches).astype(np.int32)

    def _colours(self, sets: list[Bonds]) -> Integers:
        keys = [np.empty(0, np.int64)]
        keys += [distinct(self._slot[b.sites] * self._count + self._slot[b.others]) for b in sets]
        owners, others = np.divmod(distinct(np.concatenate(keys)), self._count)
        return colour(np.searchsorted(owners, np.arange(self._count + 1)), others)

    def _plan_loops(self, lattice: Lattice | Graph | None) -> None:
        sets, sizes = [], []
        for loop in plaquettes(lattice.cell) if isinstance(lattice, Lattice) else ():
            corners = [self._links(bonds) for bonds in _corners(lattice, loop)]  # type: ignore[arg-type]
            sets += corners
            sizes.append((len(corners[0]), len(corners)))
        self.corners, self.loops = _joined(sets)[0], np.array(sizes, np.int64).reshape(-1, 2)

    def _by_lane(self, values: Floats | float) -> Integers:
        rows = np.zeros((self._count, self._seats), np.float32)
        rows[self._slot, self._seat] = values
        return self._rows.add(rows.repeat(self.width, axis=1))

    def _links(self, bonds: Bonds) -> Array:
        """Return a `Link` for each slot that has one of these bonds."""
        slots, seats = self._slot[bonds.sites], self._seat[bonds.sites]
        is_used = np.bincount(slots, minlength=self._count) > 0
        own, row = np.flatnonzero(is_used), (is_used.cumsum() - 1)[slots]
        couplings = np.zeros((len(own), self._seats), np.float32)
        couplings[row, seats] = bonds.couplings
        # A seat without a neighbour looks at the same seat of a slot that another leads to.
        sources, taken = np.full((2, len(own), self._seats), -1, np.int32)
        taken[:] = np.arange(self._seats)
        sources[row, seats], taken[row, seats] = self._slot[bonds.others], self._seat[bonds.others]
        source = sources.max(axis=1)
        sources = np.where(sources < 0, source[:, None], sources)
        is_scattered = (sources != source[:, None]).any(axis=1)
        is_mixed = is_scattered | (taken != np.arange(self._seats)).any(axis=1)
        firsts = (is_scattered[:, None] * sources * LANES * self.components + taken * self.width)[
            is_mixed
        ]
        links = np.zeros((len(own), 4), np.int32)
        links[:, SOURCE], links[:, OWN] = np.where(is_scattered, SCATTERED, source), own
        lanes = (firsts[..., None] + np.arange(self.width)).reshape(-1, LANES)
        links[is_mixed, INDICES] = self._indices.add(lanes)
        links[:, COUPLING] = self._rows.add(couplings.repeat(self.width, axis=1))
        return links


_layout = lru_cache(maxsize=4)(SlotLayout)


def _joined(sets: list[Array]) -> tuple[Array, Integers]:
    ends = np.cumsum([len(links) for links in sets], dtype=np.int64)
    return np.concatenate([np.zeros((0, 4), np.int32), *sets]), ends


def _each_bond_once(model: VectorModel, base: Lattice | Graph) -> Iterator[Bonds]:
    if isinstance(base, Graph):
        yield from _by_rank(model, base, both_ways=False)
        return
    couplings = getattr(model.geometry, "drawn", None)
    couplings = model.strength * (base.couplings if couplings is None else couplings)
    parts = np.split(couplings / (model._largest_term() or 1), np.cumsum(base.copies)[:-1])
    for edge, own in zip(base.edges, parts, strict=True):
        yield Bonds(*base.ends(edge), own)


def _by_rank(model: VectorModel, graph: Lattice | Graph, both_ways: bool) -> Iterator[Bonds]:
    """Yield each site's first link, then its second, and so on."""
    pairs, couplings = (
        graph.pairs(),
        model.strength * graph.couplings / (model._largest_term() or 1),
    )
    if both_ways:
        pairs, couplings = np.concatenate([pairs, pairs[:, ::-1]]), np.tile(couplings, 2)
    order = np.lexsort(pairs.T[::-1])
    ranks = np.arange(len(order)) - np.searchsorted(pairs[order, 0], pairs[order, 0])
    order = order[np.argsort(ranks, kind="stable")]
    for chosen in np.split(order, np.bincount(ranks).cumsum())[:-1]:
        yield Bonds(pairs[chosen, 0], pairs[chosen, 1], couplings[chosen])


def _corners(lattice: Lattice, loop: Loop) -> list[Bonds]:
    """Lead from the first corner of each whole copy of a loop to each of its corners."""
    others = np.full((len(loop), lattice.sites), -1)
    for row, (offset, site) in zip(others, loop, strict=True):
        sites, ends = lattice.ends(Edge(loop[0][1], site, offset))
        row[sites] = ends
    whole = np.flatnonzero((others >= 0).all(axis=0))
    return [Bonds(whole, row[whole], np.ones(len(whole))) for row in others]
