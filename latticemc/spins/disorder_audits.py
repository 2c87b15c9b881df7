"""How the field checks that a run with disorder is in equilibrium."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from latticemc.analysis.diagnostics import SURPRISING_Z
from latticemc.arrays import Floats
from latticemc.audits.disorder import Halves, OnRealizations, Watched, over_realizations, window
from latticemc.core.audit import Audit, Audited, Evidence, Fault
from latticemc.geometry.disorder import GAUSSIAN
from latticemc.spins.overlaps import LINK_OVERLAP, OVERLAP

if TYPE_CHECKING:
    from latticemc.spins.short_range import ShortRangeModel


def of_model(model: ShortRangeModel) -> list[Audit]:
    if model.disorder.realizations == 1:
        return [OnRealizations()]
    identity = [GaussianIdentity()] if obeys_gaussian_identity(model) else []
    return [Halves(watched(model)), *identity, OnRealizations()]


def watched(model: ShortRangeModel) -> list[Watched]:
    found = [Watched("energy", "energy"), Watched("m2", "m2")]
    if LINK_OVERLAP in model.record:
        found.insert(0, Watched(LINK_OVERLAP, LINK_OVERLAP))
    if OVERLAP in model.record:
        found.insert(0, Watched("overlap2", OVERLAP, is_squared=True))
    return found


def obeys_gaussian_identity(model: ShortRangeModel) -> bool:
    disorder, geometry = model.disorder, model.geometry
    is_uniform = np.ptp(abs(geometry.distinct_couplings)) == 0
    has_other_field = model.has_field and (
        disorder.fields != GAUSSIAN or np.ndim(model.total_field)
    )
    is_diluted = disorder.bond_dilution or disorder.site_dilution
    is_plain = is_uniform and not (has_other_field or is_diluted) and model._has_magnetization
    is_plain &= not model._is_quantum
    return bool(disorder.couplings == GAUSSIAN and LINK_OVERLAP in model.record and is_plain)


def gaussian_identity(run: Audited, start: float = 0, stop: float = 1) -> Floats:
    """Return each realization's energy less what its overlaps imply. The mean over all is 0.

    Integrating by parts over a Gaussian J gives −J²(1 − q_l)/T a bond (Katzgraber, Palassini and
    Young, 2001), and likewise −h²(1 − q)/T a site.
    """
    model, geometry = run.model, run.model.geometry
    variance = np.square(model.strength * geometry.couplings).sum() / model.sites
    energy, links, sites = (
        window(run.samples(name), start, stop) for name in ("energy", LINK_OVERLAP, OVERLAP)
    )
    return energy + (variance * (1 - links) + model.total_field**2 * (1 - sites)) / model.kt()


class GaussianIdentity(Audit):
    name = "gaussian_identity"
    on_a_ladder = "each"

    def review(self, run: Audited, evidence: Evidence) -> list[Fault]:
        excess = over_realizations(gaussian_identity(run), run.samples("energy"))
        if excess.warnings or not abs(excess.mean) > SURPRISING_Z * excess.error:
            return []
        sentence = (
            f"The run is not in equilibrium: the energy lies {excess} above what the link overlap "
            "implies for Gaussian couplings. Run longer, with replica exchange."
        )
        return [Fault(sentence)]
