"""The reflections of a table's states that leave every pair's energy as it is."""

from itertools import combinations

import numpy as np
from numpy.typing import NDArray

from latticemc.spins.discrete.hamiltonian import StateTable

MOST_STATES_FOR_SWAPS = 32


def reflections(table: StateTable) -> NDArray[np.uint8]:
    """Return (reflection, state) images. Those tried mirror the ring of states, or swap two."""
    q = len(table.site)
    states = np.arange(q)
    tried = [(k - states) % q for k in range(q)]
    for one, other in combinations(range(q if q <= MOST_STATES_FOR_SWAPS else 0), 2):
        tried.append(np.where(states == one, other, np.where(states == other, one, states)))
    slack = 1e-13 * abs(table.pair).max()
    found = {
        tuple(image): None
        for image in tried
        if (image != states).any() and abs(table.pair[image][:, image] - table.pair).max() <= slack
    }
    return np.array(list(found), np.uint8).reshape(-1, q)


def orbits(images: NDArray[np.uint8]) -> NDArray[np.int64]:
    """Return the lowest state that reflections can turn each into."""
    lowest = np.arange(images.shape[1])
    while len(images) and ((reached := lowest[images].min(axis=0)) < lowest).any():
        lowest = np.minimum(lowest, reached)
    return lowest


def mean_is_zero(table: StateTable) -> bool:
    """Tell whether the symmetries alone leave no magnetization."""
    if table.is_circulant and not np.ptp(table.site):
        return bool(abs(table.moments[:, 0].sum()) < 1e-10)
    images = reflections(table)
    kept = images[(table.site[images] == table.site).all(axis=1)]
    return bool(abs(np.bincount(orbits(kept), table.moments[:, 0])).max() < 1e-10)
