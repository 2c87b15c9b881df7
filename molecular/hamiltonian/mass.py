"""The mass of Hamiltonian Monte Carlo: the key, its use in the kernel, and its estimate.

The best mass is the Hessian H of V, as far as V has one. For a Gaussian the gradient is H times the
position, so the M that solves M Cov(x) M = Cov(∇V) is H, however few the draws and however badly
the chain has mixed (Seyboldt, Carlson and Carpenter's nutpie). We take that M for any density.
"""

from typing import Any

import numpy as np

from latticemc.arrays import Array, Floats
from latticemc.core.checks import canonical, is_number, positive
from latticemc.core.inputs import InputArray
from latticemc.errors import InputError
from molecular.kernels.lanes import Lanes, aligned
from molecular.models.checks import array_or_file, is_positive_definite
from molecular.models.continuous import Space

Mass = str | float | InputArray

KINDS = ("diagonal", "dense")
DEMAND = (
    'must be "diagonal" or "dense", a positive number, one for each coordinate, or a symmetric, '
    "positive definite matrix"
)
MOST_DENSE = 2048  # coordinates
WIDEST_RANGE = 1e-14  # of the eigenvalues that rounding leaves intact


def as_mass(value: Any) -> Mass:
    """Check the value of the key `mass`."""
    if isinstance(value, str) and "." not in value:
        if canonical(value) not in KINDS:
            raise ValueError(DEMAND)
        return canonical(value)
    if is_number(value):
        return positive(value)
    found: InputArray = array_or_file(DEMAND, 1, 2)(value)
    if found.values.shape[1:] == (1,):
        found = InputArray(found.values[:, 0], found.file)
    values = found.values
    if not (is_positive_definite(values) if values.ndim == 2 else (values > 0).all()):
        raise ValueError(DEMAND)
    return found


def check_fits(mass: Mass | None, space: Space) -> None:
    if isinstance(mass, InputArray) and len(mass.values) != space.dimension:
        raise InputError(
            f"mass is for {len(mass.values)} coordinates, and the model has {space.dimension}."
        )
    if mass == "dense" and (space.diameter or space.periods):
        raise InputError(
            "A dense mass is tuned from the covariance, which particles and periodic coordinates "
            "do not have. Leave out mass, or give its values."
        )
    if mass == "dense" and space.dimension > MOST_DENSE:
        raise InputError(f'A dense mass is for at most {MOST_DENSE:,} coordinates. Use "diagonal".')


def is_dense(mass: Floats) -> bool:
    return mass.ndim == 2 and bool(np.triu(mass, 1).any())


def is_usable(matrix: Floats) -> bool:
    return bool(np.isfinite(matrix).all()) and is_positive_definite(matrix)


def diagonal(mass: Floats) -> Floats:
    return mass.diagonal() if mass.ndim == 2 else mass


def for_kernel(mass: Floats, lanes: Lanes) -> tuple[Floats | None, ...]:
    """Return the arguments of `set_mass`."""
    if not is_dense(mass):
        return (lanes.filled(1 / np.sqrt(diagonal(mass))),)
    factor, d = inverse_root(mass), lanes.dimension
    both = [aligned(d, d if lanes.stride > 1 else lanes.rows * lanes.width) for _ in range(2)]
    both[0][:, :d], both[1][:, :d] = factor, factor.T
    return None, *both


def inverse_root(mass: Floats) -> Floats:
    """Return a C with C Cᵀ = 1/M."""
    scale = 1 / np.sqrt(mass.diagonal())
    return _coarse(scale[:, None] * _power(mass * scale * scale[:, None], -0.5), 36)


def diagonal_estimate(positions: Floats, gradients: Floats, space: Space) -> Floats:
    """Take variances. Where a chain has not moved, the result is not finite."""
    temperature = space.temperature
    by_width = temperature / positions
    mass = np.sqrt(gradients / positions + space.has_boundary * by_width**2)  # a wall has no slope
    mass = np.where(gradients > 0, mass, by_width)
    if space.diameter:
        return gradients / temperature
    if space.periods:  # the variance of a wrapped coordinate means nothing
        periods = np.array(space.periods)
        return np.where(periods > 0, gradients / temperature + 12 * temperature / periods**2, mass)
    return mass


def dense_estimate(positions: Floats, gradients: Floats, guess: Floats, space: Space) -> Floats:
    """Take covariances, and the diagonal estimate, which evens out their scales."""
    scales = np.sqrt(guess) * np.sqrt(guess)[:, None]
    spread, slopes = positions * scales, gradients / scales
    if space.has_boundary:
        slopes = slopes + space.temperature**2 * _power(spread, -1)
    root, inverse = _power(spread, 0.5), _power(spread, -0.5)
    mass = inverse @ _power(root @ slopes @ root, 0.5, WIDEST_RANGE**1.1) @ inverse
    return scales * (mass + mass.T) / 2


def normalised(mass: Floats, hessian: Floats) -> Floats:
    """Scale a mass so that dt means what it does with a mass of 1, and survives a change of mass.

    The error of a trajectory goes as the sum of (ω dt)⁴ over the modes.
    """
    if mass.ndim == 1:
        return _coarse(mass * np.sqrt(np.square(hessian / mass).sum() / np.square(hessian).sum()))
    return _coarse(mass * np.sqrt(len(mass) / np.square(mass).sum()), 40)


def _power(matrix: Floats, exponent: float, floor: float = WIDEST_RANGE) -> Floats:
    values, vectors = np.linalg.eigh(matrix)
    return vectors * values.clip(min=floor * values[-1]) ** exponent @ vectors.T


def _coarse(values: Array, bits: int = 12) -> Floats:
    """Drop the last digits, which depend on the linear algebra library."""
    fractions, exponents = np.frexp(values)
    return np.ldexp(np.round(fractions * 2.0**bits), exponents - bits)
