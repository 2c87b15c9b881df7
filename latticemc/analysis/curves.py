"""A measured curve, its peak, and where two of them cross."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from latticemc.analysis.estimates import Estimate
from latticemc.arrays import Floats

DRAWS = 1000
FINE_STEPS = 8  # between two points of a curve
CLEAR_Z = 2.5
PEAK_AT_END = "The peak may lie outside the range of the runs. Widen that range."
UNCLEAR_CROSSING = (
    "The curves do not clearly part on both sides, so the crossing may be noise. Run longer, or "
    "over a wider range."
)


class Stretch(NamedTuple):
    """A range of x, with its ends, in which a warning holds."""

    low: float
    high: float
    warning: str

    def against(self, function: Callable[[Floats], Floats]) -> Stretch:
        low, high = sorted(function(np.array([self.low, self.high])).tolist())
        return Stretch(low, high, self.warning)


def stretches(x: Floats, warnings: Sequence[Sequence[str]]) -> tuple[Stretch, ...]:
    """Join successive points that have the same warning."""
    found = []
    for sentence in dict.fromkeys(sentence for own in warnings for sentence in own):
        is_marked = [False, *(sentence in own for own in warnings), False]
        edges = np.flatnonzero(np.diff(is_marked)).reshape(-1, 2)
        found += [Stretch(float(x[first]), float(x[end - 1]), sentence) for first, end in edges]
    return tuple(found)


@dataclass(frozen=True)
class Curve:
    """`mean` ± `error` at rising `x`. `marked` has the stretches that should not be trusted."""

    x: Floats
    mean: Floats
    deviations: Floats
    """Rows whose outer products add up to the covariance of `mean`."""
    marked: tuple[Stretch, ...] = ()
    is_reweighted: bool = False

    @cached_property
    def error(self) -> Floats:
        return np.sqrt((self.deviations**2).sum(axis=0))

    def __getitem__(self, points: object) -> Curve:
        index = np.arange(len(self.x))[points]  # type: ignore[call-overload]
        parts = {"x": self.x[index], "mean": self.mean[index]}
        return replace(self, **parts, deviations=self.deviations[:, index])

    def scaled(self, factor: float) -> Curve:
        return replace(self, mean=self.mean * factor, deviations=self.deviations * factor)

    def against(self, function: Callable[[Floats], Floats]) -> Curve:
        """Return the same curve along a monotonic function of x."""
        x, marked = function(self.x), tuple(s.against(function) for s in self.marked)
        return replace(self, x=x, marked=marked)[np.argsort(x)]

    def warnings(self, low: float = -math.inf, high: float = math.inf) -> list[str]:
        """Return the warnings that hold anywhere in a range; by default, on the whole curve."""
        low, high = max(low, self.x[0]), min(high, self.x[-1])
        return list(
            dict.fromkeys(s.warning for s in self.marked if s.low <= high and low <= s.high)
        )

    def interpolated(self, x: Floats) -> Curve:
        """The gap between two kinds of spline joins the errors, for points that lie far apart."""
        from scipy.interpolate import CubicSpline, make_interp_spline

        values = CubicSpline(self.x, np.vstack([self.mean, self.deviations]), axis=1)(x)
        cruder = make_interp_spline(self.x, self.mean, 2 if len(self.x) > 3 else 1)(x)
        return Curve(x, values[0], np.vstack([values[1:], values[0] - cruder]), self.marked)

    def peak(self) -> tuple[Estimate, Estimate]:
        """Return the position and the height of the maximum."""
        return _with_warnings(self._peak(), [self])

    def crossing(self, other: Curve) -> tuple[Estimate, Estimate]:
        """Return where this curve meets an independent one, and their value there."""
        return _with_warnings(self._crossing(other), [self, other])

    def _warnings_around(self, place: Estimate) -> list[str]:
        """What is read off a curve rests on the points on both sides of where it may lie."""
        if math.isnan(place.mean):
            return self.warnings()
        first, last = np.searchsorted(
            self.x, place.mean + CLEAR_Z * place.error * np.array([-1, 1])
        )
        return self.warnings(*self.x.take([first - 1, last], mode="clip"))

    def _peak(self) -> tuple[Estimate, Estimate]:
        fine = self.interpolated(_refined(self.x))
        x, draws = fine.x, fine._draws()
        top = draws.argmax(axis=1)
        at_end = np.isin(top, (0, len(x) - 1))
        if at_end[0]:
            unknown = _unknown("It has no peak inside the range of the runs.")
            return unknown, unknown
        around = top.clip(1, len(x) - 2)[:, None] + (-1, 0, 1)
        (x0, x1, x2), (y0, y1, y2) = x[around].T, np.take_along_axis(draws, around, 1).T
        slope = (y1 - y0) / (x1 - x0)
        bend = np.minimum(((y2 - y1) / (x2 - x1) - slope) / (x2 - x0), -1e-300)
        place = np.where(at_end, x[top], ((x0 + x1) / 2 - slope / (2 * bend)).clip(x0, x2))
        height = y0 + (place - x0) * (slope + bend * (place - x1))
        doubt = [PEAK_AT_END] if at_end.mean() > 0.02 else []
        return _from_draws(place, doubt), _from_draws(height, doubt)

    def _crossing(self, other: Curve) -> tuple[Estimate, Estimate]:
        low, high = max(self.x[0], other.x[0]), min(self.x[-1], other.x[-1])
        if low >= high:
            return (_unknown("The curves have no range in common."),) * 2
        x = _refined(np.unique(np.r_[self.x, other.x].clip(low, high)))
        ours, theirs = self.interpolated(x), other.interpolated(x)
        values = ours._draws()
        gaps = values - theirs._draws(seed=1)
        z = gaps[0] / np.maximum(np.hypot(ours.error, theirs.error), 1e-300)
        # Between points that lie far apart a spline may swing, so only the points have a say.
        nodes = min((np.unique(c.x.clip(low, high)) for c in (self, other)), key=len)
        known = np.searchsorted(x, nodes)
        if not (parting := _clearest_change(z[known])):
            return (_unknown("The curves do not cross inside the range of the runs."),) * 2
        interval, margin = parting
        first, last = known[interval : interval + 2]
        best = first + np.flatnonzero(np.diff(z[first : last + 1] > 0))[0]
        crosses = (gaps[:, :-1] > 0) != (gaps[:, 1:] > 0)
        rows = np.flatnonzero(crosses.any(axis=1))
        k = np.where(crosses[rows], abs(np.arange(len(x) - 1) - best), len(x)).argmin(axis=1)
        share = gaps[rows, k] / (gaps[rows, k] - gaps[rows, k + 1])
        doubt = [] if margin >= CLEAR_Z else [UNCLEAR_CROSSING]
        return (
            _from_draws(x[k] + share * (x[k + 1] - x[k]), doubt),
            _from_draws(values[rows, k] + share * (values[rows, k + 1] - values[rows, k]), doubt),
        )

    def _draws(self, seed: int = 0) -> Floats:
        """Return the curve itself, and then others that could as well have been measured."""
        noise = np.random.default_rng(seed).standard_normal((DRAWS, len(self.deviations)))
        noise[0] = 0
        return self.mean + noise @ self.deviations


def _with_warnings(
    found: tuple[Estimate, Estimate], curves: list[Curve]
) -> tuple[Estimate, Estimate]:
    place, value = found
    inherited = dict.fromkeys(w for curve in curves for w in curve._warnings_around(place))
    return (
        replace(place, warnings=[*place.warnings, *inherited]),
        replace(value, warnings=[*value.warnings, *inherited]),
    )


def _clearest_change(z: Floats) -> tuple[int, float] | None:
    """Return after which value the sign changes, and by how many errors it does so on both sides.

    Where curves merge, noise makes them cross too. The true crossing best sorts all the signs.
    """
    if not len(changes := np.flatnonzero(np.diff(z > 0))):
        return None
    votes = z.clip(-2 * CLEAR_Z, 2 * CLEAR_Z).cumsum()
    signs = np.where(z[changes] > 0, 1, -1)
    best = np.argmax(signs * (2 * votes[changes] - votes[-1]))
    k, signed = int(changes[best]), signs[best] * z
    return k, float(min(signed[: k + 1].max(), -signed[k + 1 :].min()))


def _refined(x: Floats) -> Floats:
    return np.interp(np.arange((len(x) - 1) * FINE_STEPS + 1) / FINE_STEPS, np.arange(len(x)), x)


def _from_draws(draws: Floats, warnings: list[str]) -> Estimate:
    return Estimate(float(draws[0]), float(draws.std()), warnings=warnings)


def _unknown(reason: str) -> Estimate:
    return Estimate(math.nan, math.nan, warnings=[reason])
