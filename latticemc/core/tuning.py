"""Tuning a sampler's step by its acceptance, and reading what a warm-up has chosen.

The warm-up is cut into windows, which grow. The schedule does not know where the warm-up will end,
so its values are fit for use at any time.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from latticemc.arrays import Array

TUNED = "tuned_"  # in a state, before the name of a key
SHORTEST_WARM_UP = 20
WINDOWS_IN_EPOCH = 16
LEAST_GAIN, MOST_GAIN = 0.15, 4.0
LARGEST_CHANGE = 1.5  # of the step's logarithm


def window_length(number: int) -> int:
    """Return the steps in a window. They double from one epoch to the next."""
    return 1 << number // WINDOWS_IN_EPOCH


def rounded(value: float) -> float:
    """What is printed is then exact, and the last digits of a library's function do not matter."""
    return float(f"{value:.3g}")


@dataclass
class StepSearch:
    """The Robbins–Monro search for the step at which a share `target` of the moves is accepted.

    As in Kesten's rule, the gain falls only when the step turns back. It rises again while the
    step keeps moving one way, so any number of decades takes a few windows.
    """

    step: float
    target: float
    longest: float = 1e100
    turns: float = 0
    streak: float = 0
    """The changes since the last turn; negative if they went down."""

    def update(self, acceptance: float) -> float:
        error = acceptance - self.target
        if error * self.streak < 0:
            self.turns, self.streak = self.turns + 1, 0
        self.streak += math.copysign(1, error)
        gain = max(1 / (1 + self.turns), LEAST_GAIN) * 2 ** min(max(abs(self.streak) - 2, 0), 8)
        change = max(-LARGEST_CHANGE, min(2 * error * min(gain, MOST_GAIN), LARGEST_CHANGE))
        self.step = rounded(min(max(self.step * math.exp(change), 1e-100), self.longest))
        return self.step


def tuned_in(state: Mapping[str, Array]) -> dict[str, Array]:
    return {name.replace(TUNED, "", 1): state[name] for name in sorted(state) if TUNED in name}


def typical(tuned: Mapping[str, Array]) -> dict[str, float | str]:
    """Return each key's median over the chains, or the kind of its array."""

    def of(values: Array) -> float | str:
        if values.ndim == 1:
            return rounded(float(np.median(values)))
        return "dense" if values.ndim > 2 and np.triu(values, 1).any() else "diagonal"

    return {name: of(values) for name, values in tuned.items()}


def described(tuned: Mapping[str, Array]) -> str:
    def of(name: str, value: float | str) -> str:
        low, high = tuned[name].min(), tuned[name].max()
        if isinstance(value, str):
            return f"{name} {value}"
        return f"{name} {value:g}" + (f" ({low:g} to {high:g})" if low < high else "")

    return "tuned: " + ", ".join(of(name, value) for name, value in typical(tuned).items())
