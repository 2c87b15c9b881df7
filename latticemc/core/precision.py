"""The key `precision`: the errors that a run is to reach."""

import math
import re
from collections.abc import Mapping
from typing import Any

from latticemc.analysis.diagnostics import Cause, Doubt
from latticemc.analysis.estimates import Estimate
from latticemc.core.checks import is_number
from latticemc.core.parameters import FrozenTable

Goal = float | str
"""An error, or one in percent of the mean."""


def check_precision(value: Any) -> FrozenTable:
    demand = 'must name estimates and their errors, as in { energy = 1e-4, binder = "0.5%" }'

    def goal(given: Any) -> Goal:
        percent = isinstance(given, str) and re.fullmatch(r"\s*([\d.eE+-]+)\s*%\s*", given)
        try:
            number = float(percent[1]) if percent else float(given) if is_number(given) else 0
        except (ValueError, OverflowError):
            number = 0
        if not 0 < number < math.inf:
            raise ValueError(demand)
        return f"{number:.12g}%" if percent else number

    if not (isinstance(value, Mapping) and value):
        raise ValueError(demand)
    return FrozenTable({str(name): goal(given) for name, given in value.items()})


def shortfall(found: Estimate, goal: Goal) -> float:
    """Return how many times longer a run must be for this error. NaN if it has none."""
    wanted = goal if isinstance(goal, float) else float(goal[:-1]) / 100 * abs(found.mean)
    if not wanted:
        return math.inf if found.error else found.error
    return min(found.error / wanted, 1e100) ** 2 if math.isfinite(found.error) else math.nan


def short_of(found: Estimate, goal: Goal) -> Doubt | None:
    sentence = f"The run has ended short of the precision {goal} that was asked for."
    return None if shortfall(found, goal) <= 1 else Doubt(sentence, Cause.IMPRECISE)
