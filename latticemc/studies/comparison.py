"""Which sampler to use: each gets the same CPU time on one model."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from statistics import fmean, stdev
from typing import NamedTuple

from latticemc.analysis.display import Readable
from latticemc.analysis.estimates import Estimate
from latticemc.core.checks import is_number
from latticemc.core.model import Model
from latticemc.core.parameters import suggestion, value_at
from latticemc.core.sampler import Sampler
from latticemc.engine.point import Point, Run, fresh_seed
from latticemc.engine.timed import run_for
from latticemc.errors import InputError, SimulationError
from latticemc.studies.candidates import candidates

DISAGREEING_Z = 4.5
MOST_CHECKED = 12  # estimates, since each may raise a false alarm
TIMING_SHARE = 0.15
TIMING_ROUNDS = 8
UNKNOWN = Estimate(math.nan, math.nan)


@dataclass(frozen=True)
class Entry:
    """How one sampler fared."""

    label: str
    sampler: Sampler
    estimates: dict[str, Estimate]
    speed: Estimate
    """Effective samples per CPU second, or NaN if tau could not be measured."""
    steps: int
    cpu_seconds: float
    rank: int | None = None
    """From 1. Samplers that cannot be told apart share one."""
    disagrees: bool = False
    warnings: list[str] = field(default_factory=list)


@dataclass(frozen=True, repr=False)
class Comparison(Readable):
    """What `compare` returns. `entries` has the fastest first, and `skipped` says why not."""

    model: Model
    name: str
    entries: list[Entry]
    skipped: dict[str, str]

    @property
    def best(self) -> Sampler | None:
        """The fastest sampler whose mean agrees with the rest."""
        return next((e.sampler for e in self.entries if e.rank and not e.disagrees), None)

    def __repr__(self) -> str:
        from latticemc.report.study_tables import comparison_table

        return comparison_table(self)


def compare(
    model: Model,
    samplers: Sampler | str | Sequence[Sampler | str] = (),
    *,
    name: str | None = None,
    seconds: float = 2.0,
    chains: int = 1,
    every: int = 1,
    seed: int | None = None,
    others: bool = True,
    progress: Callable[[str], None] | None = None,
) -> Comparison:
    """Rank samplers by the effective samples that they give per CPU second.

    Args:
        model: what to sample.
        samplers: samplers, or kinds. With `others`, every other registered kind joins them, and
            takes from them the keys that it shares with them, such as `dt`.
        name: the estimate to rank by; by default the model's main one.
        seconds: CPU time for each sampler, the warm-up included.
        chains: as for `run`.
        every: as for `run`.
        seed: as for `run`. The steps made depend on the clock, so it does not fix the outcome.
        others: whether to try the kinds that are not named.
        progress: is called with each sampler's label before it runs.

    Returns:
        A `Comparison`, which prints as a table. Its `best` is the sampler to use.

    Example:
        >>> model = lmc.Ising(size=8, temperature=2.3)
        >>> found = compare(model, ["wolff", "metropolis"], seconds=0.05, others=False)
        >>> sorted(entry.label for entry in found.entries)
        ['metropolis', 'wolff']
    """
    if not isinstance(model, Model):
        raise InputError("compare takes a model, as in compare(Ising(size=8, temperature=2)).")
    if not (is_number(seconds) and 0 < seconds < math.inf):
        raise InputError(f"seconds must be a positive, finite number, not {seconds!r}.")
    run = Run(
        precision=None,
        steps=every,
        warmup=0,
        chains=chains,
        every=every,
        seed=seed,
        trajectory_every=None,
        bin_size=None,
    )
    if drawn := model.declare().realizations:  # an average over disorder has no tau to rank by
        if value_at(model.table(), drawn.seed_key) is None:
            drawn = model._with_key(drawn.seed_key, seed or 0).declare().realizations or drawn
        model = drawn.make(0)
    model, points, skipped = candidates(model, samplers, run, others)
    name = _name_to_rank(model, points, name)
    trials, seed = [], fresh_seed()
    for label, point in points.items():
        if name not in point.sampler.estimates(model):
            skipped[label] = f'It gives no estimate "{name}".'
            continue
        if progress:
            progress(label)
        try:
            trials.append(_try(label, point.settled(seed), name, (1 - TIMING_SHARE) * seconds))
        except (SimulationError, InputError) as error:
            skipped[label] = f"It failed: {error}"
    entries = _timed_in_turn(trials, name, TIMING_SHARE * seconds, skipped)
    if not entries:
        reasons = "".join(f"\n{label}: {reason}" for label, reason in skipped.items())
        raise InputError(f"No sampler could be run on this model.{reasons}")
    return Comparison(model, name, ranked(flag_disagreement(entries)), skipped)


def _name_to_rank(model: Model, points: dict[str, Point], name: str | None) -> str:
    known = dict.fromkeys(key for p in points.values() for key in p.sampler.estimates(model))
    if name is None:
        return model.headline if model.headline in known else next(iter(known), model.headline)
    if known and name not in known:
        raise InputError(f'There is no estimate "{name}". {suggestion(name, known)}')
    return name


class _Trial(NamedTuple):
    entry: Entry
    time_again: Callable[[float], float] | None
    """None if there is no tau, and so no speed to find."""


def _try(label: str, point: Point, name: str, seconds: float) -> _Trial:
    result, time_again = run_for(point, seconds)
    part = next((part for part in result.parts if part.model == point.model), result)
    # A biased step often spares a mean and changes a width. A signed series is left alone,
    # since samplers may rightly differ on it where a symmetry is broken.
    energy = [weight.series] if (weight := part.declaration.weight) else []
    names = dict.fromkeys([name, point.model.headline, *energy, *point.model.derived()])
    known = [key for key in names if key in part.estimates]
    estimates = {key: part.estimates[key] for key in known[:MOST_CHECKED]}
    entry = Entry(label, point.sampler, estimates, UNKNOWN, result.steps_done, result.cpu_seconds)
    found = estimates[name]
    if math.isfinite(found.tau) and not found.warnings:
        return _Trial(entry, time_again)
    reason = found.warnings[0] if found.warnings else f'"{name}" is not the mean of a series.'
    doubt = f"Not ranked, since tau could not be measured. {reason}"
    return _Trial(replace(entry, warnings=[doubt]), None)


def _timed_in_turn(
    trials: list[_Trial], name: str, seconds: float, skipped: dict[str, str]
) -> list[Entry]:
    """Fill in the speeds. A shared machine's pace drifts, so all are timed side by side."""
    costs: dict[str, list[float]] = {entry.label: [] for entry, _ in trials}
    for _ in range(TIMING_ROUNDS):
        for entry, time_again in trials:
            if time_again and entry.label in costs:
                try:
                    costs[entry.label].append(time_again(seconds / TIMING_ROUNDS))
                except SimulationError as error:
                    skipped[entry.label] = f"It failed: {error}"
                    del costs[entry.label]
    return [_with_speed(e, name, costs[e.label]) for e, _ in trials if e.label in costs]


def _with_speed(entry: Entry, name: str, costs: list[float]) -> Entry:
    if not costs:
        return entry
    found, cost = entry.estimates[name], fmean(costs)
    rate = found.ess / (entry.steps * cost)
    timing_error = stdev(costs) / math.sqrt(len(costs)) / cost
    error = rate * math.hypot(found.tau_error / (found.tau + 0.5), timing_error)
    return replace(entry, speed=Estimate(rate, error))


def flag_disagreement(entries: list[Entry]) -> list[Entry]:
    """Flag the one in most conflicts until none is left. Of two alone, neither is believed.

    A vote, and not a weighted mean, because a biased sampler may have the smallest error.
    """
    trusted = [entry for entry in entries if math.isfinite(entry.speed.mean)]
    verdicts: dict[str, str] = {}
    while any(_conflicts(entry, trusted) for entry in trusted):
        oddness = [
            (len(_conflicts(entry, trusted)), sum(_gap(entry, other)[0] ** 2 for other in trusted))
            for entry in trusted
        ]
        oddest = [e for e, odd in zip(trusted, oddness, strict=True) if odd == max(oddness)]
        verdicts |= {entry.label: _conflicts(entry, trusted)[0] for entry in oddest}
        trusted = [entry for entry in trusted if entry.label not in verdicts]
    for entry in entries:  # one whose own error is in doubt has no vote
        if 2 * len(found := _conflicts(entry, trusted)) > len(trusted):
            verdicts.setdefault(entry.label, found[0])
    return [
        replace(entry, disagrees=True, warnings=[*entry.warnings, verdicts[entry.label]])
        if entry.label in verdicts
        else entry
        for entry in entries
    ]


def _gap(entry: Entry, other: Entry) -> tuple[float, str]:
    """Return the most errors by which one of their estimates differs, and its name."""
    gaps, main = [(0.0, "")], next(iter(entry.estimates))
    for name in entry.estimates.keys() & other.estimates.keys():
        ours, theirs = entry.estimates[name], other.estimates[name]
        error = math.hypot(ours.error, theirs.error)
        if error > 0 and not theirs.warnings and (name == main or not ours.warnings):
            gaps.append((abs(ours.mean - theirs.mean) / error, name))
    return max(gaps)


def _conflicts(entry: Entry, others: list[Entry]) -> list[str]:
    """Return a sentence for each sampler whose estimates differ from this one's."""
    gaps = [(other, *_gap(entry, other)) for other in others]
    return [
        f"Its {name} is {entry.estimates[name]}, and that of {other.label} is "
        f"{other.estimates[name]}. It may be biased by its step, or not in equilibrium."
        for other, z, name in gaps
        if z > DISAGREEING_Z
    ]


def ranked(entries: list[Entry]) -> list[Entry]:
    """Put the fastest first. One within two errors of its group's leader shares that rank."""
    measured = [entry for entry in entries if math.isfinite(entry.speed.mean)]
    found: list[Entry] = []
    for place, entry in enumerate(sorted(measured, key=lambda e: -e.speed.mean), 1):
        leader = found[(found[-1].rank or 0) - 1] if found else None
        is_tied = leader and (
            leader.speed.mean - entry.speed.mean
            < 2 * math.hypot(leader.speed.error, entry.speed.error)
        )
        found.append(replace(entry, rank=leader.rank if leader and is_tied else place))
    return found + [entry for entry in entries if not math.isfinite(entry.speed.mean)]
