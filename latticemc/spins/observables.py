"""The estimates that follow from a spin model's series."""

import numpy as np

from latticemc.analysis.estimates import Estimate, estimate
from latticemc.analysis.resampling import jackknife, variance
from latticemc.analysis.samples import Samples
from latticemc.core.declaration import Observable
from latticemc.core.model import Recorded
from latticemc.core.thermodynamics import declared_specific_heat


def susceptibility(series: Recorded, sites: int, temperature: float) -> Estimate:
    return variance(series["m2"].map(np.sqrt)).scaled(sites / temperature)


def binder(series: Recorded) -> Estimate:
    return binder_of(series["m2"])


def binder_of(m2: Samples) -> Estimate:
    return jackknife(lambda m2, m4: 1 - m4 / (3 * m2 * m2), m2, m2.map(np.square), vectorized=True)


def abs_magnetization(series: Recorded) -> Estimate:
    return estimate(series["m2"].map(np.sqrt))


def declared(sites: int) -> dict[str, Observable]:
    """Return the same quantities in the form that reweighting and scaling take."""
    return {
        "specific_heat": declared_specific_heat(sites),
        "susceptibility": Observable(
            lambda mean, kt: sites * (mean("m2") - mean("m2", 0.5) ** 2) / kt
        ),
        "binder": Observable(
            lambda mean, _: 1 - mean("m2", 2) / (3 * mean("m2") ** 2), size_power=0
        ),
        "abs_magnetization": Observable(lambda mean, _: mean("m2", 0.5)),
    }
