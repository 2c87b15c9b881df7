"""What a group of chains gathers during one epoch of the warm-up.

Each chain is measured about its own mean, so chains in different wells still agree on a mass.
"""

import numpy as np

from latticemc.arrays import Array, Floats
from latticemc.core.tuning import WINDOWS_IN_EPOCH

MOST_CORRELATION = 0.8  # from window to window, that so few of them can show


class Scatter:
    """The variances of (chain, draw, coordinate) values, and on request their covariance."""

    def __init__(self, chains: int, dimension: int, with_products: bool) -> None:
        self.origin, self.sums, self.squares = np.zeros((3, chains, dimension))
        self.products = np.zeros((chains, dimension, dimension * with_products))

    def add(self, values: Floats, is_first: bool, with_products: bool) -> None:
        if is_first:
            self.origin[:] = values[:, 0]
            self.sums[:] = self.squares[:] = self.products[:] = 0
        offsets = values - self.origin[:, None]
        self.sums += offsets.sum(axis=1)
        self.squares += np.square(offsets).sum(axis=1)
        if with_products:
            self.products += offsets.transpose(0, 2, 1) @ offsets

    def variances(self, draws: int) -> Floats:
        return (self.squares / draws - np.square(self.sums / draws)).mean(axis=0).clip(min=0)

    def covariance(self, draws: int) -> Floats:
        means = self.sums / draws
        return self.products.mean(axis=0) / draws - means.T @ means / len(means)


class SlowModes:
    """Follows the totals, and the slowest direction among the coordinates.

    That direction is the one in which the windows' means vary most. Each epoch makes one step of
    the power method towards it.
    """

    def __init__(self, chains: int, totals: int, followed: Array) -> None:
        self._followed, d = followed, len(followed)
        self.direction = np.tile(followed * (1 + np.sin(np.arange(d) ** 2.0)), (chains, 1))
        self.origin, self.sums, self.pull = np.zeros((3, chains, d))
        self.traces = np.zeros((chains, WINDOWS_IN_EPOCH, 3, 1 + totals))

    def add(self, window: int, means: tuple[Floats, Floats], draws: tuple[Floats, Floats]) -> None:
        """Each pair is of positions and totals: a window's means, and its single draws."""
        if not window:
            self.origin[:], self.sums[:], self.pull[:] = means[0], 0, 0
        offsets = means[0] - self.origin
        along = (offsets * self.direction).sum(axis=1, keepdims=True)
        self.sums += offsets
        self.pull += offsets * along
        single = ((draws[0] - self.origin[:, None]) * self.direction[:, None]).sum(axis=2)
        values = np.concatenate([single[..., None], draws[1]], axis=2)
        trace = self.traces[:, window]
        trace[:, 0, :1], trace[:, 0, 1:] = along, means[1]
        trace[:, 1], trace[:, 2] = values.mean(axis=1), values.var(axis=1)

    def variances(self) -> Floats:
        """Return that along the direction, and those of the totals."""
        between = self.traces[:, :, 1].var(axis=1, ddof=1)
        return (between + self.traces[:, :, 2].mean(axis=1)).mean(axis=0)

    def windows_per_sample(self) -> float:
        """Return how many windows the slowest of them takes for an independent sample."""
        means = self.traces[:, :, 0] - self.traces[:, :, 0].mean(axis=1, keepdims=True)
        scatter = np.square(means).mean(axis=(0, 1))
        memory = (means[:, 1:] * means[:, :-1]).mean(axis=(0, 1)) / scatter + 1 / WINDOWS_IN_EPOCH
        memory = memory.clip(0, MOST_CORRELATION)
        windows = scatter / self.variances() * (1 + memory) / (1 - memory)
        return float(windows[np.isfinite(windows)].max(initial=0))

    def turn(self, mass: Floats) -> None:
        """Take the next direction, of unit length under the new mass."""
        along = (self.sums * self.direction).sum(axis=1, keepdims=True)
        pull = self._followed * (self.pull - self.sums * along / WINDOWS_IN_EPOCH).sum(axis=0)
        direction = (mass * pull).sum(axis=1) if mass.ndim == 2 else mass * pull
        direction = self._followed * direction / np.sqrt((direction * pull).sum())
        if np.isfinite(direction).all():
            self.direction[:] = direction
