"""Signs that an error bar should not be trusted. Each check returns a sentence, or None.

Thresholds are set so that a healthy series trips a check less than about once in a thousand times.
"""

import math

import numpy as np

from latticemc.analysis.autoregression import fit
from latticemc.arrays import Floats

FEWEST_INDEPENDENT = 50
FEWEST_PER_CHAIN = 10
FEWEST_EXCURSIONS = 8
SURPRISING_Z = 4.5
# Centring each chain on its own mean empties the spectrum at zero, and a high order would fit that.
VALUES_PER_ORDER = 30

CONSTANT = "The series is constant, so the chain may be stuck."


def too_short(independent: float, chains: int) -> str | None:
    if independent >= max(FEWEST_INDEPENDENT, FEWEST_PER_CHAIN * chains):
        return None
    where = f" over {chains} chains" if chains > 1 else ""
    return (
        f"The series is too short: its effective sample size{where} is only about "
        f"{independent:.0f}, so the error is unreliable. Run longer."
    )


def stuck(blocks: list[Floats]) -> str | None:
    """Look for chains that stopped moving, and for a variance that rests on a few bins."""
    long_enough = [block for block in blocks if block.shape[1] >= 100]
    if not long_enough:
        return None
    late = [block[:, block.shape[1] // 2 :] for block in long_enough]
    frozen = sum(int((part.min(axis=1) == part.max(axis=1)).sum()) for part in late)
    squares = np.concatenate([block.ravel() for block in blocks]) ** 2
    if not squares.any():
        return None  # a cycle that fits the bins exactly
    if frozen:
        chains = sum(map(len, blocks))
        which = "the chain" if chains == 1 else f"{frozen} of {chains} chains"
        return f"The series does not change in the second half of {which}, which may be stuck."
    squares /= squares.max()
    if squares.sum() ** 2 < FEWEST_EXCURSIONS * (squares @ squares):
        return (
            "The variance rests on a few rare excursions, so the error is unreliable: "
            "the chain may be stuck, or was still drifting at its start."
        )
    return None


def drifting(blocks: list[Floats]) -> str | None:
    """Compare the first tenth and the first half of the chains with their second half."""
    blocks = [block for block in blocks if block.shape[1] >= 20]
    if not blocks:
        return None
    late = [block[:, block.shape[1] // 2 :] for block in blocks]
    late_count = sum(part.size for part in late)
    # The noise comes from the late part without its trend, or a drift would hide itself.
    noise = fit([_without_trend(part) for part in late], VALUES_PER_ORDER)
    if noise.independent(late_count) < FEWEST_PER_CHAIN * sum(map(len, late)):
        return None
    for fraction in (10, 2):
        early = [block[:, : block.shape[1] // fraction] for block in blocks]
        early_count = sum(part.size for part in early)
        gap = _mean(early) - _mean(late)
        error = math.sqrt(noise.long_run_variance * (1 / early_count + 1 / late_count))
        if abs(gap) > SURPRISING_Z * (1 + 2 * noise.relative_error) * error > 0:
            return (
                f"The series is still drifting: its start lies {abs(gap) / error:.3g} standard "
                "errors from its second half. Use a longer warm-up."
            )
    return None


def disagreeing(blocks: list[Floats]) -> str | None:
    """Compare the scatter between chains with that between the batches of each chain."""
    chains, count = sum(map(len, blocks)), sum(block.size for block in blocks)
    if chains < 2 or count < 10 * chains:
        return None
    own = fit([block - block.mean(axis=1, keepdims=True) for block in blocks], VALUES_PER_ORDER)
    batches = int(min(own.independent(count / chains) / 5, count / chains, 10))
    between = between_chains(blocks)
    if batches < 2 or between <= 1e-20 * own.variance:
        return None
    scatter = freedom = 0.0
    for block in blocks:
        if size := block.shape[1] // batches:
            means = block[:, : size * batches].reshape(len(block), batches, size).mean(axis=2)
            scatter += size * float(means.var(axis=1).sum()) * batches
            freedom += len(block) * (batches - 1)
    if scatter > 0:
        # Paulson's form of the F test. The margin is for what correlation is left between batches.
        root = (between / (1.3 * scatter / freedom)) ** (1 / 3)
        above, below = 2 / (9 * (chains - 1)), 2 / (9 * freedom)
        if (1 - below) * root - (1 - above) < 3 * math.sqrt(above + below * root**2):
            return None
    return (
        "The chains disagree: their means differ by more than their own errors allow. "
        "They may be trapped in different states."
    )


def between_chains(blocks: list[Floats]) -> float:
    """Return the long-run variance that the scatter of the chains' means implies."""
    overall = _mean(blocks)
    scatter = sum(b.shape[1] * float(((b.mean(axis=1) - overall) ** 2).sum()) for b in blocks)
    return scatter / (sum(map(len, blocks)) - 1)


def _mean(blocks: list[Floats]) -> float:
    return sum(float(block.sum()) for block in blocks) / sum(block.size for block in blocks)


def _without_trend(block: Floats) -> Floats:
    time = np.arange(block.shape[1]) - (block.shape[1] - 1) / 2
    slope = (block @ time).mean() / (time @ time)
    residuals: Floats = block - block.mean(axis=1, keepdims=True) - slope * time
    return residuals
