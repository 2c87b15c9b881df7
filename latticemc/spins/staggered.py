"""The order of an antiferromagnet on two sublattices, in the estimates that scaling needs."""

from collections.abc import Sequence

import numpy as np

from latticemc.analysis.estimates import estimate
from latticemc.analysis.resampling import variance
from latticemc.core.declaration import Observable, OrderParameter
from latticemc.core.model import Derived
from latticemc.spins.observables import binder_of

SERIES = "staggered_magnetization"
UNRECORDED = (
    "The magnetization does not show the order of an antiferromagnet. On two sublattices, run with "
    f'record = ["{SERIES}"].'
)


def order_parameter(record: Sequence[str], coupling: float) -> OrderParameter:
    if coupling < 0 and SERIES in record:
        return OrderParameter("staggered_m2", "staggered_binder", "staggered_susceptibility")
    return OrderParameter("m2", "binder", "susceptibility", UNRECORDED if coupling < 0 else None)


def derived(record: Sequence[str], sites: int, temperature: float) -> dict[str, Derived]:
    if SERIES not in record:
        return {}
    factor = sites / temperature
    return {
        "staggered_m2": lambda r: estimate(r[SERIES].map(np.square)),
        "staggered_binder": lambda r: binder_of(r[SERIES].map(np.square)),
        "staggered_susceptibility": lambda r: variance(r[SERIES].map(np.abs)).scaled(factor),
    }


def declared(sites: int) -> dict[str, Observable]:
    """Return the same quantities in the form that reweighting and scaling take."""
    return {
        "staggered_m2": Observable(lambda mean, _: mean(SERIES, 2)),
        "staggered_binder": Observable(
            lambda mean, _: 1 - mean(SERIES, 4) / (3 * mean(SERIES, 2) ** 2), size_power=0
        ),
        "staggered_susceptibility": Observable(
            lambda mean, kt: sites * mean(SERIES, 2, central=True, absolute=True) / kt
        ),
    }
