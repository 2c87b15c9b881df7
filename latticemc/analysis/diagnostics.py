"""Signs that an error bar should not be trusted. Each check returns a `Doubt`, or None.

Thresholds are set so that a healthy series trips a check less than about once in a thousand times.
"""

import math
from enum import Enum, auto
from typing import Self

import numpy as np

from latticemc.analysis._sums import frozen_chains, scatter_of_batches, total, without_trend
from latticemc.analysis.autoregression import fit
from latticemc.arrays import Floats

FEWEST_INDEPENDENT = 40  # an estimate, which most series with 50 true ones reach
FEWEST_PER_CHAIN = 10
FEWEST_EXCURSIONS = 8
FEWEST_STORED_BINS = 8
FEWEST_UNITS = 10
LONG_ENOUGH_TO_MOVE = 100
SURPRISING_Z = 4.5
MOST_BATCHES = 10
# Centring each chain on its own mean empties the spectrum at zero, and a high order would fit that.
VALUES_PER_ORDER = 30


class Cause(Enum):
    """Why an estimate is in doubt."""

    # Faults of the chains, which other series of the same run may share.
    TOO_SHORT = auto()
    STUCK = auto()
    DRIFTING = auto()
    DISAGREEING = auto()
    # Faults of the data as they were given.
    REPEATED = auto()
    SWAPPED_AXES = auto()
    RUNNING_AVERAGE = auto()
    # These say nothing about any other series: a healthy run may have a constant one.
    CONSTANT = auto()
    RARE_EVENTS = auto()
    SINGULAR = auto()
    FEW_UNITS = auto()
    IMPRECISE = auto()


class Doubt(str):
    """A warning's sentence, which also knows its `cause`. It prints and is saved as any string."""

    cause: Cause

    def __new__(cls, sentence: str, cause: Cause) -> Self:
        doubt = super().__new__(cls, sentence)
        doubt.cause = cause
        return doubt

    def __reduce__(self) -> tuple[type[Self], tuple[str, Cause]]:
        return type(self), (str(self), self.cause)


CONSTANT = Doubt(
    "The series is constant, so the chain may be stuck. Unless it should be, run longer or with "
    "another sampler.",
    Cause.CONSTANT,
)
ONE_SAMPLE = Doubt("The series is too short: one sample. Run longer.", Cause.TOO_SHORT)


def too_short(independent: float, chains: int) -> Doubt | None:
    if independent >= max(FEWEST_INDEPENDENT, FEWEST_PER_CHAIN * chains):
        return None
    where = f" over {chains} chains" if chains > 1 else ""
    return Doubt(
        f"The series is too short: its effective sample size{where} is only about "
        f"{independent:.0f}, so the error is unreliable. Run longer.",
        Cause.TOO_SHORT,
    )


def few_bins(count: float) -> Doubt | None:
    if count >= FEWEST_STORED_BINS:
        return None
    return Doubt(
        f"The run has only {count:.0f} bin{'s' if count > 1 else ''}, so the error is unreliable. "
        "Run longer, or lower bin_size.",
        Cause.TOO_SHORT,
    )


def few_units(count: int, excursions: float, noun: str, remedy: str) -> Doubt | None:
    if count < FEWEST_UNITS:
        problem = f"There are only {count} {noun}"
    elif rare_events(excursions, count):
        problem = f"A few of the {count:,} {noun} carry all the scatter"
    else:
        return None
    return Doubt(f"{problem}, so the error is unreliable. {remedy}", Cause.FEW_UNITS)


def stuck(blocks: list[Floats]) -> Doubt | None:
    """Look for chains that stopped moving."""
    long_enough = (block for block in blocks if block.shape[1] >= LONG_ENOUGH_TO_MOVE)
    frozen = sum(frozen_chains(block, block.shape[1] // 2) for block in long_enough)
    if not frozen or not any(block.any() for block in blocks):  # a cycle may fit the bins exactly
        return None
    chains = sum(map(len, blocks))
    which = "the chain" if chains == 1 else f"{frozen} of {chains} chains"
    return Doubt(
        f"The series does not change in the second half of {which}, which may be stuck. "
        "Run longer, or with smaller steps or another sampler.",
        Cause.STUCK,
    )


def rare_events(excursions: float, count: float) -> Doubt | None:
    """`excursions` is how many of the `count` values carry the variance: a third, if Gaussian."""
    if excursions >= min(FEWEST_EXCURSIONS, count / 15):
        return None
    return Doubt(
        "The variance rests on a few rare excursions, so the error is unreliable: the series is "
        "strongly skewed, or the chain was stuck, or still drifting at its start. Run longer.",
        Cause.RARE_EVENTS,
    )


def drifting(blocks: list[Floats]) -> Doubt | None:
    """Compare the first tenth and the first half of the chains with their second half."""
    blocks = [block for block in blocks if block.shape[1] >= 20]
    if not blocks:
        return None
    # The noise comes from the late part without its trend, or a drift would hide itself.
    residuals = [without_trend(block, block.shape[1] // 2) for block in blocks]
    noise = fit(residuals, VALUES_PER_ORDER)
    late, late_count = _mean(blocks, start=1 / 2)
    tenth, half = _mean(blocks, stop=1 / 10), _mean(blocks, stop=1 / 2)
    is_noiseless = noise.variance < 1e-12 * (half[0] - late) ** 2
    if is_noiseless and not any(frozen_chains(block, block.shape[1] // 2) for block in blocks):
        return Doubt(
            "The series is still drifting: it changes at a steady rate, as a counter does. "
            "If it is one, leave it out.",
            Cause.DRIFTING,
        )
    if noise.independent(late_count) < FEWEST_PER_CHAIN * sum(map(len, blocks)):
        return None
    for early, early_count in (tenth, half):
        gap = early - late
        error = math.sqrt(noise.long_run_variance * (1 / early_count + 1 / late_count))
        if abs(gap) > SURPRISING_Z * (1 + 2 * noise.relative_error) * error > 0:
            distance = f"{abs(gap) / error:.3g}" if abs(gap) < 999 * error else "over 1,000"
            return Doubt(
                f"The series is still drifting: its start lies {distance} standard "
                "errors from its second half. Use a longer warm-up.",
                Cause.DRIFTING,
            )
    return None


def disagreeing(blocks: list[Floats]) -> Doubt | None:
    """Compare the scatter between chains with that between the batches of each chain."""
    chains, count = sum(map(len, blocks)), sum(block.size for block in blocks)
    if chains < 2 or count < 10 * chains:
        return None
    between = between_chains(blocks)
    if all(_is_chance(blocks, between, batches) for batches in range(MOST_BATCHES, 1, -1)):
        return None  # as is usual, and then no fit need choose their number
    own = fit([block - _chain_means(block)[:, None] for block in blocks], VALUES_PER_ORDER)
    batches = int(min(own.independent(count / chains) / 5, count / chains, MOST_BATCHES))
    if batches < 2 or between <= 1e-20 * own.variance or _is_chance(blocks, between, batches):
        return None
    return Doubt(
        "The chains disagree: their means differ by more than their own errors allow. "
        "They may be trapped in different states: run longer, or with replica exchange.",
        Cause.DISAGREEING,
    )


def _is_chance(blocks: list[Floats], between: float, batches: int) -> bool:
    """Paulson's form of the F test. The margin is for what correlation is left between batches."""
    scatter, freedom, chains = 0.0, 0, 0
    for block in blocks:
        chains += len(block)
        if block.shape[1] >= batches:
            scatter += scatter_of_batches(block, batches)
            freedom += len(block) * (batches - 1)
    if not scatter > 0:
        return False
    root = (between / (1.3 * scatter / freedom)) ** (1 / 3)
    above, below = 2 / (9 * (chains - 1)), 2 / (9 * freedom)
    return (1 - below) * root - (1 - above) < 3 * math.sqrt(above + below * root**2)


def between_chains(blocks: list[Floats]) -> float:
    """Return the long-run variance that the scatter of the chains' means implies."""
    overall, _ = _mean(blocks)
    offsets = [(block.shape[1], _chain_means(block) - overall) for block in blocks]
    scatter = sum(length * float(offset @ offset) for length, offset in offsets)
    return scatter / (sum(map(len, blocks)) - 1)


def _chain_means(block: Floats) -> Floats:
    return np.add.reduce(block, 1) / block.shape[1]  # a third of the time of `mean`, if it is short


def _mean(blocks: list[Floats], start: float = 0, stop: float = 1) -> tuple[float, int]:
    """Return the mean and the count of what lies between these shares of each chain."""
    summed, count = 0.0, 0
    for block in blocks:
        first, last = int(start * block.shape[1]), int(stop * block.shape[1])
        summed += total(block, first, last)
        count += len(block) * (last - first)
    return summed / count, count
