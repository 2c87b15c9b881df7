"""Where the Binder cumulants of successive sizes cross."""

from itertools import groupby, pairwise

import numpy as np

import latticemc as lmc
from runs.common import panels


def show_crossings(results: list[lmc.Result], expected: float):
    """Fit a parabola in β to the difference of each two curves, and print its nearest zero."""
    curves = {size: list(group) for size, group in groupby(results, lambda r: r.model.size)}
    for (small, lower), (large, upper) in pairwise(curves.items()):
        beta = np.array([1 / r.model.temperature for r in lower])
        pairs = [
            (a.estimates["binder"], b.estimates["binder"])
            for a, b in zip(lower, upper, strict=True)
        ]
        gaps, errors = np.array([(b.mean - a.mean, np.hypot(a.error, b.error)) for a, b in pairs]).T
        fit, covariance = np.polyfit(beta - expected, gaps, 2, w=1 / errors, cov="unscaled")
        zero = min(np.roots(fit).real, key=abs)
        gradient = zero ** np.array([2, 1, 0]) / np.polyval(np.polyder(fit), zero)
        crossing = lmc.Estimate(expected + zero, np.sqrt(gradient @ covariance @ gradient))
        print(
            f"Sizes {small} and {large} cross at β = {crossing}; expected in the limit: {expected}"
        )
    axes = lmc.plots.scan(results, "binder", panels())
    axes.axvline(1 / expected, color="0.6", linestyle="--")
    return axes
