"""The correlation of the order in imaginary time, and the gap that follows from its decay."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from latticemc.analysis.estimates import Estimate
from latticemc.analysis.resampling import jackknife
from latticemc.arrays import Floats
from latticemc.core.model import Derived, Recorded
from latticemc.errors import InputError
from latticemc.spins import starts
from latticemc.spins.correlations import Correlations
from latticemc.spins.extras import TIME_CORRELATION

if TYPE_CHECKING:
    from latticemc.results.result import Result
    from latticemc.spins.quantum.models import TransverseModel

TIMES = np.array([0, *(math.sqrt(0.5**k) / 2 for k in range(15, -1, -1))])
"""In units of 1/T. Their ratio is constant, since the gap is not known beforehand."""
BOTH_WAYS = np.concatenate([TIMES, 1 - TIMES[-2::-1]])
SERIES = tuple(f"{TIME_CORRELATION}_{k}" for k in range(len(TIMES)))
DOUBLING = 2  # places
ROUGHEST = 0.1  # relative error of an effective gap that still counts
FEWEST_GAPS_IN_BETA = 5
NO_PLATEAU = (
    "The decay in imaginary time has not become exponential, so this is only an upper bound. Run "
    "longer, or at a lower temperature."
)
TOO_WARM = "The gap is not far above the temperature, so excited states may shift it. Lower that."
NO_DECAY = "The correlation shows no decay that a gap could be read from. Run longer, or colder."


def pattern(model: TransverseModel) -> Floats:
    """Return each spin's sign in the model's order."""
    if not starts.has_staggered_order(model):
        return model._weights
    staggered = model.model_copy(update={"start": starts.STAGGERED})
    return model._weights * (1 - 2.0 * starts.fixed_states(staggered).ravel())


def time_correlation(result: Result) -> Correlations:
    """Return G(τ) = N ⟨m(τ) m(0)⟩ of a quantum model, at 17 times from 0 to 1/2T.

    In an unfrustrated antiferromagnet, m is the staggered magnetization.

    Args:
        result: of a model with `record=["time_correlation"]`.

    Returns:
        An object with the times as `points`, and `mean`, `error` and `warnings`.

    Example:
        >>> keys = {"coupling": 0, "transverse_field": 1, "record": ["time_correlation"]}
        >>> result = lmc.run(lmc.TransverseIsing(size=4, beta=4, **keys), steps=5000, seed=1)
        >>> found = lmc.time_correlation(result)
        >>> bool(np.allclose(found.mean, np.cosh(4 - 2 * found.points) / np.cosh(4), atol=0.01))
        True
    """
    model: Any = getattr(result, "model", None)
    if TIME_CORRELATION not in getattr(model, "record", ()):
        raise InputError('Give the result of a quantum model with record = ["time_correlation"].')
    found = [result.estimates[name] for name in SERIES]
    means, errors = np.transpose([(one.mean, one.error) for one in found])
    return Correlations(TIMES / model.kt(), means, errors, found[0].warnings)


def derived(model: TransverseModel) -> dict[str, Derived]:
    """Neither an average over disorder nor a staggered order in a field decays to a known value."""
    is_unclear = getattr(model, "disorder", None) or (
        model.has_field and starts.has_staggered_order(model)
    )
    return (
        {} if is_unclear or TIME_CORRELATION not in model.record else {"gap": partial(gap, model)}
    )


def gap(model: TransverseModel, series: Recorded) -> Estimate:
    """Find the time from which the effective gap is level, and take it at twice that time."""
    offset = model.sites * model.has_field

    def effective(k: int) -> Estimate:
        def of_means(early: Floats, late: Floats, m: Floats) -> Floats:
            ratio = (early - offset * m * m) / (late - offset * m * m)
            return model.kt() * _rate(ratio, *(0.5 - TIMES[[k, k + DOUBLING]]))

        names = SERIES[k], SERIES[k + DOUBLING], "magnetization"
        return jackknife(of_means, *(series[name] for name in names), vectorized=True)

    windows = map(effective, range(1, len(TIMES) - DOUBLING))
    clear = [one for one in windows if one.error < ROUGHEST * one.mean]
    if not clear:
        return Estimate(math.nan, math.nan, warnings=[NO_DECAY])
    found = _on_the_plateau(clear) or replace(clear[-1], warnings=[NO_PLATEAU])
    is_warm = found.mean < FEWEST_GAPS_IN_BETA * model.kt()
    return replace(found, warnings=found.warnings + [TOO_WARM] * is_warm)


def _on_the_plateau(gaps: list[Estimate]) -> Estimate | None:
    """Early on, a gap that is far too high also looks level. But later ones then lie below it."""
    for k, first in enumerate(gaps[:-DOUBLING]):
        if all(abs(first.mean - one.mean) < 3 * one.error for one in gaps[k + 1 :]):
            return gaps[k + DOUBLING]
    return None


def _rate(ratio: Floats, far: float, near: float) -> Floats:
    """Solve cosh(x far) / cosh(x near) = ratio by Newton's method, which descends from above."""
    target = np.log(np.where(ratio > 1, ratio, np.nan))
    x = (target + math.log(2)) / (far - near)
    for _ in range(25):
        value = np.logaddexp(x * far, -x * far) - np.logaddexp(x * near, -x * near) - target
        x = x - value / (far * np.tanh(x * far) - near * np.tanh(x * near))
    return np.asarray(x)
