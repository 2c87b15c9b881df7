"""Finding where a density lives, by probing it at every scale."""

from collections.abc import Callable

import numpy as np

from latticemc.arrays import Floats

Field = Callable[[Floats], Floats]
"""Takes points as rows, and returns a value or a row for each."""

FARTHEST = 2.0**40
CORE_DEPTH = 5.0
MOST_STARTS, MOST_ZOOMS = 8, 40


class UnresolvedError(Exception):
    """A mesh cannot give an answer. The message says why, as the end of a sentence."""


class Landscape:
    """The points at which −log of a density has been probed, and its `heights` there.

    A box is an array of two rows, the lower and the upper corner. Heights are inf outside the
    support. An axis with a period above 0 is probed from 0 to there.
    """

    def __init__(self, height: Field, starts: Floats, periods: Floats) -> None:
        self.height = height
        self.periodic = periods > 0
        self.torus = np.outer([0.0, 1.0], periods)
        self.points = np.empty((0, len(periods)))
        self.heights = np.empty(0)
        for start in starts[:MOST_STARTS]:
            self._look_around(start, 33)
        if not len(self.points):
            raise UnresolvedError("the density is zero or undefined wherever it was probed")
        for _ in range(MOST_ZOOMS):
            lowest = self.heights.min()
            self._look_around(self.points[self.heights.argmin()], 5)
            if self.heights.min() > lowest - 0.01:
                break
        self.core = self.box(CORE_DEPTH)
        if not np.ptp(self.core, axis=0).all():
            raise UnresolvedError("the density is too narrow to be found")

    def box(self, depth: float) -> Floats:
        """Return the smallest box that holds all points within `depth` of the lowest."""
        box = self._bounds(depth)
        for _ in range(MOST_ZOOMS):
            if np.abs(box).max() > FARTHEST / 4:
                raise UnresolvedError(
                    "the density does not fall off at large distances, or too slowly. "
                    "A periodic energy needs a period"
                )
            # A valley may lead on between the probes so far, so look beyond its known end.
            size = np.ptp(box, axis=0)
            self._probe([box + np.outer([-0.5, 0.5], size)], 161)
            before, box = box, self._bounds(depth)
            if (np.abs(box - before) <= 0.02 * size).all():
                break
        return np.where(self.periodic, self.torus, self._to_the_walls(box, depth))

    def _look_around(self, centre: Floats, side: int) -> None:
        reaches = FARTHEST / 2.0 ** np.arange(80)
        self._probe([centre + np.array([[-reach], [reach]]) for reach in reaches], side)

    def _probe(self, boxes: list[Floats], side: int) -> None:
        dimension = len(self.periodic)
        count = side if dimension == 2 else 16 * side + 1
        grid = np.indices([count] * dimension).reshape(dimension, -1).T / (count - 1)
        corners = np.unique(np.where(self.periodic, self.torus, boxes), axis=0)
        points = np.concatenate([low + (high - low) * grid for low, high in corners])
        heights = self.height(points)
        finite = np.isfinite(heights)  # far away, even a sound formula may overflow
        self.points = np.concatenate([self.points, points[finite]])
        self.heights = np.concatenate([self.heights, heights[finite]])

    def _bounds(self, depth: float) -> Floats:
        inside = self.points[self.heights <= self.heights.min() + depth].T
        return np.array([[line.min() for line in inside], [line.max() for line in inside]])

    def _to_the_walls(self, box: Floats, depth: float) -> Floats:
        """Move each side out by bisection, so that a wall is met exactly."""
        ceiling = self.heights.min() + depth
        for side, axis in np.ndindex(box.shape):
            face = np.linspace(box[0], box[1], 513 if len(self.periodic) == 2 else 1)
            step = (0.05 if side else -0.05) * np.ptp(box[:, axis])
            for _ in range(0 if self.periodic[axis] else 40):
                face[:, axis] = box[side, axis] + step
                box[side, axis] += step * (self.height(face) <= ceiling).any()
                step /= 2
        return box
