"""Test processes with known errors of the mean."""

import numpy as np
from scipy.signal import lfilter


def ar1(rng, rho, shape):
    """Return a stationary AR(1) of variance 1; the real part, if rho is complex."""
    shape = np.atleast_1d(shape)

    def noise(size):
        extra = 1j * rng.standard_normal(size) if isinstance(rho, complex) else 0
        return rng.standard_normal(size) + extra

    kicks = noise(shape) * np.sqrt(1 - abs(rho) ** 2)
    return lfilter([1], [1, -rho], kicks, zi=rho * noise((*shape[:-1], 1)))[0].real


def ar1_long_run_variance(rho):
    return np.real((1 + rho) / (1 - rho))
