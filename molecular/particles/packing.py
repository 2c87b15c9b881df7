"""Positions without overlaps, from which to start."""

import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from latticemc.arrays import Floats, ceil_div


class Grid(NamedTuple):
    """A grid in a box. If staggered, only every second site is used, as on a chessboard.

    That makes the densest packings: triangular in two dimensions, and face-centred in three.
    """

    sides: tuple[float, ...]
    counts: tuple[int, ...]
    staggered: bool

    @property
    def spacing(self) -> float:
        shortest, second = sorted(np.divide(self.sides, self.counts).tolist())[:2]
        return min(2 * shortest, math.hypot(shortest, second)) if self.staggered else shortest

    def sites(self, count: int) -> Floats:
        """Return `count` sites, with the vacancies spread evenly."""
        cells = np.indices(self.counts).reshape(len(self.counts), -1).T
        cells = cells[cells.sum(axis=1) % 2 == 0] if self.staggered else cells
        chosen = cells[np.arange(count) * len(cells) // count]
        return np.multiply(self.sides, (chosen + 0.5) / self.counts)


def best_grid(particles: int, sides: tuple[float, ...], enough: float) -> Grid:
    """Return a plain grid if its spacing is `enough`, or else the one with the widest spacing."""
    return max(
        _grids(particles, sides),
        key=lambda grid: (min(grid.spacing, enough), not grid.staggered, grid.spacing),
    )


def _grids(particles: int, sides: tuple[float, ...]) -> Iterator[Grid]:
    for staggered in (False, True):
        step = 1 + staggered  # a chessboard needs even sides to close round the box
        sites = step * particles
        shares = (side / math.prod(sides) ** (1 / len(sides)) for side in sides[:-1])
        counts = [math.ceil(share * sites ** (1 / len(sides)) - 1e-9) for share in shares]
        lengths = [range(step * max(1, n // (2 * step)), n + 2 * step, step) for n in counts]
        for first in itertools.product(*lengths):
            last = step * ceil_div(sites, step * math.prod(first))
            yield Grid(sides, (*first, last), staggered)


def separations(first: Floats, second: Floats, box: Floats) -> Floats:
    """Return first − second, by the nearest image."""
    apart = first - second
    return apart - box * np.round(apart / box)


def with_bond(positions: Floats, box: Floats, longest: float, rest: float) -> Floats:
    """Make particle 1 the nearest to particle 0, and draw it in to `rest` if it is too far."""
    apart = separations(positions[1:], positions[0], box)
    distances = np.linalg.norm(apart, axis=1)
    nearest = int(distances.round(9).argmin())
    positions = positions.copy()
    positions[1 + nearest] = positions[1]
    positions[1] = positions[0] + apart[nearest] * (
        rest / distances[nearest] if distances[nearest] > longest else 1
    )
    return positions


def pair_within(
    positions: Floats, box: Floats, distance: float, skip_bond: bool
) -> tuple[int, int] | None:
    """Return two particles that are closer than `distance`, if there are any."""
    from scipy.spatial import KDTree

    inside = positions % box % box  # once leaves a tiny negative number at the box's edge
    _, near = KDTree(inside, boxsize=box).query(inside, k=3, distance_upper_bound=distance)
    own = np.arange(len(inside))[:, None]
    clash = (near < len(inside)) & (near != own) & ~(skip_bond & (near + own == 1))
    for i, k in np.argwhere(clash)[:1]:
        return int(i), int(near[i, k])
    return None
