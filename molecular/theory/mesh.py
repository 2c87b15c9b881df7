"""Cubic B-splines over the cells where a density is not negligible, and integrals against it.

The splines need only resolve the solution of an equation, which is far smoother than the density:
that enters through the weights of a Gauss rule in each cell. Arrays are indexed (cell, point), and
then by the spline among the 4 or 16 that reach into the cell.
"""

from functools import cached_property, reduce

import numpy as np
from scipy import sparse
from scipy.interpolate import BSpline

from latticemc.arrays import Array, Floats
from latticemc.errors import InputError
from molecular.models.probing import written
from molecular.theory.landscape import Field, Landscape, UnresolvedError

ORDER = 4
NODES, NODE_WEIGHTS = np.polynomial.legendre.leggauss(5)
OUTSIDE_SHARE = 1e-10
"""Of the largest density in a cell that a wall cuts, which the rest gets to keep it solvable."""


class Axis:
    """The cells along one coordinate. They widen beyond the core, to reach into long tails."""

    def __init__(self, ends: Floats, core: Floats, cells: int, periodic: bool) -> None:
        if periodic:
            knots = ends[0] + np.ptp(ends) * np.arange(1 - ORDER, cells + ORDER) / cells
        else:
            middle, reach = core.mean(), np.ptp(core) / 2
            low, high = np.arcsinh((ends - middle) / reach)
            even = np.linspace(low, high, cells + 1)
            knots = np.pad(middle + reach * np.sinh(even), ORDER - 1, mode="edge")
        edges = knots[ORDER - 1 : 1 - ORDER, None]
        half = np.diff(edges, axis=0) / 2
        self.points = edges[:-1] + half * (1 + NODES)
        self.weights = half * NODE_WEIGHTS
        # Every fourth spline shares a column, for no two of those overlap.
        columns = np.eye(ORDER)[np.arange(cells + ORDER - 1) % ORDER]
        splines = BSpline(knots, columns, ORDER - 1)
        self.values, self.slopes = splines(self.points), splines(self.points, nu=1)
        cell = np.arange(cells)[:, None]
        self.size = cells if periodic else cells + ORDER - 1
        self.splines = (cell + (np.arange(ORDER) - cell) % ORDER) % self.size


class Mesh:
    """The cells of a grid in which the density comes within exp(−`depth`) of its peak."""

    def __init__(self, landscape: Landscape, cells: int, depth: float) -> None:
        self.depth = depth
        sides = zip(landscape.box(depth).T, landscape.core.T, landscape.periodic, strict=True)
        self.axes = [Axis(ends, core, cells, periodic) for ends, core, periodic in sides]
        self.cells = np.indices([cells] * len(self.axes)).reshape(len(self.axes), -1)
        points = self._points()
        heights = landscape.height(points.reshape(-1, len(self.axes))).reshape(points.shape[:2])
        heights = heights - np.min(heights, where=np.isfinite(heights), initial=np.inf)
        kept = (heights <= depth).any(axis=1)
        if not kept.any():
            raise UnresolvedError("the density is too narrow to be found")
        self.cells, self.points, self.heights = self.cells[:, kept], points[kept], heights[kept]
        self._refuse_where(~(self.heights >= 0), "the density")
        density = np.exp(-self.heights)
        density += np.isinf(self.heights) * OUTSIDE_SHARE * density.max(axis=1, keepdims=True)
        weights = density * self._product([axis.weights[..., None] for axis in self.axes])[..., 0]
        self.weights: Floats = weights / weights.sum()

    def at_points(self, field: Field, name: str) -> Floats:
        """Evaluate a field at the points, with a stand-in value outside the support."""
        inside = np.isfinite(self.heights)
        found = field(self.points[inside])
        values = np.full(inside.shape + found.shape[1:], found[0])
        values[inside] = found
        finite = np.isfinite(values).reshape(*inside.shape, -1).all(axis=2)
        self._refuse_where(inside & ~finite, name)
        return values

    def mean(self, values: Floats) -> float:
        return float(np.vdot(self.weights, values))

    @cached_property
    def values(self) -> Floats:
        return self._product([axis.values for axis in self.axes])

    @cached_property
    def slopes(self) -> list[Floats]:
        """The splines' derivatives along each axis."""
        return [
            self._product([axis.slopes if axis is along else axis.values for axis in self.axes])
            for along in self.axes
        ]

    @cached_property
    def splines(self) -> Array:
        """Which splines reach into each cell, numbered without gaps."""
        numbers = np.zeros((len(self.weights), 1), int)
        for axis, cells in zip(self.axes, self.cells, strict=True):
            numbers = numbers[:, :, None] * axis.size + axis.splines[cells, None, :]
            numbers = numbers.reshape(len(cells), -1)
        return np.unique(numbers, return_inverse=True)[1].reshape(numbers.shape).astype(np.int32)

    def vector(self, tests: Floats, factor: Floats | float = 1.0) -> Floats:
        """Return the mean of factor × v for each spline v; `tests` are its values or slopes."""
        local = np.einsum("cp,cps->cs", self.weights * factor, tests)
        return np.asarray(np.bincount(self.splines.ravel(), local.ravel()), float)

    def matrix(self, *pairs: tuple[Floats, Floats]) -> sparse.csc_array:
        """Return the mean of v × u for each two splines, summed over pairs (v's, u's)."""
        local = sum(tests.mT @ (self.weights[..., None] * trials) for tests, trials in pairs)
        rows, columns = np.broadcast_arrays(self.splines[:, :, None], self.splines[:, None, :])
        return sparse.csc_array((np.ravel(local), (rows.ravel(), columns.ravel())))

    def function(self, coefficients: Floats) -> Floats:
        """Return a sum of splines at the points."""
        return np.einsum("cps,cs->cp", self.values, coefficients[self.splines])

    def _points(self) -> Floats:
        coordinates = [
            self._product([(a.points if a is along else a.points**0)[..., None] for a in self.axes])
            for along in self.axes
        ]
        return np.concatenate(coordinates, axis=2)

    def _product(self, factors: list[Floats]) -> Floats:
        """Multiply one (cell, point, spline) array for each axis into one for the mesh."""

        def outer(a: Floats, b: Floats) -> Floats:
            product = a[:, :, None, :, None] * b[:, None, :, None, :]
            return product.reshape(len(a), a.shape[1] * b.shape[1], -1)

        return reduce(outer, [one[cells] for one, cells in zip(factors, self.cells, strict=True)])

    def _refuse_where(self, bad: Array, name: str) -> None:
        if bad.any():
            raise InputError(
                f"At {written(self.points[bad][0])} {name} is not a finite number. "
                "Change the formula, or leave the place out with support."
            )
