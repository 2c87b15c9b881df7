"""The estimates that follow from a spin model's series."""

from collections.abc import Mapping

import numpy as np

from latticemc.analysis.estimates import Estimate, estimate
from latticemc.analysis.resampling import jackknife, variance
from latticemc.analysis.samples import Samples

Series = Mapping[str, Samples]


def specific_heat(series: Series, sites: int, temperature: float) -> Estimate:
    return variance(series["energy"]).scaled(sites / temperature).scaled(1 / temperature)


def susceptibility(series: Series, sites: int, temperature: float) -> Estimate:
    return variance(series["m2"].map(np.sqrt)).scaled(sites / temperature)


def binder(series: Series) -> Estimate:
    m2 = series["m2"]
    return jackknife(lambda m2, m4: 1 - m4 / (3 * m2 * m2), m2, m2.map(np.square), vectorized=True)


def abs_magnetization(series: Series) -> Estimate:
    return estimate(series["m2"].map(np.sqrt))
