"""The estimates that follow from a spin model's series."""

import numpy as np

from latticemc.analysis.estimates import Estimate, estimate
from latticemc.analysis.resampling import jackknife, variance
from latticemc.analysis.samples import Samples
from latticemc.engine.simulation import Recorded


def specific_heat(series: Recorded, sites: int, temperature: float) -> Estimate:
    return variance(series["energy"]).scaled(sites / temperature).scaled(1 / temperature)


def susceptibility(series: Recorded, sites: int, temperature: float) -> Estimate:
    return variance(series["m2"].map(np.sqrt)).scaled(sites / temperature)


def binder(series: Recorded) -> Estimate:
    return binder_of(series["m2"])


def binder_of(m2: Samples) -> Estimate:
    return jackknife(lambda m2, m4: 1 - m4 / (3 * m2 * m2), m2, m2.map(np.square), vectorized=True)


def abs_magnetization(series: Recorded) -> Estimate:
    return estimate(series["m2"].map(np.sqrt))
