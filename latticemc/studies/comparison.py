"""Which sampler to use: each gets the same CPU time on one model."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

from latticemc.analysis.display import Readable, printable
from latticemc.analysis.estimates import Estimate
from latticemc.engine.checks import is_number
from latticemc.engine.parameters import suggestion
from latticemc.engine.point import Point, Run, fresh_seed
from latticemc.engine.simulation import Model, Sampler
from latticemc.engine.timed import run_for
from latticemc.errors import InputError, SimulationError
from latticemc.report.tables import aligned, cell, count_cell, described, tau_cell
from latticemc.studies.candidates import candidates

DISAGREEING_Z = 4.5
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
        rows = [["rank", "sampler", printable(self.name), "tau", "ess/CPU s", "±", ""]]
        for entry in self.entries:
            found, speed = entry.estimates[self.name], entry.speed
            tau = tau_cell(found) if entry.rank else "-"
            spread = f"{max(speed.error / speed.mean, 0.01):.0%}" if entry.rank else "-"
            numbers = cell(found), tau, count_cell(speed.mean), spread
            rows.append(
                [str(entry.rank or "-"), entry.label, *numbers, "DISAGREES" * entry.disagrees]
            )
        lines = [described(self.model.table()), "", aligned(rows, left=2), ""]
        notes = [
            f"{entry.label}: {sentence}" for entry in self.entries for sentence in entry.warnings
        ]
        reasons: dict[str, list[str]] = {}
        for label, reason in self.skipped.items():
            reasons.setdefault(reason, []).append(label)
        notes += [f"Not run: {', '.join(labels)}. {reason}" for reason, labels in reasons.items()]
        return "\n".join([*lines, *map(printable, notes)]).rstrip()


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
        samplers: samplers, or kinds. With `others`, every other registered kind joins them, and
            takes from them the keys that it shares with them, such as `dt`.
        name: the estimate to rank by; by default the model's main one.
        seconds: CPU time for each sampler, of which a fifth is the warm-up.
        progress: is called with each sampler's label before it runs.
    """
    if not isinstance(model, Model):
        raise InputError("compare takes a model, as in compare(Ising(size=8, temperature=2)).")
    if not (is_number(seconds) and 0 < seconds < math.inf):
        raise InputError(f"seconds must be a positive, finite number, not {seconds!r}.")
    run = Run(steps=every, warmup=0, chains=chains, every=every, seed=seed, trajectory_every=None)
    model, points, skipped = candidates(model, samplers, run, others)
    name = _name_to_rank(model, points, name)
    entries, seed = [], fresh_seed()
    for label, point in points.items():
        if name not in point.sampler.estimates(model):
            skipped[label] = f'It gives no estimate "{name}".'
            continue
        if progress:
            progress(label)
        try:
            entries.append(_measure(label, point.settled(seed), name, seconds))
        except (SimulationError, InputError) as error:
            skipped[label] = f"It failed: {error}"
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


def _measure(label: str, point: Point, name: str, seconds: float) -> Entry:
    result, timing_error = run_for(point, seconds)
    part = next((part for part in result.parts if part.model == point.model), result)
    names = dict.fromkeys([name, point.model.headline, "energy"])
    estimates = {key: part.estimates[key] for key in names if key in part.estimates}
    found, speed = estimates[name], UNKNOWN
    if found.warnings or not math.isfinite(found.tau):
        reason = found.warnings[0] if found.warnings else f'"{name}" is not the mean of a series.'
        doubts = [f"Not ranked, since tau could not be measured. {reason}"]
    else:
        rate, doubts = found.ess / result.cpu_seconds, []
        speed = Estimate(rate, rate * math.hypot(found.tau_error / (found.tau + 0.5), timing_error))
    steps, cpu_seconds = result.steps_done, result.cpu_seconds
    return Entry(label, point.sampler, estimates, speed, steps, cpu_seconds, warnings=doubts)


def flag_disagreement(entries: list[Entry]) -> list[Entry]:
    """Flag those in most conflicts until none is left. Of two that conflict, neither is believed.

    A vote, and not a weighted mean, because a biased sampler may have the smallest error.
    """
    trusted = [entry for entry in entries if math.isfinite(entry.speed.mean)]
    verdicts: dict[str, str] = {}
    while any(conflicts := [_conflicts(entry, trusted) for entry in trusted]):
        most = max(map(len, conflicts))
        verdicts |= {
            e.label: c[0] for e, c in zip(trusted, conflicts, strict=True) if len(c) == most
        }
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


def _conflicts(entry: Entry, others: list[Entry]) -> list[str]:
    """Return a sentence for each sampler whose means differ from this one's."""
    found = []
    for other in others:
        for name in filter(other.estimates.__contains__, entry.estimates):
            ours, theirs = entry.estimates[name], other.estimates[name]
            error = math.hypot(ours.error, theirs.error)
            if abs(ours.mean - theirs.mean) > DISAGREEING_Z * error > 0 and not theirs.warnings:
                found.append(
                    f"Its {name} is {ours}, and that of {other.label} is {theirs}. It may be "
                    "biased by its step, or not in equilibrium."
                )
                break
    return found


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
