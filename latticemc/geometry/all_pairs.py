"""Couplings between all pairs, as one table over displacements.

Nothing here calls BLAS, whose last bits depend on the processor.
"""

import math
from dataclasses import dataclass
from functools import lru_cache, reduce

import numpy as np

from latticemc.arrays import Floats
from latticemc.geometry.graphs import Graph
from latticemc.geometry.lattices import Lattice


@dataclass(frozen=True)
class AllPairs:
    lattice: Lattice
    exponent: float
    all_images: bool

    @property
    def cells(self) -> tuple[int, ...]:
        return self.lattice.cells

    @property
    def shape(self) -> tuple[int, ...]:
        return self.lattice.shape

    @property
    def sites(self) -> int:
        return self.lattice.sites

    @property
    def distinct_couplings(self) -> Floats:
        """One stands for all, since they have one sign."""
        return np.ones(1)

    @property
    def total_coupling(self) -> float:
        return _sum_over_partners(self) * self.sites / 2

    def table(self) -> Floats:
        """Return r^−exponent for each displacement. No spin feels itself or its own images."""
        # Reflections leave a coupling as it is, so half of each axis is enough.
        halves = [np.arange(side // 2 + 1.0) for side in self.cells]
        with np.errstate(divide="ignore"):
            if not self.all_images:
                table = reduce(np.add.outer, [half**2 for half in halves]) ** (-self.exponent / 2)
            elif len(halves) == 1:
                table = _images_on_a_ring(halves[0], self.sites, self.exponent)
            else:
                table = _images_on_a_torus(halves, self.cells, self.exponent)
        table.flat[0] = 0
        for axis, side in enumerate(self.cells):
            mirrored = np.flip(table.take(np.arange(1, (side + 1) // 2), axis), axis)
            table = np.concatenate([table, mirrored], axis)
        return table


Geometry = Lattice | Graph | AllPairs


@lru_cache(maxsize=64)
def _sum_over_partners(pairs: AllPairs) -> float:
    return float(pairs.table().sum())


def _images_on_a_ring(distances: Floats, side: int, exponent: float) -> Floats:
    from scipy.fft import dct
    from scipy.special import zeta

    # The further images add a smooth function, so a short Chebyshev series holds it in full.
    def further(x: Floats) -> Floats:
        return np.asarray(zeta(exponent, 1 + x) + zeta(exponent, 1 - x))

    if len(distances) > 10_000 and exponent < 10:
        nodes = 0.25 + 0.25 * np.cos(np.pi * (np.arange(41) + 0.5) / 41)
        coefficients = dct(further(nodes)) / len(nodes)
        coefficients[0] /= 2
        further = np.polynomial.Chebyshev(coefficients, (0, 0.5))  # type: ignore[assignment]
    table = distances**-exponent
    for start in range(0, len(table), 1 << 14):
        part = slice(start, start + (1 << 14))
        table[part] += further(distances[part] / side) * float(side) ** -exponent
    return table


def _images_on_a_torus(halves: list[Floats], sides: tuple[int, ...], exponent: float) -> Floats:
    """Write r^−σ as an integral of Gaussians, exp(−t r²), whose sums over images factorise.

    The trapezoidal rule in ln t converges exponentially. Below the first node every factor is
    flat, and the remaining nodes form a geometric series.
    """
    step = 0.2 / max(1, math.sqrt(exponent / 8))
    t = np.exp(np.arange(math.log(0.2 / max(sides) ** 2), math.log(50 + 2 * exponent), step))
    weights = step * t ** (exponent / 2) / math.gamma(exponent / 2)
    *leading, last = (_theta(half, side, t) for half, side in zip(halves, sides, strict=True))
    product = reduce(lambda a, b: a[..., None, :] * b, leading, weights)
    flat = weights[0] * (math.pi / t[0]) ** (len(sides) / 2) / math.prod(sides)
    table: Floats = np.einsum("...t,rt->...r", product, last)
    return table + flat / math.expm1(step * (exponent - len(sides)) / 2)


def _theta(distances: Floats, side: int, t: Floats) -> Floats:
    """Return Σ_n exp(−t (r + n side)²), as (r, t), by the quicker of its two series."""
    r = distances[:, None]
    direct = sum(np.exp(-t * (r + n * side) ** 2) for n in range(-4, 5))
    waves = (
        np.exp(-((np.pi * n / side) ** 2) / t) * np.cos(2 * np.pi * n * r / side)
        for n in range(-4, 5)
    )
    return np.where(t * side**2 > np.pi, direct, np.sqrt(np.pi / t) / side * sum(waves))
