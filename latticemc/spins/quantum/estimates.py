"""The estimates of a quantum model that are no plain means."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from latticemc.analysis.estimates import Estimate, estimate
from latticemc.analysis.resampling import variance
from latticemc.core.model import Derived, Recorded
from latticemc.spins.observables import binder_of

if TYPE_CHECKING:
    from latticemc.spins.quantum.models import TransverseModel


def derived(model: TransverseModel) -> dict[str, Derived]:
    sites, kt, field = model.sites, model.kt(), model.transverse_field

    def specific_heat(series: Recorded) -> Estimate:
        """The energy counts Poisson events, whose own variance is no part of that of H."""
        noise = series["shot_noise"], -kt * kt / sites
        return variance(series["energy"], noise).scaled(sites / kt).scaled(1 / kt)

    def susceptibility(series: Recorded) -> Estimate:
        """Kubo's: N/T times the variance of the magnetization's average over time."""
        if not model.has_field:
            return estimate(series["static_m2"]).scaled(sites / kt)
        mean = series["magnetization"]
        improvement = (series["static_m2"], 1), (mean.map(np.square), -1)
        return variance(mean, *improvement).scaled(sites / kt)

    found: dict[str, Derived] = {
        "specific_heat": specific_heat,
        "susceptibility": susceptibility,
        "binder": lambda r: binder_of(r["m2"], r["m4"]),
        "static_binder": lambda r: binder_of(r["static_m2"], r["static_m4"]),
    }
    if not field:  # it is constant, but not stuck
        name = "transverse_magnetization"
        found[name] = lambda r: replace(estimate(r[name]), warnings=[])
    return found
