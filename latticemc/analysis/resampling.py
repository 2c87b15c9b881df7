"""Jackknife errors for functions of several means.

Leaving out one bin at a time gives a series of pseudo-values. That series goes through the same
autoregressive fit as any other, so the bins need not be longer than the autocorrelation time.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from latticemc.analysis.bins import Bins, of_units, to_bins
from latticemc.analysis.diagnostics import Cause, Doubt
from latticemc.analysis.estimates import Estimate, from_bins, inspected
from latticemc.analysis.samples import Samples, as_samples
from latticemc.arrays import Floats
from latticemc.errors import InputError

UNDEFINED = Doubt(
    "The quantity is undefined for some of the data, so it has no error bar. Check that the means "
    "lie where the function is defined, or run longer.",
    Cause.SINGULAR,
)
NOT_LINEAR = Doubt(
    "The quantity is far from linear within the errors of the means, as near a pole, a root or an "
    "extremum, so one error cannot describe it. Run longer.",
    Cause.SINGULAR,
)
MOST_BENDING = 0.5
ROUNDING = 1e-9


def jackknife(function: Callable[..., Any], *series: Any, vectorized: bool = False) -> Estimate:
    """Estimate `function(mean of the first series, mean of the second, ...)`.

    Args:
        function: takes one mean for each series, and returns a number.
        *series: as for `estimate`. They have the same shape and come from the same chains.
        vectorized: call the function on whole arrays of means, which is quicker.

    Returns:
        An `Estimate` without `tau` or `ess`. Its error allows for the correlation in time and
        between the series. Where the function is undefined, it is NaN, with a warning.

    Example:
        >>> import latticemc as lmc, numpy as np
        >>> x = np.random.default_rng(1).normal(scale=3, size=100_000)
        >>> variance = lmc.jackknife(lambda m, m2: m2 - m**2, x, x**2)
        >>> round(variance.mean), round(variance.error, 2)
        (9, 0.04)
    """
    if not callable(function) or not series:
        raise InputError("Call jackknife with a function of means, and then one series for each.")
    samples = [as_samples(one) for one in series]
    if len({tuple((b.chains, b.length) for b in one.blocks) for one in samples}) > 1:
        raise InputError("The series of a jackknife must all have the same shape.")
    first, mistake = inspected(samples[0])
    binned = [first, *map(to_bins, samples[1:])]
    size, count = first.size, first.count
    evaluate = function if vectorized else np.vectorize(_or_nan(function), otypes=[float])

    with np.errstate(all="ignore"):
        value = float(evaluate(*(np.float64(bins.mean) for bins in binned)))
        whole = replace(first, mean=value, variance=math.nan)
        if count == size:
            return from_bins(whole)
        leverage = size / (count - size)
        deviations = []
        for parts in zip(*(bins.deviations for bins in binned), strict=True):
            left_out = (b.mean - leverage * part for b, part in zip(binned, parts, strict=True))
            deviations.append((value - evaluate(*left_out)) / leverage)
    if not all(np.isfinite(part).all() for part in deviations):
        return Estimate(value, math.nan, warnings=[UNDEFINED])
    centre = sum(part.sum() for part in deviations) / sum(part.size for part in deviations)
    deviations = [part - centre for part in deviations]
    found = from_bins(replace(whole, deviations=deviations), mistake)
    if found.warnings or _is_linear(evaluate, binned, deviations, found):
        return found
    return replace(found, warnings=[NOT_LINEAR])


def _is_linear(
    evaluate: Callable[..., Any], binned: list[Bins], deviations: list[Floats], found: Estimate
) -> bool:
    """Move the means, the way they scatter, as far as should change the value by two errors."""
    if found.error <= ROUNDING * abs(found.mean):
        return True
    changes = np.array([-2, 2]) * found.error
    square = sum(map(np.vdot, deviations, deviations))
    slopes = [sum(map(np.vdot, bins.deviations, deviations)) / square for bins in binned]
    with np.errstate(all="ignore"):
        moved = evaluate(
            *(b.mean + slope * changes for b, slope in zip(binned, slopes, strict=True))
        )
        return bool((abs((moved - found.mean) / changes - 1) < MOST_BENDING).all())


def variance(samples: Samples, *added: tuple[Samples, float]) -> Estimate:
    """Estimate the variance of single samples. Under disorder, it is the mean thermal one.

    The means of further series may be `added`, each with a factor.
    """
    centred, squares = samples.about_first()
    for other, factor in added:
        squares = squares.plus(other, factor)
    if (units := samples.units) and (values := units.variances(centred, squares)) is not None:
        return from_bins(of_units(values, units))
    return jackknife(lambda x, x2: x2 - x * x, centred, squares, vectorized=True)


def _or_nan(function: Callable[..., Any]) -> Callable[..., float]:
    def guarded(*means: float) -> float:
        try:
            value = function(*means)
        except (ArithmeticError, ValueError):  # the second is math's "domain error"
            return math.nan
        return math.nan if isinstance(value, complex) else float(value)

    return guarded
