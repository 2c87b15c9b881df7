"""The tiles of tiles.h."""

from functools import lru_cache

import numpy as np

from latticemc.arrays import Array, ceil_div
from latticemc.geometry.lattices import Lattice
from latticemc.spins.discrete.hamiltonian import Hamiltonian

TILE = np.dtype([("sites", "u8"), ("todo", "u8"), ("next", "i4", 6), ("last", "u1", 8)])
SIDES = {2: 8, 3: 4}
LEAST_RATES = {2: 0.7, 3: 0.4}  # βJ of a bond. Below, clusters are too small to fill a word


def pay(hamiltonian: Hamiltonian) -> bool:
    lattice = hamiltonian.geometry
    if not isinstance(lattice, Lattice) or lattice.basis > 1 or len(lattice.cells) not in SIDES:
        return False
    axes = len(lattice.cells)
    along_axes = sorted((0, 0, tuple(row), 1) for row in np.eye(axes, dtype=int).tolist())
    has_field = hamiltonian.field or hamiltonian.site_fields is not None
    is_cold = hamiltonian.beta * hamiltonian.coupling >= LEAST_RATES[axes]
    return sorted(lattice.edges) == along_axes and is_cold and not has_field


@lru_cache(maxsize=2)
def tiles_of(lattice: Lattice) -> Array:
    """The last one is what lies beyond an open boundary."""
    axes, side = len(lattice.cells), SIDES[len(lattice.cells)]
    counts = [ceil_div(length, side) for length in lattice.cells]
    numbers = np.arange(np.prod(counts)).reshape(counts)
    tiles = np.zeros(numbers.size + 1, TILE)
    tiles["sites"][:-1] = 2**64 - 1
    for fastest, axis in enumerate(reversed(range(axes))):
        layer = np.arange(64) // side**fastest % side
        within = [sum(1 << k for k in np.flatnonzero(layer < n).tolist()) for n in range(side + 1)]
        place = np.indices(counts)[axis].ravel()
        layers = np.minimum(side, lattice.cells[axis] - side * place)
        tiles["sites"][:-1] &= np.array(within, np.uint64)[layers]
        tiles["last"][:-1, fastest] = (layers - 1) * side**fastest
        for column, step in ((fastest, 1), (3 + fastest, -1)):
            exists = lattice.wraps[axis] | ((place + step) % counts[axis] == place + step)
            beyond = np.roll(numbers, -step, axis).ravel()
            tiles["next"][:-1, column] = np.where(exists, beyond, numbers.size)
    return tiles
