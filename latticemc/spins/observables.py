"""The estimates that follow from the square of an order parameter.

Each has a `prefix` on its name, as that square's series has.
"""

import numpy as np

from latticemc.analysis.estimates import Estimate, estimate
from latticemc.analysis.resampling import jackknife, variance
from latticemc.analysis.samples import Samples
from latticemc.core.declaration import Observable
from latticemc.core.model import Derived


def binder_of(m2: Samples, m4: Samples | None = None) -> Estimate:
    m4 = m4 or m2.map(np.square)
    return jackknife(lambda m2, m4: 1 - m4 / (3 * m2 * m2), m2, m4, vectorized=True)


def derived(sites: int, temperature: float, prefix: str = "") -> dict[str, Derived]:
    m2, factor = prefix + "m2", sites / temperature
    return {
        prefix + "susceptibility": lambda r: variance(r[m2].map(np.sqrt)).scaled(factor),
        prefix + "binder": lambda r: binder_of(r[m2]),
        prefix + "abs_magnetization": lambda r: estimate(r[m2].map(np.sqrt)),
    }


def declared(sites: int, prefix: str = "") -> dict[str, Observable]:
    """Return the same quantities in the form that reweighting and scaling take."""
    m2 = prefix + "m2"
    return {
        prefix + "susceptibility": Observable(
            lambda mean, kt: sites * (mean(m2) - mean(m2, 0.5) ** 2) / kt
        ),
        prefix + "binder": Observable(
            lambda mean, _: 1 - mean(m2, 2) / (3 * mean(m2) ** 2), size_power=0
        ),
        prefix + "abs_magnetization": Observable(lambda mean, _: mean(m2, 0.5)),
    }
