"""The helicity modulus: the stiffness of the free energy against a slow twist of the spins.

A twist by φ for each unit of length changes H. The modulus is (⟨H″⟩ − ⟨H′²⟩/T)/V, averaged over the
periodic directions.
"""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from latticemc.analysis.resampling import jackknife
from latticemc.arrays import Floats
from latticemc.core.declaration import Observable
from latticemc.core.model import Derived
from latticemc.spins.extras import periodic_lattice

if TYPE_CHECKING:
    from latticemc.spins.vector.models import VectorModel

CURVATURE, SLOPE2 = SERIES = "twist_curvature", "twist_slope2"
MODULUS = "helicity_modulus"


def applies(model: VectorModel) -> bool:
    """The spins must be free to turn about an axis."""
    is_free = model.components == 3 or not (model.has_field or model.anisotropy)
    return is_free and periodic_lattice(model.geometry) is not None


def displacements(model: VectorModel, sets: int) -> tuple[Floats, float]:
    """Return how far each edge leads in each direction, and what makes a sum a mean per volume."""
    lattice = periodic_lattice(model.geometry)
    if lattice is None or not applies(model):
        return np.zeros((sets, 0)), 0.0
    cell = lattice.cell
    directions = np.linalg.qr(cell._reciprocal[list(lattice.wraps)].T)[0]
    steps = np.array([cell._step(edge)[: cell.dimension] for edge in lattice.edges])
    along = steps @ np.array(cell.vectors) @ directions
    # The last digits depend on the linear algebra library.
    scale = 2.0 ** round(math.log2(abs(along).max() or 1))
    volume = cell._volume * math.prod(lattice.cells)
    return (along / scale).round(11) * scale, 1 / (volume * sum(lattice.wraps))


def derived(temperature: float) -> dict[str, Derived]:
    def modulus(curvature: Floats, slope2: Floats) -> Floats:
        return curvature - slope2 / temperature

    return {MODULUS: lambda r: jackknife(modulus, r[CURVATURE], r[SLOPE2], vectorized=True)}


def declared(dimension: int) -> dict[str, Observable]:
    return {
        MODULUS: Observable(
            lambda mean, kt: mean(CURVATURE) - mean(SLOPE2) / kt, size_power=2 - dimension
        )
    }
