"""The layout of a regular lattice, built row by row and never site by site.

Each axis is cut into strands that no bond stays within: the even and the odd positions, or every
third where bonds reach further, with the ends apart where the ring is open or leaves a remainder. A
patch takes one site of the cell and one strand from each axis, so on an even square lattice a sweep
is the usual checkerboard.

For the bit kernel the lattice is first folded: cut into eight equal tiles that are stacked, so that
a byte holds one site of each. Crossing the edge of a tile leads into the next one, which permutes
the byte's bits. That permutation is a twist.
"""

import math
from functools import cached_property, lru_cache
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from latticemc.arrays import Array, Integers
from latticemc.geometry.lattices import Edge, Lattice
from latticemc.spins.discrete.local.layout import Builder, Bundle, Layout
from latticemc.spins.discrete.models import States
from latticemc.spins.projections import Whereabouts

MOST_DEGREE_OF_BITS = 6


def find_folds(lattice: Lattice) -> tuple[int, ...] | None:
    """Return into how many tiles to cut each axis, if the lattice can be cut into eight."""
    cells = lattice.cells
    if not lattice.is_regular or lattice.degree > MOST_DEGREE_OF_BITS:
        return None
    possible = [
        folds
        for folds in product((8, 4, 2, 1), repeat=len(cells))
        if math.prod(folds) == 8
        and all(
            side % fold == 0 and side > reach * fold
            for side, fold, reach in zip(cells, folds, lattice.reach, strict=True)
        )
    ]

    def drawbacks(folds: tuple[int, ...]) -> tuple[int, int]:
        sides = [side // fold for side, fold in zip(cells, folds, strict=True)]
        return sum(side % 2 for side in sides), -max(sides)

    return min(possible, key=drawbacks, default=None)


@lru_cache(maxsize=16)
def lattice_layout(lattice: Lattice, width: int, folds: tuple[int, ...] | None) -> Layout:
    grid = _Grid(lattice, width, folds or (1,) * len(lattice.cells))
    for patch in grid.patches:
        grid.add(patch)
    return grid.builder.build(
        grid.put,
        grid.take,
        grid.whereabouts,
        lattice.distinct_couplings,
        counts_per_bond=1,
        twists=grid.twist_tables(),
    )


class _Patch(NamedTuple):
    site: int
    """Within the unit cell."""
    strands: tuple[int, ...]


class _Landing(NamedTuple):
    """Where stretches of a strand land after one step along its axis."""

    strand: Integers
    place: Integers
    wrapped: Integers
    length: Integers


class _Grid:
    """Inside, axes are ordered by length, so that rows are as long as they can be."""

    def __init__(self, lattice: Lattice, width: int, folds: tuple[int, ...]) -> None:
        self.lattice = lattice
        sides = [side // fold for side, fold in zip(lattice.cells, folds, strict=True)]
        self.axes = sorted(range(len(sides)), key=sides.__getitem__)
        self.sides = [sides[axis] for axis in self.axes]
        self.folds = tuple(folds[axis] for axis in self.axes)
        self.strands = [_strands(lattice, axis, sides[axis]) for axis in self.axes]
        counts = [len(strands) for strands in self.strands]
        self.patches = sorted(
            (_Patch(site, tuple(rest)) for site, *rest in np.ndindex(lattice.basis, *counts)),
            key=lambda patch: (patch.site, sum(r.start for r in self._ranges(patch)) % 2),
        )
        sizes = [math.prod(map(len, self._ranges(patch))) for patch in self.patches]
        self.builder = Builder(width, np.array(sizes))
        self.starts = np.zeros((lattice.basis, *counts), np.int64)
        for patch, start in zip(self.patches, self.builder.starts, strict=True):
            self.starts[patch.site, *patch.strands] = start
        self.shifts: list[tuple[int, ...]] = [(0,) * len(sides)]

    def add(self, patch: _Patch) -> None:
        lattice = self.lattice
        couplings = lattice.distinct_couplings.tolist()
        counts = [0] * len(couplings)
        for k, edge in enumerate(lattice.directed_edges):
            if edge.source == patch.site:
                kind = couplings.index(edge.coupling)
                counts[kind] += self._add_link(patch, edge, kind, counted=k < len(lattice.edges))
        self.builder.add_patch(Bundle(sum(counts), tuple(counts)))

    def _add_link(self, patch: _Patch, edge: Edge, coupling: int, counted: bool) -> bool:
        steps = [edge.offset[axis] for axis in self.axes]
        last = len(steps) - 1
        landings = [
            self._landing(axis, patch.strands[axis], step, whole_stretches=axis == last)
            for axis, step in enumerate(steps)
        ]
        wraps = (self.lattice.wraps[axis] for axis in self.axes)
        if any(one.wrapped.any() and not can for one, can in zip(landings, wraps, strict=True)):
            return False
        strands, indices, wrapped = (
            np.ix_(*(landing[field] for landing in landings)) for field in range(3)
        )
        within = np.zeros((), np.int64)
        for axis, index in enumerate(indices):
            lengths = np.array([len(strand) for strand in self.strands[axis]])
            within = within * lengths[strands[axis]] + index
        sources = self.starts[edge.target, *strands] + within

        twist_of = np.zeros((2,) * len(steps), np.int64)
        for crossed in np.ndindex(twist_of.shape):
            shift = tuple(
                c * (1 if s > 0 else -1) % fold * bool(s)
                for c, s, fold in zip(crossed, steps, self.folds, strict=True)
            )
            if shift not in self.shifts:
                self.shifts.append(shift)
            twist_of[crossed] = self.shifts.index(shift)
        lengths = np.broadcast_to(landings[-1].length, sources.shape)
        twists = twist_of[wrapped].reshape(1, -1)
        self.builder.add_links(
            sources.reshape(1, -1), lengths.reshape(1, -1), twists, coupling, counted
        )
        return True

    def _landing(self, axis: int, strand: int, step: int, whole_stretches: bool) -> _Landing:
        strands, side = self.strands[axis], self.sides[axis]
        own = strands[strand]
        # Only a strand's ends can land in another strand than the rest of it.
        ends = abs(step)
        is_long = whole_stretches and len(own) > 2 * ends
        cuts = (
            np.r_[0 : ends + 1, len(own) - ends : len(own) + 1]
            if is_long
            else np.arange(len(own) + 1)
        )
        moved = own.start + own.step * cuts[:-1] + step
        position = moved % side
        target, index = np.zeros_like(moved), np.zeros_like(moved)
        for number, other in enumerate(strands):
            along, off = np.divmod(position - other.start, other.step)
            inside = (off == 0) & (along >= 0) & (along < len(other))
            target[inside], index[inside] = number, along[inside]
        return _Landing(target, index, (moved != position).astype(np.int64), np.diff(cuts))

    def twist_tables(self) -> NDArray[np.uint8]:
        """Return, for each twist, what becomes of each low and each high half of a byte."""
        halves = np.concatenate([np.arange(16), np.arange(16) << 4])
        tiles = np.arange(math.prod(self.folds)).reshape(self.folds)
        tables = []
        for shift in self.shifts:
            beyond = np.roll(tiles, np.negative(shift), tuple(range(len(shift)))).ravel()
            tables.append(sum((halves >> source & 1) << bit for bit, source in enumerate(beyond)))
        return np.array(tables, np.uint8)

    def put(self, states: States, lane: States) -> None:
        for stored, tiles in self._views(states, lane):
            stored[...] = tiles[0]
            for bit, tile in enumerate(tiles[1:], 1):
                stored |= tile << bit

    def take(self, lane: States, states: States) -> None:
        for stored, tiles in self._views(states, lane):
            for bit, tile in enumerate(tiles):
                tile[...] = stored >> bit & 1 if len(tiles) > 1 else stored

    def whereabouts(self) -> Whereabouts:
        lane = np.arange(self.builder.starts[-1] + self.builder.sizes[-1]) * self.builder.width
        views = self._views(np.arange(self.lattice.sites), lane)
        sites = [np.column_stack([tile.ravel() for tile in tiles]) for _, tiles in views]
        return Whereabouts(np.concatenate([at.ravel() for at, _ in views]), np.concatenate(sites))

    def _views(self, states: Array, lane: Array) -> list[tuple[Array, list[Array]]]:
        """Pair each patch's bytes with its sites in each tile. Leading axes pass through."""
        lattice, leading, count = self.lattice, lane.shape[:-1], len(self.axes)
        cells = states.reshape(*leading, *lattice.cells, lattice.basis)
        cells = np.moveaxis(cells, [axis - count - 1 for axis in self.axes], range(-count - 1, -1))
        views = []
        for stored, indices in self._indices:
            tiles = [cells[index] for index in indices]
            views.append((lane[..., stored].reshape(tiles[0].shape), tiles))
        return views

    @cached_property
    def _indices(self) -> list[tuple[slice, list[Any]]]:
        def sites(patch: _Patch, tile: tuple[int, ...]) -> Any:
            along = zip(np.multiply(tile, self.sides).tolist(), self._ranges(patch), strict=True)
            return ..., *(slice(c + r.start, c + r.stop, r.step) for c, r in along), patch.site

        patches = zip(self.patches, self.builder.starts, self.builder.sizes, strict=True)
        return [
            (slice(start, start + size), [sites(patch, tile) for tile in np.ndindex(self.folds)])
            for patch, start, size in patches
        ]

    def _ranges(self, patch: _Patch) -> list[range]:
        return [strands[k] for strands, k in zip(self.strands, patch.strands, strict=True)]


def _strands(lattice: Lattice, axis: int, side: int) -> list[range]:
    period = 1 + max(
        (abs(e.offset[axis]) for e in lattice.edges if e.source == e.target), default=0
    )
    first = 0 if lattice.wraps[axis] else min(lattice.reach[axis], side)
    stop = side - side % period if lattice.wraps[axis] else max(side - first, first)
    inner = [range(start, stop, period) for start in range(first, min(first + period, stop))]
    return [
        *(range(k, k + 1) for k in range(first)),
        *inner,
        *(range(k, k + 1) for k in range(stop, side)),
    ]
