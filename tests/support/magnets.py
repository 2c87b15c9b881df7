"""Lattices, tables and vector spins, worked out without the package."""

import itertools

import numpy as np
from scipy.special import softmax

from tests.support.exact import thermodynamics

FCC = np.array([[0, 0, 0], [0, 1, 1], [1, 0, 1], [1, 1, 0]]) / 2
OBLIQUE = [[1, 0], [0.5, 0.75**0.5]]
CELLS = {
    "chain": ([[1]], [[0]]),
    "square": (np.eye(2), [[0, 0]]),
    "triangular": ([[1, 0], [-0.5, 0.75**0.5]], [[0, 0]]),
    "honeycomb": (OBLIQUE, [[0, 0], [1 / 3, 1 / 3]]),
    "kagome": (OBLIQUE, [[0, 0], [0.5, 0], [0, 0.5]]),
    "cubic": (np.eye(3), [[0, 0, 0]]),
    "bcc": (np.eye(3), [[0, 0, 0], [0.5, 0.5, 0.5]]),
    "fcc": (np.eye(3), FCC),
    "diamond": (np.eye(3), [corner + shift for corner in FCC for shift in (0, 0.25)]),
    "pyrochlore": (np.eye(3), [corner + shift for corner in FCC for shift in FCC / 2]),
    "hypercubic": (np.eye(4), [[0, 0, 0, 0]]),
}


def places(model):
    """Return the cell's vectors, the sides, and each site in fractions of the vectors."""
    lattice = model.lattice
    vectors, basis = map(np.array, CELLS.get(lattice) or (lattice.vectors, lattice.basis))
    cells = np.broadcast_to(model.size, len(vectors))
    corners = np.array(list(np.ndindex(*cells)))
    return vectors, cells, (corners[:, None] + basis).reshape(-1, len(vectors))


def bonds_by_distance(model):
    """Return i, j, J and the displacement of each bond, from the distances of all images."""
    vectors, cells, sites = places(model)
    wraps = np.broadcast_to(np.array(model.boundary) == "periodic", len(cells))
    images = np.array(list(itertools.product(*([-1, 0, 1] if w else [0] for w in wraps)))) * cells
    i, j = np.triu_indices(len(sites), 1)
    steps = ((sites[j] - sites[i])[:, None] + images) @ vectors
    distances = np.linalg.norm(steps, axis=-1).round(6)
    couplings = np.atleast_1d(model.coupling)
    shells = np.unique(distances)[: len(couplings)]
    pair, image = np.nonzero(distances <= shells[-1])
    return (
        i[pair],
        j[pair],
        couplings[np.searchsorted(shells, distances[pair, image])],
        steps[pair, image],
    )


def as_vectors(model, spins):
    """Take (..., *shape) spins, and return (..., site, component) vectors."""
    if model.kind in ("xy", "heisenberg"):
        return spins.reshape(len(spins), model.sites, -1).astype(float)
    spins = spins.reshape(len(spins), model.sites)
    if model.kind == "clock":
        return np.stack([f(2 * np.pi * spins / model.q) for f in (np.cos, np.sin)], axis=-1)
    if model.kind == "potts":
        return (np.eye(model.q)[spins] - 1 / model.q) * np.sqrt(model.q / (model.q - 1))
    if model.kind == "discrete-spins":
        return np.asarray(model.moments).reshape(model.states, -1)[spins]
    return spins[..., None].astype(float)


def measure(model, spins):
    """Return the standard series of (configuration, ...) spins."""
    if model.bonds is None:
        i, j, couplings, _ = bonds_by_distance(model)
    else:
        rows = np.asarray(model.bonds)
        (i, j), couplings = rows[:, :2].T.astype(int), model.coupling * rows[:, 2]
    occupied = getattr(model.geometry, "occupied", None)
    s = as_vectors(model, spins) * (1 if occupied is None else occupied[:, None])
    flat, along = spins.reshape(len(spins), -1), s[..., 2 if model.kind == "heisenberg" else 0]
    pairs, own = -(s[:, i] * s[:, j]).sum(axis=-1), -along * np.ravel(model.field)
    if model.kind == "potts":
        pairs, own = -1.0 * (flat[:, i] == flat[:, j]), -np.ravel(model.field) * (flat == 0)
    if model.kind == "discrete-spins":
        pairs, own = (
            np.asarray(model.pair)[flat[:, i], flat[:, j]],
            own + np.asarray(model.site)[flat],
        )
    own = own + along**2 * (getattr(model, "crystal_field", 0) - getattr(model, "anisotropy", 0))
    found = {
        "energy": (pairs @ couplings + own.sum(axis=1)) / model.sites,
        "m2": np.square(s.mean(axis=1)).sum(axis=-1),
    }
    return found | ({} if model.kind == "potts" else {"magnetization": along.mean(axis=1)})


def enumerated(model):
    values = {"ising": [1, -1], "blume-capel": [-1, 0, 1]}.get(model.kind) or range(model.states)
    states = np.indices((len(values),) * model.sites, np.uint8).reshape(model.sites, -1).T
    parts = [measure(model, np.array(values)[part]) for part in np.array_split(states, 16)]
    found = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    weights = softmax(-model.sites * found["energy"] / model.temperature)
    means = {name: weights @ values for name, values in found.items()}
    spread = weights @ (found["energy"] - means["energy"]) ** 2
    return means | {"specific_heat": model.sites * spread / model.temperature**2}


def ring_of_vectors(model):
    """By the transfer matrix, on a grid of directions that integrates it to rounding."""
    angles = 2 * np.pi * np.arange(24) / 24
    spins, areas = np.column_stack([np.cos(angles), np.sin(angles)]), np.ones(24)
    if model.kind == "heisenberg":
        z, weights = np.polynomial.legendre.leggauss(14)
        spins = np.column_stack([z.repeat(24), np.kron(np.sqrt(1 - z * z)[:, None], spins)])
        areas = weights.repeat(24)

    def log_z(beta, field=model.field):
        own = np.sqrt(
            areas * np.exp(beta * (field * spins[:, 0] + model.anisotropy * spins[:, 0] ** 2))
        )
        matrix = own[:, None] * np.exp(beta * model.coupling * spins @ spins.T) * own
        values = np.linalg.eigvalsh(matrix)
        return model.sites * np.log(values[-1]) + np.log(
            ((values / values[-1]) ** model.sites).sum()
        )

    beta, h = 1 / model.temperature, 1e-4
    slope = (log_z(beta, model.field + h) - log_z(beta, model.field - h)) / (2 * h)
    found = thermodynamics(log_z, model.temperature, model.sites)
    return found | {"magnetization": slope / beta / model.sites}
