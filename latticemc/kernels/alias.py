"""Drawing from many discrete choices at a cost that does not grow with their number.

Todo and Suwa, "Geometric allocation approaches in Markov chain Monte Carlo", section 4.
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from latticemc.arrays import Floats, Integers, spans
from latticemc.errors import InputError
from latticemc.kernels import _alias

Columns = NDArray[np.uint32]
Seed = np.random.Generator | int | None


class AliasTable:
    """Walker's method of aliases: built in O(M) from M weights, and drawn from in O(1).

    A draw picks a column k uniformly, keeps it with probability `keep[k]`, and otherwise takes
    `alias[k]`.

    Args:
        weights: M numbers, none negative. They need not add up to 1.

    Example:
        >>> table = lmc.AliasTable([1, 3])
        >>> table.keep, table.alias
        (array([0.5, 1. ]), array([1, 1]))
    """

    def __init__(self, weights: ArrayLike) -> None:
        values = _vector(weights, "Weights")
        if not values.any() or values.min() < 0:
            raise InputError("Weights must not be negative, and at least one must be positive.")
        keep, alias = _alias.build((values / values.max())[None])
        self.keep: Floats = keep[0]
        self.alias: Integers = alias[0]

    def draw(self, size: int | tuple[int, ...] | None = None, rng: Seed = None) -> Any:
        """Draw indices, each in proportion to its weight.

        Args:
            size: how many, or their shape; by default one.
            rng: a NumPy generator or a seed; by default fresh entropy.

        Returns:
            One index, or an array of them.

        Example:
            >>> drawn = lmc.AliasTable([1, 3]).draw(100_000, rng=1)
            >>> print(f"{drawn.mean():.2f}")
            0.75
        """
        rng = np.random.default_rng(rng)
        column = rng.integers(len(self.keep), size=size)
        return np.where(rng.random(size) < self.keep[column], column, self.alias[column])[()]


class PoissonBits:
    """Activates each of M bits with its own probability P, in time O(Σλ), where λ = −ln(1 − P).

    A bit is active if any event of a Poisson process with mean λ falls on it. So it is enough to
    draw the number of all events, and to give each to a bit by an alias table.

    Args:
        probabilities: P of each bit, from 0 to 1.

    Example:
        >>> round(lmc.PoissonBits([1e-4] * 10_000).rate, 2)
        1.0
    """

    def __init__(self, probabilities: ArrayLike) -> None:
        chances = _vector(probabilities, "Probabilities")
        if not ((chances >= 0) & (chances <= 1)).all():
            raise InputError("Probabilities must lie between 0 and 1.")
        self._certain = np.flatnonzero(chances == 1)
        rates = -np.log1p(-np.where(chances == 1, 0, chances))
        self.rate = float(rates.sum())
        """The mean number of events in a draw."""
        self._table = AliasTable(rates) if self.rate else None

    def draw(self, rng: Seed = None) -> Integers:
        """Activate the bits afresh.

        Args:
            rng: a NumPy generator or a seed; by default fresh entropy.

        Returns:
            The indices of the active bits, in ascending order.

        Example:
            >>> lmc.PoissonBits([1, 0, 1]).draw(rng=1)
            array([0, 2])
        """
        rng = np.random.default_rng(rng)
        events = self._table.draw(rng.poisson(self.rate), rng) if self._table else self._certain
        return np.union1d(events, self._certain)


def columns_of(weights: Floats) -> Columns:
    """Return an alias table for a kernel: each column's threshold in 32 bits, and its alias."""
    (keep,), (alias,) = _alias.build((weights if weights.any() else weights + 1)[None])
    columns = alias.view(np.uint32).reshape(-1, 2)  # in place, since this table may be large
    for span in spans(len(columns), 1 << 16):
        columns[span, 1] = columns[span, 0]
        columns[span, 0] = np.rint(keep[span] * 2**32).clip(max=2**32 - 1)
    return columns


def _vector(values: ArrayLike, noun: str) -> Floats:
    problem = InputError(f"{noun} must be a list of finite numbers.")
    try:
        vector = np.asarray(values, np.float64)
    except (TypeError, ValueError):
        raise problem from None
    if vector.ndim != 1 or not np.isfinite(vector).all():
        raise problem
    return vector
