"""A finite lattice: so many unit cells, with a coupling on each bond."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product
from typing import NamedTuple

import numpy as np

from latticemc.arrays import Array, Floats, Integers
from latticemc.core.inputs import InputArray
from latticemc.geometry import _sides
from latticemc.geometry.graphs import Graph
from latticemc.geometry.unit_cells import Bond, UnitCell

MOST_INDEXED_SITES = 2**31 - 1
"""Kernels that keep lists of sites number them in 32 bits."""


class Edge(NamedTuple):
    """A bond from site `source` of a cell to site `target` of the cell `offset` away."""

    source: int
    target: int
    offset: tuple[int, ...]
    coupling: float = 1.0

    def reversed(self) -> "Edge":
        return Edge(self.target, self.source, tuple(-step for step in self.offset), self.coupling)


class Pattern(NamedTuple):
    """Signs of the sites in a cell, and their factor from one cell to the next along each axis."""

    in_cell: tuple[int, ...]
    by_axis: tuple[int, ...]


@dataclass(frozen=True)
class Lattice:
    """Sites are numbered as in a C array of `shape`."""

    cell: UnitCell
    cells: tuple[int, ...]
    wraps: tuple[bool, ...]
    edges: tuple[Edge, ...]

    def __hash__(self) -> int:
        return hash((self.cells, self.wraps, len(self.edges)))

    @property
    def periodic(self) -> bool:
        return all(self.wraps)

    @cached_property
    def directed_edges(self) -> tuple[Edge, ...]:
        """Every bond from its source, and then every bond from its target."""
        return (*self.edges, *(edge.reversed() for edge in self.edges))

    @property
    def basis(self) -> int:
        return self.cell.sites

    @cached_property
    def shape(self) -> tuple[int, ...]:
        return self.cells + (self.basis,) * (self.basis > 1)

    @cached_property
    def sites(self) -> int:
        return math.prod(self.shape)

    @cached_property
    def degrees(self) -> Integers:
        """The neighbours of each site of the cell, away from an open boundary."""
        return np.bincount([edge.source for edge in self.directed_edges], minlength=self.basis)

    @cached_property
    def degree(self) -> int:
        return int(self.degrees.max())

    @cached_property
    def is_regular(self) -> bool:
        """Whether all sites have equally many bonds, and all bonds one coupling."""
        return self.periodic and not np.ptp(self.degrees) and len(self.distinct_couplings) == 1

    @cached_property
    def reach(self) -> tuple[int, ...]:
        """The most cells that a bond crosses along each axis."""
        return tuple(np.abs([edge.offset for edge in self.edges]).max(axis=0).tolist())

    @cached_property
    def copies(self) -> list[int]:
        """How many bonds each edge stands for."""
        return [
            math.prod(
                side if wraps else max(0, side - abs(step))
                for side, wraps, step in zip(self.cells, self.wraps, edge.offset, strict=True)
            )
            for edge in self.edges
        ]

    @cached_property
    def total_coupling(self) -> float:
        return sum(n * edge.coupling for n, edge in zip(self.copies, self.edges, strict=True))

    @cached_property
    def distinct_couplings(self) -> Floats:
        return np.array(sorted({edge.coupling for edge in self.edges}))

    @property
    def couplings(self) -> Floats:
        """Of the rows of `pairs`."""
        return np.repeat([edge.coupling for edge in self.edges], self.copies)

    def pairs(self) -> Integers:
        """Return the two sites of every bond: by edge of the cell, and then by cell."""
        return np.concatenate([np.column_stack(self.ends(edge)) for edge in self.edges])

    def ends(self, edge: Edge) -> tuple[Integers, Integers]:
        """Return the sources and the targets of an edge's bonds."""
        here = there = np.zeros((), np.int64)
        for side, wraps, step in zip(self.cells, self.wraps, edge.offset, strict=True):
            along = np.arange(side) if wraps else np.arange(max(0, -step), side - max(0, step))
            here = np.add.outer(here * side, along)
            there = np.add.outer(there * side, (along + step) % side)
        return here.ravel() * self.basis + edge.source, there.ravel() * self.basis + edge.target

    def as_graph(self) -> Graph:
        last = self.sites - 1  # a field of zero keeps that site in the graph
        rows = np.column_stack([self.pairs(), self.couplings])
        return Graph(InputArray(np.vstack([rows, [last, last, 0]])))

    def places(self) -> Floats:
        """Return (site, coordinate) places in the form of the cell's basis."""
        basis, axes = np.array(self.cell.basis), len(self.cells)
        corners = np.indices(self.cells).reshape(axes, -1).T
        corners = np.pad(corners, ((0, 0), (0, basis.shape[1] - axes)))
        return np.asarray(corners[:, None] + basis).reshape(self.sites, -1)

    def satisfying_pattern(self, strength: float) -> Pattern | None:
        """Return signs that satisfy every bond, if its coupling is multiplied by `strength`."""
        edges = [edge for edge, n in zip(self.edges, self.copies, strict=True) if n]
        ends = np.array([edge[:2] for edge in edges], np.int64).reshape(-1, 2)
        offsets = np.array([edge.offset for edge in edges]).reshape(-1, len(self.cells))
        opposed = np.array([strength * edge.coupling < 0 for edge in edges])
        sides = zip(self.cells, self.wraps, strict=True)
        for flips in product(*(range(1 if wraps and side % 2 else 2) for side, wraps in sides)):
            unlike = ((offsets * flips).sum(axis=1) + opposed).astype(np.uint8) % 2
            is_own = ends[:, 0] == ends[:, 1]
            if unlike[is_own].any():
                continue
            if (signs := _sides.sides(ends[~is_own], unlike[~is_own], self.basis)) is not None:
                return Pattern(tuple(signs.tolist()), tuple(1 - 2 * flip for flip in flips))
        return None

    @cached_property
    def sublattices(self) -> Pattern | None:
        """Two that the cell's own bonds, or else the shortest, lead between."""

        def across(bonds: tuple[Bond, ...]) -> Pattern | None:
            edges = tuple(Edge(*bond[:3]) for bond in bonds)
            return replace(self, edges=edges).satisfying_pattern(-1)

        return across(self.cell.bonds) or across(self.cell.shells(1)[0])

    def signs(self, pattern: Pattern) -> Array:
        """Return +1 or −1 for each site."""
        signs = np.empty((*self.cells, self.basis), np.int8)
        signs[...] = pattern.in_cell
        for axis, factor in enumerate(pattern.by_axis):
            np.moveaxis(signs, axis, 0)[1::2] *= factor
        return signs.reshape(self.shape)
