"""The terms of the Hamiltonian as one Poisson process, in the form of events.h."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from latticemc.arrays import Array, Floats
from latticemc.geometry.all_pairs import AllPairs
from latticemc.kernels.alias import columns_of

if TYPE_CHECKING:
    from latticemc.spins.quantum.models import TransverseModel

UNLIKE, CUT, ANYWHERE = 1, 2, 4


class Terms(NamedTuple):
    rows: Array
    columns: Array
    sides: tuple[int, ...]
    """Of the lattice, on three axes. Zeros, if no term lies anywhere."""
    beta: float
    events: float
    """In a sweep, on average."""
    most_kinks: int
    total_strength: float
    """The sum of all |J| and |h|."""
    transverse_field: float
    has_field: bool


def most_kinks(model: TransverseModel) -> int:
    """No factorial moment of their number exceeds Poisson's, so more has a chance below 10⁻³⁰."""
    mean = mean_cuts(model)
    return math.ceil(mean + 12 * math.sqrt(mean) + 60)


def mean_cuts(model: TransverseModel) -> float:
    return model.sites * abs(model.transverse_field) / model.kt()


def mean_events(model: TransverseModel) -> float:
    """Under disorder, it is a guess."""
    geometry = model.geometry
    if isinstance(geometry, AllPairs):
        couplings = geometry.total_coupling
    else:
        couplings = (
            model.sites * geometry.degree / 2 * abs(geometry.distinct_couplings).max(initial=0)
        )
    fields = model.sites * float(np.abs(model.total_field).mean())
    return mean_cuts(model) + 2 * (abs(model.strength) * couplings + fields) / model.kt()


def terms_of(model: TransverseModel) -> Terms:
    geometry, sites, weights = model.geometry, np.arange(model.sites), model._weights
    field = abs(model.transverse_field)
    sides: tuple[int, ...] = (0, 0, 0)
    if isinstance(geometry, AllPairs):
        # Every pair is reached from both its ends.
        sides = (1, 1, *geometry.cells)[-3:]
        strengths = model.strength * model.sites / 2 * geometry.table().ravel()
        bonds = _rows(np.unravel_index(sites, sides), ANYWHERE + UNLIKE * (strengths < 0))
        cuts, cut_rates = _rows([[0]], ANYWHERE + CUT), np.array([model.sites * field])
    else:
        strengths = model.strength * geometry.couplings
        bonds = _rows(geometry.pairs().T, UNLIKE * (strengths < 0))
        cuts, cut_rates = _rows([sites, sites], CUT), field * weights
    fields = model.total_field * weights
    to_the_ghost = _rows([sites, np.full_like(sites, model.sites)], UNLIKE * (fields < 0))

    rates: Floats = np.concatenate([cut_rates, 2 * abs(strengths), 2 * abs(fields)]) / model.kt()
    kept = rates > 0 if rates.any() else slice(1)
    return Terms(
        np.concatenate([cuts, bonds, to_the_ghost])[kept],
        columns_of(rates[kept]),
        sides,
        1 / model.kt(),
        float(rates.sum()),
        most_kinks(model),
        float(abs(strengths).sum() + abs(fields).sum()),
        model.transverse_field,
        bool(fields.any()),
    )


def _rows(places: object, flags: Array | int) -> Array:
    columns = np.transpose(np.asarray(places))
    rows = np.zeros((len(columns), 4), np.int32)
    rows[:, : columns.shape[1]], rows[:, 3] = columns, flags
    return rows
