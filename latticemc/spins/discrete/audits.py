"""What Ising and Potts models know of their own phases."""

from __future__ import annotations

import math
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from latticemc.analysis.diagnostics import SURPRISING_Z
from latticemc.analysis.estimates import estimate
from latticemc.analysis.resampling import jackknife
from latticemc.core.audit import Audit, Audited, Evidence, Fault
from latticemc.core.other_starts import OtherStarts
from latticemc.geometry.graphs import Graph
from latticemc.spins.audits import can_be_caught, of_order
from latticemc.spins.starts import ORDERED, RANDOM

if TYPE_CHECKING:
    from latticemc.spins.discrete.models import DiscreteModel

BETHE_RANGE_ON_LATTICES = 1.0, 1.08  # of the true β of a first-order transition over Bethe's
BETHE_RANGE_ON_GRAPHS = 0.7, 1.5

AT_FIRST_ORDER = (
    'Use start = "both" to see the two phases, and "wang-landau" or a smaller size to weigh them.'
)


def of_model(model: DiscreteModel) -> list[Audit]:
    found = _other_starts(model)
    if model.gap == 2 and model.has_field and not np.ndim(model.total_field):
        found.append(SignInField())
    if model.states > 2 and not model.has_field and "overlap" in model.record:
        found.append(PottsOverlap())
    return found


def _other_starts(model: DiscreteModel) -> list[Audit]:
    is_plain = can_be_caught(model) and not np.ndim(model.total_field)
    if not (window := is_plain and _first_order_window(model)):
        return of_order(model)
    own = model.start if isinstance(model.start, str) else None
    if own == ORDERED and _is_far_below(model, window):
        return []
    others = [start for start in (ORDERED, RANDOM) if start != own]
    return [OtherStarts(others, AT_FIRST_ORDER, partial(_log_odds, model, window))]


def _first_order_window(model: DiscreteModel) -> tuple[float, float] | None:
    """Return the least and the greatest β at which a first-order transition may lie."""
    geometry, q = model.geometry, model.states
    if q == 2 or not model.is_ferromagnetic():
        return None
    if known := model.critical_temperature():
        if q <= 4:  # only planar lattices have a known Tc, and there it is continuous
            return None
        least = greatest = 1 / known
    else:
        if isinstance(geometry, Graph):
            degree, margins = 2 * len(geometry.couplings) / geometry.sites, BETHE_RANGE_ON_GRAPHS
        else:
            degree, margins = getattr(geometry, "degree", 0), BETHE_RANGE_ON_LATTICES
        if degree <= 2:
            return None
        bond = 2 * model.strength * geometry.total_coupling / (degree * geometry.sites)
        bethe = math.log((q - 2) / ((q - 1) ** (1 - 2 / degree) - 1)) / bond
        least, greatest = margins[0] * bethe, margins[1] * bethe
    # A field favours the ordered phase, or else takes one of its q forms away.
    return 0.0 if model.has_field else least, greatest * (1.5 if model.total_field < 0 else 1)


def _is_far_below(model: DiscreteModel, window: tuple[float, float]) -> bool:
    return not isinstance(model.geometry, Graph) and 1 / model.kt() > 1.5 * window[1]


def _log_odds(model: DiscreteModel, window: tuple[float, float], rise: float) -> float:
    """Bound the weight of a phase whose total energy lies `rise` above the run's own.

    The free energies of two phases cross at the transition, where the q ordered ones together
    weigh q times as much as the other.
    """
    beta = 1 / model.kt()
    degeneracy = -math.copysign(math.log(model.states), rise)
    return degeneracy + max(rise * (crossing - beta) for crossing in window)


class SignInField(Audit):
    """Turning all spins over changes only the field's energy, so ⟨m⟩ = ⟨m tanh(βhNm)⟩."""

    name = "sign"
    on_a_ladder = "each"

    def review(self, run: Audited, evidence: Evidence) -> list[Fault]:
        model = run.model
        field = model.total_field
        strength = field * model.sites / model.kt()
        signed = run.samples("magnetization")
        if signed.binned:  # bins give only the bounds 0 ≤ h⟨m⟩ ≤ βh²N⟨m²⟩
            is_against = field * run.estimates["magnetization"].mean < 0
            slope = 0 if is_against else strength
            gap = jackknife(
                lambda m, m2: slope * m2 - m, signed, run.samples("m2"), vectorized=True
            )
            if not is_against and field * gap.mean > 0:
                return []
        else:
            gap = estimate(signed.map(lambda m: m * (np.tanh(strength * m) - 1)))
        if not abs(gap.mean) > SURPRISING_Z * gap.error:
            return []
        sentence = (
            "The chains have not taken the two signs of the magnetization in the proportion that "
            'the field demands. Use a cluster update, or "replica-exchange".'
        )
        return [Fault(sentence, {"magnetization": gap.mean, "energy": field * gap.mean})]


class PottsOverlap(Audit):
    """Its mean is 0 by symmetry. Its square, unlike that of two states, varies with the phase."""

    name = "overlap"
    on_a_ladder = "each"

    def review(self, run: Audited, evidence: Evidence) -> list[Fault]:
        found = run.estimates["overlap"]
        if not abs(found.mean) > SURPRISING_Z * found.error:
            return []
        sentence = (
            "By symmetry the mean overlap is 0, but each replica has kept to one of the ordered "
            'phases. Use a cluster update, or "replica-exchange".'
        )
        return [Fault(sentence, {"overlap": math.inf})]
