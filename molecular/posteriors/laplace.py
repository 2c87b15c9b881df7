"""The normal approximation at a posterior's mode, which gives every sampler its coordinates."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from latticemc.arrays import Floats

MOST_ITERATIONS = 200
THINNING = 32
THIN_FROM = 1 << 18  # records


@dataclass(frozen=True)
class Laplace:
    """The parameters are `centre` + z @ `axes`. At z = 0 the energy's Hessian is the identity."""

    centre: Floats
    axes: Floats
    slope: Floats
    """The gradient of log π at z = 0: tiny, but an exact sampler cannot leave it out."""

    @property
    def mode(self) -> Floats:
        return self.centre + self.slope @ self.axes

    @property
    def covariance(self) -> Floats:
        return self.axes.T @ self.axes

    def parameters(self, z: Floats) -> Floats:
        """Transform (point, coordinate) values. Unlike BLAS, it rounds each point in one way."""
        return self.centre + sum(z[:, k, None] * axis for k, axis in enumerate(self.axes))


class Expansion(NamedTuple):
    """The energy, which is -log π, and its derivatives along some axes."""

    energy: float
    gradient: Floats
    hessian: Floats


Expand = Callable[[int, Floats, Floats], Expansion]
"""Takes a thinning of the records, a centre and axes, and makes one pass."""


class NoPeak(Exception):
    """The search ended at `centre`, while it was moving along `direction`."""

    def __init__(self, centre: Floats, direction: Floats) -> None:
        self.centre, self.direction = centre, direction


def fit(expand: Expand, start: Floats, rows: int) -> Laplace:
    """Find the mode. A thinned table gets close, which leaves about three passes over the whole."""
    axes = np.eye(len(start))
    with np.errstate(all="ignore"):
        if rows >= THIN_FROM:
            with suppress(NoPeak):
                rough = _newton(partial(expand, THINNING), start, axes)
                return _newton(partial(expand, 1), rough.mode, rough.axes)
        return _newton(partial(expand, 1), start, axes)


def _newton(expand: Callable[[Floats, Floats], Expansion], centre: Floats, axes: Floats) -> Laplace:
    """Each pass works along the axes that the last one found, so bad scales cost no precision."""
    here, step, previous = expand(centre, axes), np.zeros_like(centre), np.inf
    for _ in range(MOST_ITERATIONS):
        if not _is_finite(here):
            break
        turn, is_peak = _whitening(here.hessian)
        axes, slope = turn @ axes, -turn @ here.gradient
        step, distance = slope @ axes, float(np.linalg.norm(slope))
        # Near a peak the distance collapses, until rounding stops it. Where the posterior only
        # levels off, it falls by a steady factor.
        is_steady = 0.01 * previous < distance < 0.95 * previous
        if distance < 1e-3 and is_peak and not is_steady:
            return Laplace(centre, axes, slope)
        if distance < 1e-6:
            break
        previous, ceiling = distance, here.energy + 1e-12 * abs(here.energy)
        for halvings in range(60):
            here = expand(centre + step / 2**halvings, axes)
            if _is_finite(here) and here.energy <= ceiling:
                break
        else:
            break
        centre = centre + step / 2**halvings
    raise NoPeak(centre, step)


def _is_finite(expansion: Expansion) -> bool:
    return all(np.isfinite(part).all() for part in expansion)


def _whitening(hessian: Floats) -> tuple[Floats, bool]:
    """Return T with T |H| Tᵀ = 1, and whether H is clearly positive.

    The symmetric root varies smoothly with H, so other machines find the same axes.
    """
    scales = np.sqrt(np.abs(np.diag(hessian)))
    scales[scales == 0] = 1
    values, vectors = np.linalg.eigh(hessian / scales / scales[:, None])
    root = vectors / np.sqrt(np.maximum(np.abs(values), 1e-12)) @ vectors.T
    return root / scales, bool(values.min() > 1e-9)
