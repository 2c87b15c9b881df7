"""Swendsen–Wang over an explicit list of all pairs: O(N²), and simple enough to trust."""

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components


def plain_swendsen_wang(bonds, temperature, steps, rng):
    """Return the series of the energy per site and of m2, for a ferromagnet."""
    (i, j), couplings = bonds[:, :2].astype(int).T, bonds[:, 2]
    sites, chances = j.max() + 1, -np.expm1(-2 * couplings / temperature)
    spins, series = np.ones(sites), np.empty((2, steps))
    for step in range(steps):
        active = (spins[i] == spins[j]) & (rng.random(len(i)) < chances)
        graph = coo_array((np.ones(active.sum()), (i[active], j[active])), (sites, sites))
        count, labels = connected_components(graph, directed=False)
        spins = rng.choice([-1.0, 1.0], count)[labels]
        series[:, step] = -couplings @ (spins[i] * spins[j]) / sites, spins.mean() ** 2
    return {"energy": series[0], "m2": series[1]}
