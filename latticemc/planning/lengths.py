"""How a run towards a precision grows. Each step follows from the stored run alone.

A run begins as a *scout*, whose warm-up is half its steps. One that is too short to be trusted
starts afresh, four times as long. A trusted one either is extended, or, if it is a small part of
what is needed, gives way to a run with a longer warm-up and fewer stored samples.

Stopping as soon as an error looks small enough would favour errors that are too small. So a run
needs many independent samples, and grows in strides that aim beyond the goal.
"""

import math
from dataclasses import replace
from typing import NamedTuple

from latticemc.analysis.diagnostics import Cause
from latticemc.arrays import ceil_div
from latticemc.engine.point import MOST_CHAINS, MOST_STEPS, Point
from latticemc.planning.verdicts import OF_THE_CHAINS, UNSETTLED, Verdict, finite

FEWEST_SAMPLES = 400  # independent ones, in all chains
MEMORIES_IN_WARM_UP = 8
FIRST_WARM_UP = 50
OVERSHOOT, AIM_FROM_AFAR = 1.06, 0.6
LEAST_GROWTH, CAUTIOUS_GROWTH, MOST_GROWTH = 1.1, 1.3, 4
MOST_ENTRIES, BINS_IN_ALL = 1 << 19, 1 << 15  # of a series
FEWEST_BINS = 32  # in a chain
FIRST_REALIZATIONS, FEWEST_REALIZATIONS = 32, 128
BRIEF, YEAR = 0.5, 3.2e7  # declared seconds
PATIENCE = (1 << 12, 0.5)
PATIENCE_WHILE_UNSETTLED = (1 << 16, 8.0)
"""The steps and the declared seconds, beyond both of which a warning counts as lasting."""


class Next(NamedTuple):
    """A point to run, or the reason why there is none. Neither means that the goal is met."""

    point: Point | None = None
    starts_afresh: bool = False
    reason: str | None = None


def scout(asked: Point, memory: float) -> Point:
    """`memory` is a guess at the steps for an independent sample."""
    run = asked.run
    stride = max(run.every * (run.bin_size or 1), run.trajectory_every or 1)
    warmup = max(FIRST_WARM_UP, math.ceil(1.3 * MEMORIES_IN_WARM_UP * memory), 10 * stride)
    if drawn := asked.realizations:
        asked = asked.with_realizations(max(drawn.count, FIRST_REALIZATIONS))
    chains = max(run.chains, 4) if drawn else run.chains
    warmup = max(warmup, math.ceil(0.6 * FEWEST_SAMPLES * max(memory, 1) / chains))
    return _with_lengths(asked, warmup, 2 * warmup, memory)


def following(asked: Point, done: Point, verdict: Verdict) -> Next:
    """`asked` has what the user gave, and `done` is what has run."""
    steps, memory, causes = done.run.steps, verdict.memory, set(verdict.causes)
    is_scout = _is_scout(asked, done, verdict)
    is_cold = is_scout and asked.run.warmup is None and done.warmup < MEMORIES_IN_WARM_UP * memory
    if done.realizations:
        causes.discard(Cause.FEW_UNITS)
        too_few = FEWEST_REALIZATIONS / done.realizations.count
    else:
        too_few = FEWEST_SAMPLES * memory / (steps * done.run.chains)
    needed = max(finite(verdict.shortfall, math.inf), too_few)

    if needed <= 1 and not (verdict.doubts or is_cold):
        return Next()
    if done.realizations and not (causes or is_cold):
        return _more_realizations(done, verdict, needed)
    if steps >= asked.run.steps:
        return Next(reason=f"It has made the {steps:,} steps that it may. {_said(verdict)}")
    is_vague = verdict.is_about_zero or not math.isfinite(needed)
    has_bad_chains = is_cold or bool(causes & {*OF_THE_CHAINS})
    if not (has_bad_chains or is_vague or (causes and (needed <= 1 or done.realizations))):
        return _towards_the_goal(asked, done, verdict, needed, is_scout)
    has_waited = is_scout or steps >= 40 * done.warmup or needed < 1 / MOST_GROWTH
    if has_waited and _is_lasting(asked, done, verdict, is_cold):
        return Next(reason=f"More steps do not help. {_said(verdict)}")
    if is_scout:
        steps *= MOST_GROWTH
        return Next(_with_lengths(_afresh(asked, done), steps // 2, steps, memory), True)
    return Next(_extended(asked, done, (MOST_GROWTH if has_bad_chains else 2) * steps))


def _is_scout(asked: Point, done: Point, verdict: Verdict) -> bool:
    """A run that has answered an earlier question is none: its samples are the user's."""
    first, drawn = scout(asked, 0).realizations, done.realizations
    if verdict.met_its_own or (first and drawn and drawn.count > first.count):
        return False
    if asked.run.warmup is None:
        return done.run.steps == 2 * done.warmup
    return done.run.steps * verdict.seconds_per_step < BRIEF


def _towards_the_goal(
    asked: Point, done: Point, verdict: Verdict, needed: float, is_scout: bool
) -> Next:
    steps = math.ceil(done.run.steps * max(OVERSHOOT * needed, LEAST_GROWTH))
    if (years := min(steps, asked.run.steps) * verdict.seconds_per_step / YEAR) > 1:
        return Next(reason=f"It would take about {years:.2g} years of CPU time. Ask for less.")
    if needed > 3:  # a short run's error is rough, so the next aims short of the goal
        steps = math.ceil(AIM_FROM_AFAR * steps)
    elif done.run.steps * done.chains > 20 * FEWEST_SAMPLES * verdict.memory:
        # A false sign of a slow mode can double the variance, and passes as the run grows.
        steps = min(steps, math.ceil(CAUTIOUS_GROWTH * done.run.steps))
    if is_scout and needed > 20:
        steps = min(steps, asked.run.steps)
        warmup = max(done.warmup, min(steps // 25, 100 * done.warmup))
        return Next(_with_lengths(_afresh(asked, done), warmup, steps, verdict.memory), True)
    return Next(_extended(asked, done, steps))


def _is_lasting(asked: Point, done: Point, verdict: Verdict, is_cold: bool) -> bool:
    """With a limit of `steps`, a run that is only too short may use them all."""
    is_unsettled = is_cold or bool(verdict.causes & {*UNSETTLED})
    if is_unsettled and asked.run.steps < MOST_STEPS:
        return False
    steps, seconds = PATIENCE_WHILE_UNSETTLED if is_unsettled else PATIENCE
    return done.run.steps >= steps and done.end * verdict.seconds_per_step >= seconds


def _said(verdict: Verdict) -> str:
    if verdict.is_about_zero:
        return "An error in percent is asked of a mean that may be 0. Give an absolute one."
    if verdict.doubts:
        return verdict.doubts[0]
    if verdict.shortfall > 1:
        return f"It needs about {verdict.shortfall:.2g} times as many."
    return "They hold too few independent samples to trust the error."


def _more_realizations(done: Point, verdict: Verdict, needed: float) -> Next:
    assert done.realizations is not None
    is_vague = verdict.is_about_zero or not math.isfinite(needed)
    if is_vague and done.end * verdict.seconds_per_step >= PATIENCE[1]:
        return Next(reason=f"More realizations do not help. {_said(verdict)}")
    growth = 2 if is_vague or needed <= 1 else max(OVERSHOOT * needed, LEAST_GROWTH)
    count, most = done.realizations.count, MOST_CHAINS // done.run.chains
    if count * (needed if not is_vague else 1) >= most:
        return Next(reason=f"It would take more than {most:,} realizations. Ask for less.")
    # A few realizations give only a rough error.
    return Next(done.with_realizations(min(math.ceil(count * min(growth, 16)), most)))


def _afresh(asked: Point, done: Point) -> Point:
    return replace(
        done, run=asked.run.model_copy(update={"chains": done.run.chains, "seed": done.run.seed})
    )


def _extended(asked: Point, done: Point, steps: int) -> Point:
    steps = ceil_div(steps, done.spacing) * done.spacing
    return done.with_run(steps=min(steps, asked.run.steps))


def _with_lengths(point: Point, warmup: int, steps: int, memory: float) -> Point:
    """Unless the user says, keep a few samples for each independent one, in bins if many."""
    run, given = point.run, point.run.model_fields_set
    is_scout, every, bin_size = steps == 2 * warmup, run.every, run.bin_size
    steps = min(steps, run.steps)
    if point.sampler.declare().draws_configurations:
        if "every" not in given and not run.bin_size:
            every = max(1, min(int(memory / 8), steps // 1000))
        if not given & {"bin_size", "every"}:
            bin_size = _bin_size(point, steps // every)
    warmup = min(warmup, steps // 2) if is_scout else warmup
    warmup = warmup if run.warmup is None else run.warmup
    return point.with_run(warmup=warmup, steps=steps, every=every, bin_size=bin_size)


def _bin_size(point: Point, samples: int) -> int | None:
    """`samples` are those of one chain."""
    if point.realizations:
        return samples // FEWEST_BINS if samples >= 8 * FEWEST_BINS else None
    if samples * point.chains <= MOST_ENTRIES:
        return None
    return min(samples * point.chains // BINS_IN_ALL, samples // FEWEST_BINS) or None
