"""What a finished run says about the way to its precision. Nothing here reads a clock."""

import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from latticemc.analysis.diagnostics import Cause
from latticemc.core.precision import Goal, shortfall
from latticemc.core.tuning import typical
from latticemc.engine.point import Point
from latticemc.errors import InputError
from latticemc.results.result import Result

UNSETTLED = (Cause.TOO_SHORT, Cause.DRIFTING)
OF_THE_CHAINS = (*UNSETTLED, Cause.STUCK, Cause.DISAGREEING)


@dataclass(frozen=True)
class Verdict:
    shortfall: float
    """How many times longer the run must be for its worst error. NaN if one is unknown."""
    memory: float
    """The steps for an independent sample of the slowest series that matters; 0 if unknown."""
    doubts: list[str]
    """The warnings of the named estimates, each with its name."""
    causes: frozenset[Cause | None]
    seconds_per_step: float
    """Of all chains, as the sampler declares it with what has been tuned."""
    cpu_seconds: float
    is_about_zero: bool
    """Whether an error in percent is asked of a mean that may be 0."""
    met_its_own: bool
    """Whether the run had reached the precision that is stored with it."""


def verdict_on(result: Result, point: Point, goals: Mapping[str, Goal]) -> Verdict:
    needed, taus, doubts, causes, is_about_zero = [], [0.0], [], set(), False
    for part in result.parts:
        for name, goal in goals.items():
            found = part.estimates[name]
            needed.append(shortfall(found, goal))
            is_about_zero |= isinstance(goal, str) and abs(found.mean) < 5 * found.error
            for doubt in found.warnings:
                if (cause := getattr(doubt, "cause", None)) != Cause.IMPRECISE:
                    doubts.append(f"{name}: {doubt}")
                    causes.add(cause)
        taus += [1 + 2 * max(part.estimates[name].tau, 0) for name in _watched(part, goals)]
    own = result.job["run"].get("precision", {})
    return Verdict(
        float(np.max(needed)),
        float(np.nanmax(taus)) * point.run.every,
        doubts,
        frozenset(causes),
        _as_tuned(point, result.parts[0]).needs.seconds_per_step * point.chains,
        result.cpu_seconds,
        is_about_zero,
        own != goals and not any(p.estimates[name].warnings for p in result.parts for name in own),
    )


def _watched(part: Result, goals: Mapping[str, Goal]) -> list[str]:
    declared = part.declaration
    names = [source for name in goals for source in part._plain.sources(name)]
    names = [name for name in names if name in goals or not declared.observable(name).odd]
    names += [declared.weight.series] if declared.weight else []
    names += [declared.order_parameter.name] if declared.order_parameter else []
    return [name for name in dict.fromkeys([*goals, *names]) if name in part.estimates]


def _as_tuned(point: Point, result: Result) -> Point:
    keys = type(point.sampler).model_fields
    values = {key: value for key, value in typical(result.tuned).items() if key in keys}
    with suppress(InputError):
        return replace(point, sampler=point.sampler.replace(**values)) if values else point
    return point


def finite(value: float, otherwise: float) -> float:
    return value if math.isfinite(value) else otherwise
