"""What Langevin sampling achieves as dt goes to 0, computed without sampling."""

from molecular.theory.diffusions import (
    asymptotic_variance,
    donsker_varadhan,
    mean,
    rate_function,
)
from molecular.theory.gaussian import (
    gaussian_bounds,
    gaussian_variance,
    optimal_linear_rotation,
    optimal_quadratic_rotation,
)

__all__ = [
    "asymptotic_variance",
    "donsker_varadhan",
    "gaussian_bounds",
    "gaussian_variance",
    "mean",
    "optimal_linear_rotation",
    "optimal_quadratic_rotation",
    "rate_function",
]
