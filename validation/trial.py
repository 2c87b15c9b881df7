"""One model under one sampler, run until it is precise enough, and held against exact answers."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from itertools import count

import numpy as np
from scipy import stats

import latticemc as lmc

LIMIT = 4.5
"""Standard errors beyond which an estimate is wrong."""
SAFETY = 6
"""A bias of this many standard errors lands beyond that limit 93% of the time."""
FEWEST_INDEPENDENT = 100
"""With fewer independent samples, an error bar is itself too uncertain to give a z-score."""
RAREST = 1e-4
"""A p-value below this fails."""
ROUNDING = 1e-12
"""The error of an exact answer. It matters for a constant, such as m2 of one spin."""


@dataclass(frozen=True)
class Case:
    name: str
    model: lmc.Model
    sampler: lmc.Sampler
    exact: Callable[[lmc.Model], Mapping[str, float]]
    """The first answer is the one that must be precise."""
    bias: float
    """What must not go unnoticed in it."""
    every: int = 1
    chains: int = 64


@dataclass(frozen=True)
class Outcome:
    name: str
    sampler: str
    estimate: str
    exact: float
    error: float
    z: float
    """Of the first answer. Those of different cases are independent."""
    worst_z: float
    """Of all answers."""
    cpu_seconds: float


def _run(case: Case, samples: int, seed: int) -> lmc.Result:
    """An annealing has a member for each sample, and `every` updates at each temperature."""
    sampler, keys = case.sampler, {"chains": case.chains, "seed": seed, "workers": 1}
    if sampler.declare().anneals:
        return lmc.run(case.model, sampler.replace(population=samples), steps=case.every, **keys)
    lengths = {"steps": samples * case.every, "warmup": min(samples, 1000) * case.every}
    return lmc.run(case.model, sampler, every=case.every, **lengths, **keys)


def attempt(case: Case, coarser: float = 1) -> Outcome:
    """The length depends on the error bar alone, never on the distance from the answer."""
    samples, cpu_seconds, answers = 200, 0.0, None
    for seed in count(1):
        result = _run(case, samples, seed)
        cpu_seconds += result.cpu_seconds
        answers = answers or [case.exact(part.model) for part in result.parts]
        name, exact = next(iter(answers[0].items()))
        error = max(part.estimates[name].error for part in result.parts)
        tau = np.nan_to_num(max(part.estimates[name].tau for part in result.parts))
        shortfall = max(
            (SAFETY * error / (coarser * case.bias)) ** 2,
            FEWEST_INDEPENDENT * (1 + 2 * tau) / (samples * case.chains),
        )
        if shortfall <= 1:
            break
        samples = int(samples * (1.15 * shortfall if shortfall < 60 else 30))
    scores = [
        (part.estimates[key].mean - value) / max(part.estimates[key].error, ROUNDING)
        for part, known in zip(result.parts, answers, strict=True)
        for key, value in known.items()
    ]
    worst = scores[np.argmax(np.abs(scores))]
    sampler = f"{case.sampler.kind} {getattr(case.sampler, 'method', '')}".strip()
    return Outcome(case.name, sampler, name, exact, error, scores[0], worst, cpu_seconds)


def objections(outcomes: list[Outcome]) -> list[str]:
    """Return what is wrong with the outcomes, one by one and as a sample of a standard normal."""
    found = [
        f"{outcome.name} under {outcome.sampler} is {outcome.worst_z:.1f} standard errors off"
        for outcome in outcomes
        if not abs(outcome.worst_z) <= LIMIT
    ]
    return found + [
        f"the {what} of the z-scores is not that of a standard normal (p = {p:.1g})"
        for what, p in normality([outcome.z for outcome in outcomes]).items()
        if not p >= RAREST
    ]


def normality(scores: list[float]) -> dict[str, float]:
    """Return two-sided p-values: errors that are too large are as wrong as too small ones."""
    z = np.array(scores)
    squares = stats.chi2(len(z))
    return {
        "mean": 2 * stats.norm.sf(abs(z.sum()) / np.sqrt(len(z))),
        "spread": 2 * min(squares.cdf(z @ z), squares.sf(z @ z)),
        "shape": stats.kstest(z, "norm").pvalue,
    }
