"""Choosing a sampler by a race of short runs.

Each round gives every candidate the same declared cost, three times that of the round before, and
drops those that are clearly behind. Pilots are seeded and counted in steps, so one seed gives one
choice on any machine.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from latticemc.analysis.diagnostics import Cause
from latticemc.core.precision import Goal
from latticemc.core.sampler import Sampler
from latticemc.engine.in_memory import MemoryWork
from latticemc.engine.loop import Control
from latticemc.engine.point import Point
from latticemc.errors import SimulationError
from latticemc.planning.auto import candidates
from latticemc.planning.lengths import FEWEST_SAMPLES, MEMORIES_IN_WARM_UP
from latticemc.planning.verdicts import Verdict, finite, verdict_on

FIRST_SECONDS, MOST_SECONDS = 0.004, 3.0  # of one pilot
PATIENCE = 0.1  # seconds of one pilot, while no candidate moves at all
SET_UP_SECONDS = 0.004  # of starting and analysing one
UNNOTICED = 0.08  # seconds
SHARE = 0.1  # of the whole run, for all pilots
FEWEST_STEPS, MOST_SAMPLES = 60, 1 << 18
ENOUGH_MEMORIES = 12  # in a chain, to trust its tau
PILOT_REALIZATIONS = 16
PILOT_SEEDS = 1 << 140  # beyond any run's own
UNTRUSTED = {Cause.TOO_SHORT, Cause.DRIFTING, Cause.STUCK, Cause.DISAGREEING, Cause.CONSTANT}


@dataclass(frozen=True)
class Trial:
    point: Point
    """As it would run."""
    steps: int
    verdict: Verdict
    copies: float
    """How many times as many realizations the whole run has."""

    @property
    def independent(self) -> float:
        """Of one chain."""
        return self.steps / self.verdict.memory if self.verdict.memory else 0

    @property
    def is_resolved(self) -> bool:
        return self.independent >= ENOUGH_MEMORIES and not self.verdict.causes & UNTRUSTED

    @property
    def noise(self) -> float:
        """The factor by which its cost may be off."""
        return math.exp(min(5 / math.sqrt(self.independent * self.point.run.chains + 1e-9), 5))

    def seconds(self, by_goal: bool) -> float:
        """Return the cost of the precision, or else that of an independent sample."""
        verdict, chains = self.verdict, self.point.run.chains
        if not by_goal:
            return verdict.seconds_per_step * (verdict.memory or math.inf) / chains
        needed = finite(self.steps * verdict.shortfall, math.inf)
        least = verdict.memory * FEWEST_SAMPLES / chains
        return verdict.seconds_per_step * (
            max(needed, least) + MEMORIES_IN_WARM_UP * verdict.memory
        )


def choose(asked: Point, control: Control) -> tuple[Point, float]:
    """Return the point with its sampler and chains, and the steps for an independent sample."""
    racing = candidates(asked)
    if len(racing) == 1:
        return _with_reason(racing[0], "no other is worth trying on this model"), 0
    by_goal = bool(asked.run.precision) and not asked.realizations
    goals = asked.run.precision or {asked.model.headline: 1.0}
    trials: dict[str, Trial] = {}
    budget, spent = FIRST_SECONDS, 0.0
    while True:
        for point in racing:
            name, steps = label(point.sampler), _steps_for(point, budget)
            if name in trials and steps <= trials[name].steps:
                continue
            if trials and not _is_affordable(point, steps, budget, trials, by_goal, spent):
                continue
            if trial := _try(point, steps, goals, control):
                trials[name] = trial
                spent += SET_UP_SECONDS + 1.5 * steps * trial.verdict.seconds_per_step
        if not trials:  # the run itself will say what is wrong
            return _with_reason(racing[0], "every pilot failed"), 0
        best, budget = _leader(trials, by_goal), 3 * budget
        racing = [p for p in racing if _may_win(trials.get(label(p.sampler)), best, by_goal)]
        allowed = _allowance(trials, best, by_goal)
        stand_still = all(Cause.CONSTANT in trial.verdict.causes for trial in trials.values())
        is_open = by_goal and not (best.is_resolved or (stand_still and budget > PATIENCE))
        is_spent = stand_still or spent + len(racing) * budget > (
            allowed if by_goal or best.is_resolved else 2 * allowed
        )
        if len(racing) == 1 or budget > MOST_SECONDS or (is_spent and not is_open):
            return _with_reason(best.point, _reason(best, trials, by_goal)), best.verdict.memory


def _steps_for(point: Point, seconds: float) -> int:
    each = _as_pilot(point, FEWEST_STEPS)
    return max(FEWEST_STEPS, int(seconds / (1.5 * each.needs.seconds_per_step * each.chains)))


def _is_affordable(
    point: Point,
    steps: int,
    budget: float,
    trials: Mapping[str, Trial],
    by_goal: bool,
    spent: float,
) -> bool:
    """A costly step waits for a round that pays for its shortest pilot."""
    best, pilot = _leader(trials, by_goal), _as_pilot(point, steps)
    if best.is_resolved and spent + SET_UP_SECONDS > 3 * _allowance(trials, best, by_goal):
        return False
    return pilot.seconds <= 3 * budget


def _as_pilot(point: Point, steps: int) -> Point:
    if drawn := point.realizations:
        point = point.with_realizations(min(drawn.count, PILOT_REALIZATIONS))
    every = 1 + steps * point.chains // MOST_SAMPLES
    lengths = {"steps": max(steps, every), "warmup": steps // 2, "every": every}
    return point.with_run(**lengths, bin_size=None, trajectory_every=None, precision=None)


def _try(point: Point, steps: int, goals: Mapping[str, Goal], control: Control) -> Trial | None:
    assert point.run.seed is not None
    pilot = _as_pilot(point, steps).with_run(seed=point.run.seed + PILOT_SEEDS)
    work = MemoryWork(pilot)
    work.probes = False
    try:
        for tasks in work.stages(1):
            for task in tasks:
                task(control)
    except SimulationError:
        return None
    result = work.result()
    known = {name: goal for name, goal in goals.items() if name in result.estimates}
    verdict = verdict_on(result, pilot, known or {next(iter(result.estimates)): 1.0})
    return Trial(point, steps, verdict, point.chains / pilot.chains)


def _leader(trials: Mapping[str, Trial], by_goal: bool) -> Trial:
    """A pilot that is too short looks better than it is. Among such, the first is the likeliest."""
    resolved = [trial for trial in trials.values() if trial.is_resolved]
    return min(resolved, key=lambda t: t.seconds(by_goal), default=next(iter(trials.values())))


def _may_win(trial: Trial | None, best: Trial, by_goal: bool) -> bool:
    if trial is None or trial is best or not best.is_resolved:
        return True
    if not trial.is_resolved and best.independent * best.point.run.chains > 4 * FEWEST_SAMPLES:
        has_had_as_much = (
            2 * trial.steps * trial.verdict.seconds_per_step
            > best.steps * best.verdict.seconds_per_step
        )
        if has_had_as_much and trial.independent * trial.point.run.chains < FEWEST_SAMPLES / 4:
            return False
    noise = best.noise * (trial.noise if trial.is_resolved else 1)
    return trial.seconds(by_goal) < noise * best.seconds(by_goal)


def _allowance(trials: Mapping[str, Trial], best: Trial, by_goal: bool) -> float:
    """Return the seconds for all pilots: more, while one that has not settled may be far better."""
    share = SHARE * _whole_seconds(best, by_goal)
    has_a_rival = any(2 * one.seconds(by_goal) < best.seconds(by_goal) for one in trials.values())
    return max(3 * share, UNNOTICED) if has_a_rival else share


def _whole_seconds(trial: Trial, by_goal: bool) -> float:
    run, each = trial.point.run, trial.verdict.seconds_per_step
    if by_goal:
        return min(trial.seconds(by_goal), each * run.steps)
    if run.precision:  # under disorder, each realization takes about so long
        memory, shortfall = finite(trial.verdict.memory, 1), finite(trial.verdict.shortfall, 1)
        return 1000 * each * memory * max(shortfall, 4)
    return each * trial.copies * trial.point.end


def _reason(best: Trial, trials: Mapping[str, Trial], by_goal: bool) -> str:
    if not best.is_resolved:
        return "it is the likeliest for this model, and the run is too short for pilots to tell"

    def against(trial: Trial) -> str:
        ratio = trial.seconds(by_goal) / best.seconds(by_goal)
        if trial.is_resolved:
            return (
                f"would take {ratio:.2g} times as long"
                if ratio < 100
                else "is over 100 times slower"
            )
        return "did not settle in its pilot"

    others = [f"{name} {against(trial)}" for name, trial in trials.items() if trial is not best]
    return (
        "; ".join(others) or "its first pilot shows that trying others would cost more than the run"
    )


def _with_reason(point: Point, reason: str) -> Point:
    chains = f"{point.run.chains} chain{'s' if point.run.chains > 1 else ''}"
    return replace(point, choice=f"auto chose {label(point.sampler)}, with {chains}: {reason}.")


def label(sampler: Sampler) -> str:
    table: dict[str, Any] = sampler.table()
    updates = table.get("updates", [table])
    repeats = [f"{one['repeat']} × " if one.get("repeat", 1) > 1 else "" for one in updates]
    return " + ".join(repeat + one["kind"] for repeat, one in zip(repeats, updates, strict=True))
