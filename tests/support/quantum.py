"""Exact answers for the transverse-field models."""

import numpy as np
from scipy.special import logsumexp

from latticemc.core.registry import MODELS
from tests.support import exact


def diagonalised(model, times=()):
    """By the full spectrum. Vacant sites are those that `_occupied` leaves out."""
    kind = "long-range-ising" if hasattr(model, "exponent") else "ising"
    table = {k: getattr(model, k) for k in type(model).model_fields if k != "transverse_field"}
    classical = MODELS.build(table | {"kind": kind, "record": []})
    spins = exact.all_configurations(classical).reshape(-1, model.sites)
    diagonal, _ = exact.measure(classical, spins)
    present = np.ones(model.sites) if model._occupied is None else model._occupied
    flips = (spins @ spins.T.astype(float) == model.sites - 2) & (
        (spins * present) @ spins.T < present.sum()
    )
    hamiltonian = np.diag(diagonal) - model.transverse_field * flips
    levels, vectors = np.linalg.eigh(hamiltonian)
    beta, sites, rises = 1 / model.temperature, model.sites, levels - levels[0]
    weights = exact.boltzmann(levels, model.temperature)
    of_configurations, m = vectors**2 @ weights, spins @ present / sites
    elements = np.square(vectors.T @ (m[:, None] * vectors))

    gaps = rises[None, :] - rises[:, None]
    is_level = abs(gaps) < 1e-9
    kubo = np.where(
        is_level, beta * weights, np.subtract.outer(weights, weights) / (gaps + is_level)
    )

    def log_z(field):
        shifted = hamiltonian - np.diag(field * m / beta)
        return logsumexp(-beta * (np.linalg.eigvalsh(shifted) - levels[0]))

    # The moments of the time average are derivatives of Z by the field.
    step = 0.1
    ratios = np.exp([log_z(k * step) for k in range(-3, 4)]) * weights[0]
    static_m2 = ratios @ [2, -27, 270, -490, 270, -27, 2] / (180 * step**2)
    static_m4 = ratios @ [-1, 12, -39, 56, -39, 12, -1] / (6 * step**4)
    mean, m2, m4 = (of_configurations @ m**power for power in (1, 2, 4))
    found = {
        "energy": weights @ levels / sites,
        "specific_heat": beta**2 * (weights @ rises**2 - (weights @ rises) ** 2) / sites,
        "m2": m2,
        "binder": 1 - m4 / (3 * m2**2),
        "static_binder": 1 - static_m4 / (3 * static_m2**2),
        "magnetization": mean,
        "transverse_magnetization": weights @ (vectors * (flips @ vectors)).sum(axis=0) / sites,
        "susceptibility": sites * ((elements * kubo).sum() - beta * mean**2),
    }
    if len(times):
        found["time_correlation"] = [
            sites * weights[0] * np.exp(-(beta - t) * rises) @ elements @ np.exp(-t * rises)
            for t in times
        ]
        found["gap"] = rises[1]
    return found


def free_fermions(model):
    """The periodic chain, with both parities (Pfeuty, 1970)."""
    sites, coupling = model.sites, model.strength

    def log_z(beta, field):
        def modes(shift):
            k = 2 * np.pi * (np.arange(sites) + shift) / sites
            energies = np.sqrt(coupling**2 + field**2 - 2 * coupling * field * np.cos(k) + 0j).real
            return beta * np.where(k == 0, field - coupling, energies)

        even, odd = modes(0.5), modes(0)
        logs = [np.logaddexp(x, -x).sum() for x in (even, odd)]
        factors = 1 + np.tanh(even).prod(), 1 - np.tanh(odd).prod()
        return logs[0] + np.log((factors[0] + factors[1] * np.exp(logs[1] - logs[0])) / 2)

    beta, field, step = 1 / model.temperature, model.transverse_field, 1e-5
    return {
        "energy": (log_z(beta - step, field) - log_z(beta + step, field)) / (2 * step * sites),
        "transverse_magnetization": (log_z(beta, field + step) - log_z(beta, field - step))
        / (2 * step * beta * sites),
    }
