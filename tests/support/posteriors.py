"""Small tables of records, and their posteriors by quadrature."""

import numpy as np
from scipy.special import expit

_I = np.arange(1, 11)
SKEWED = {"x": (-1.0) ** _I / _I, "y": _I <= 2}
"""The example of section 7.1 of Pollock, Fearnhead, Johansen and Roberts."""

LOGISTIC = "y * (intercept + b * x) - log1p(exp(intercept + b * x))"


def simulated(rows, seed=0):
    """Return correlated covariates of very different sizes, and a response."""
    rng = np.random.default_rng(seed)
    u, v = rng.standard_normal((2, rows))
    return {"u": 5 + u, "v": 100 * (u + v), "y": rng.random(rows) < expit(0.5 * u - v - 1)}


def moments(names, log_density, *axes):
    """Return the means and standard deviations on a grid, named as estimates are."""
    grid = np.meshgrid(*axes, indexing="ij")
    logarithm = log_density(*grid)
    weights, found = np.exp(logarithm - logarithm.max()), {}
    for name, x in zip(names, grid, strict=True):
        found[name] = np.average(x, weights=weights)
        found[f"{name}_sd"] = np.sqrt(np.average((x - found[name]) ** 2, weights=weights))
    return found


def skewed_moments(prior_sd=np.inf):
    def log_density(a, b):
        etas = ((a + b * x, y) for x, y in zip(*SKEWED.values(), strict=True))
        prior = -(a**2 + b**2) / (2 * prior_sd**2)
        return prior + sum(y * eta - np.logaddexp(0, eta) for eta, y in etas)

    return moments(["intercept", "x"], log_density, *[np.linspace(-40, 40, 321)] * 2)


def assert_recovers(result, exact, precision):
    """Require agreement, and errors below `precision` standard deviations."""
    for name, value in exact.items():
        found = result.estimates[name]
        assert abs(found.mean - value) < 4.5 * found.error, (name, str(found), value)
        assert found.error < precision * exact[name.removesuffix("_sd") + "_sd"], (name, str(found))
