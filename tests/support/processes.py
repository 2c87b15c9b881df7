"""Test processes with known errors of the mean."""

import numpy as np
from scipy.signal import lfilter

# Sums of AR(1) processes, each given by rho and its variance.
HARD = {
    "slow": [(0.9, 1)],
    "alternating": [(-0.8, 1)],
    "oscillating": [(complex(0.99 * np.exp(0.1j)), 1)],
    "ringing": [(complex(0.999 * np.exp(0.05j)), 1)],
    "weak slow mode": [(0.5, 1), (0.995, 0.02)],
}


def ar1(rng, rho, shape):
    """Return a stationary AR(1) of variance 1; the real part, if rho is complex."""
    shape = np.atleast_1d(shape)

    def noise(size):
        extra = 1j * rng.standard_normal(size) if isinstance(rho, complex) else 0
        return rng.standard_normal(size) + extra

    kicks = noise(shape) * np.sqrt(1 - abs(rho) ** 2)
    return lfilter([1], [1, -rho], kicks, zi=rho * noise((*shape[:-1], 1)))[0].real


def hard_series(name, rng, count):
    """Return a series, and the true error of its mean."""
    series = sum(np.sqrt(variance) * ar1(rng, rho, count) for rho, variance in HARD[name])
    long_run = sum(variance * np.real((1 + rho) / (1 - rho)) for rho, variance in HARD[name])
    return series, np.sqrt(long_run / count)
