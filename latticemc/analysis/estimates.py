"""A mean with an error bar that allows for correlation."""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from latticemc.analysis import diagnostics, mistakes
from latticemc.analysis._fingerprints import Fingerprints
from latticemc.analysis._sums import powers
from latticemc.analysis.autoregression import fit
from latticemc.analysis.bins import Bins, to_bins
from latticemc.analysis.display import html_table
from latticemc.analysis.moments import NeedsSingleSamples
from latticemc.analysis.samples import Samples, Units, as_samples
from latticemc.analysis.slow_modes import with_slow_mode
from latticemc.arrays import Floats

# A mean over its estimated error has heavier tails than a Gaussian, if that error is noisy or the
# series skewed. The error is widened so that a miss by three of them stays about as rare.
WIDENING_BY_NOISE = 0.8
WIDENING_BY_SKEWNESS = 6
MOST_SKEWNESS = 0.4  # of a mean; it is that of a count of six events, and doubles the error
INFLUENCE_BLOCKS = 256
COLUMNS = ("mean ± error", "tau", "ess")


@dataclass(frozen=True)
class Estimate:
    """An average and how well it is known. What cannot be known is NaN.

    Attributes:
        mean: the average.
        error: one standard error of the mean.
        tau: the sum of the autocorrelation over lags from 1, in samples: 0 if they are independent.
            The integrated autocorrelation time τ_int is `tau` + 1/2, and emcee's is twice τ_int.
        ess: the effective sample size, n / (1 + 2 `tau`). For a short or skewed series, `error` is
            wider than this implies.
        asymptotic_variance: the squared error times the length of all chains together.
        warnings: sentences on why the estimate should not be trusted, and what to do.
        tau_error: one standard error of `tau`, if the series is Gaussian.

    Example:
        >>> import latticemc as lmc
        >>> energy = lmc.Estimate(mean=-1.57238, error=0.00042)
        >>> print(energy)
        -1.57238 ± 0.00042
    """

    mean: float
    error: float
    tau: float = math.nan
    ess: float = math.nan
    asymptotic_variance: float = math.nan
    warnings: list[str] = field(default_factory=list)
    tau_error: float = math.nan

    def scaled(self, factor: float) -> Estimate:
        """Return the estimate of the same quantity times an exact factor.

        Args:
            factor: a number without an error, such as the number of sites.

        Returns:
            An `Estimate` with the same `tau`, `ess` and warnings.

        Example:
            >>> import latticemc as lmc
            >>> print(lmc.Estimate(mean=-1.5, error=0.002).scaled(100))
            -150.00 ± 0.20
        """
        return replace(
            self,
            mean=self.mean * factor,
            error=self.error * abs(factor),
            asymptotic_variance=self.asymptotic_variance * factor * factor,
        )

    def __str__(self) -> str:
        return with_error(self.mean, self.error)

    def _repr_html_(self) -> str:
        return html_table([COLUMNS, self._cells()], notes=self.warnings)

    def _cells(self) -> list[str]:
        mark = " !" if self.warnings else ""
        return [f"{self}{mark}", tau_cell(self), count_cell(self.ess)]


def tau_cell(found: Estimate) -> str:
    if not math.isfinite(found.tau):
        return "-"
    return (
        f"{found.tau:,.0f}" if found.tau >= 100 else f"{found.tau:z.{1 if found.tau >= 10 else 2}f}"
    )


def count_cell(value: float) -> str:
    if not math.isfinite(value):
        return "-"
    return f"{value:,.0f}" if 10 <= value < 1e10 else f"{value:.2g}"


def with_error(value: float, error: float) -> str:
    """Write a value to the precision of two digits of its error."""
    if not math.isfinite(value):
        return "?"
    if not 0 < error < math.inf:
        return f"{value:.8g} ± {0 if error == 0 else '?'}"
    decimals = 1 - math.floor(math.log10(error))
    if -2 <= decimals <= 9 and abs(value) < 1e10:
        return f"{value:.{max(decimals, 0)}f} ± {error:.{max(decimals, 0)}f}"
    digits = math.floor(math.log10(max(abs(value), error))) + decimals
    return f"{value:.{min(digits, 16)}e} ± {error:.1e}"


def estimate(series: Any, name: str | None = None) -> Estimate:
    """Return the mean of a correlated series, with its standard error and autocorrelation time.

    Args:
        series: shape (sample,) or (chain, sample), or a list of chains of unequal length. emcee's
            chains have the other order. A series that lies on disk is read in pieces.
        name: what error messages call the series.

    Returns:
        An `Estimate`. Its `tau` is 0 for independent samples: the integrated autocorrelation time
        τ_int is `tau` + 1/2. Read its `warnings` before you trust it.

    Example:
        >>> import latticemc as lmc, numpy as np
        >>> draws = np.random.default_rng(1).normal(size=10_000)
        >>> found = lmc.estimate(np.repeat(draws, 5))  # five times the samples, and no more news
        >>> round(found.error, 2), round(found.tau), found.warnings
        (0.01, 2, [])
    """
    samples = as_samples(series, name)
    bins, mistake = inspected(samples)
    if bins.is_stored_so:
        with suppress(NeedsSingleSamples):  # then tau stays unknown
            centred, squares = (to_bins(one).mean for one in samples.about_first())
            bins = replace(bins, variance=max(squares - centred**2, 0.0))
    return from_bins(bins, mistake)


def inspected(samples: Samples) -> tuple[Bins, diagnostics.Doubt | None]:
    """Return the bins, and any sign that these are not independent chains of single samples."""
    if samples.units:
        return to_bins(samples), None
    seen = Fingerprints(samples.count)
    bins = to_bins(samples, seen=seen)
    return bins, (
        mistakes.repeated(samples, seen.matches)
        or mistakes.swapped_axes(bins.deviations)
        or mistakes.running_average(bins.deviations)
    )


def from_bins(bins: Bins, mistake: diagnostics.Doubt | None = None) -> Estimate:
    """Estimate from bin means. Without the variance of single samples, tau stays unknown."""
    blocks, count = bins.deviations, bins.count
    chains = sum(map(len, blocks))
    if count == bins.size:
        doubt = diagnostics.few_bins(1) if bins.is_stored_so else None
        return Estimate(bins.mean, math.nan, warnings=[doubt or diagnostics.ONE_SAMPLE])
    if bins.units:
        return _from_units(bins.mean, blocks[0][0], bins.units)
    fitted = fit(blocks)
    if bins.variance == 0 or (math.isnan(bins.variance) and fitted.variance == 0):
        return Estimate(bins.mean, 0.0, asymptotic_variance=0.0, warnings=[diagnostics.CONSTANT])

    long_run = fitted.long_run_variance
    disagreement = diagnostics.disagreeing(blocks)
    if disagreement:
        long_run = max(long_run, diagnostics.between_chains(blocks))
    # However slow, each chain is worth one sample; and no error is below one sample's effect.
    bin_count = count / bins.size
    slowest = fitted.variance * bin_count / chains
    long_run = min(long_run, slowest)
    independent = min(bin_count * fitted.variance / long_run if long_run else math.inf, count)
    least = bins.variance / count
    inefficiency = max(long_run * bins.size, least) / bins.variance

    skewness, excursions = _tails(blocks, fitted.variance)
    slower, noise = with_slow_mode(blocks, fitted)
    widening = _widening(noise, skewness / math.sqrt(min(independent, bin_count)))
    widened = max(long_run, slower) * widening**2
    asymptotic_variance = max(min(widened, slowest) * bins.size, least)

    too_short = diagnostics.too_short(independent, chains)
    if bins.is_stored_so:  # a few bins will do, if each is long against tau
        too_short = diagnostics.few_bins(bin_count) or (
            None
            if math.isnan(inefficiency)
            else diagnostics.too_short(count / inefficiency, chains)
        )
    doubts = [
        mistake,
        too_short,
        diagnostics.stuck(blocks) or diagnostics.rare_events(excursions, bin_count),
        diagnostics.drifting(blocks),
        disagreement,
    ]
    return Estimate(
        mean=bins.mean,
        error=math.sqrt(asymptotic_variance / count),
        tau=(inefficiency - 1) / 2,
        ess=count / inefficiency,
        asymptotic_variance=asymptotic_variance,
        warnings=[doubt for doubt in doubts if doubt],
        tau_error=inefficiency / 2 * fitted.relative_error,
    )


@dataclass(frozen=True, repr=False)
class UnitsEstimate(Estimate):
    """Its `ess` counts the independent units."""

    influence: Floats = field(default_factory=lambda: np.ones(1), compare=False)
    """A unit vector over blocks of units. The product of two is their estimates' correlation."""


def _from_units(mean: float, deviations: Floats, units: Units) -> Estimate:
    count = len(deviations)
    variance = float(deviations @ deviations) / (count - 1)
    skewness, excursions = _tails([deviations[None]], variance)
    error = math.sqrt(variance / count) * _widening(2 / (count - 1), skewness / math.sqrt(count))
    doubt = diagnostics.few_units(count, excursions, units.noun, units.remedy)
    sums = np.bincount(np.arange(count) % INFLUENCE_BLOCKS, deviations, INFLUENCE_BLOCKS)
    influence = np.asarray(sums / (np.linalg.norm(sums) or 1), float)
    warnings: list[str] = [doubt] if doubt else []
    return UnitsEstimate(mean, error, ess=count, warnings=warnings, influence=influence)


def _widening(noise: float, skewness_of_mean: float) -> float:
    by_skewness = WIDENING_BY_SKEWNESS * min(abs(skewness_of_mean), MOST_SKEWNESS) ** 2
    return 1 + WIDENING_BY_NOISE * noise + by_skewness


def _tails(blocks: list[Floats], variance: float) -> tuple[float, float]:
    """Return the skewness of the bins, and how many of them carry their variance."""
    if not variance:
        return 0.0, math.inf
    count = sum(block.size for block in blocks)
    cubes, fourths = map(sum, zip(*(powers(b, math.sqrt(variance)) for b in blocks), strict=True))
    return cubes / count, count**2 / fourths
