"""What samplers at several temperatures share: their list, and the model's weight."""

from typing import Any

import numpy as np

from latticemc.core import checks
from latticemc.core.declaration import Weight
from latticemc.core.guesses import GuessedWeight
from latticemc.core.model import Model, missing_declaration
from latticemc.core.ranges import expand
from latticemc.errors import InputError

MOST_TEMPERATURES = 1000


def check_temperatures(value: Any, fewest: int = 2) -> tuple[float, ...]:
    """Return them from the coldest up."""
    demand = f"must be from {fewest} to {MOST_TEMPERATURES} different positive numbers"
    values = expand(value) if isinstance(value, dict) else value
    if not isinstance(values, list | tuple) and np.ndim(values) != 1:
        raise ValueError(demand)
    try:
        found = sorted(map(checks.temperature, values))
    except ValueError:
        raise ValueError(demand) from None
    if not fewest <= len(found) == len(set(map(name_of, found))) <= MOST_TEMPERATURES:
        raise ValueError(demand)
    return tuple(found)


def name_of(temperature: float) -> str:
    return f"{temperature:.12g}"


def weight_of(model: Model, kind: str) -> Weight:
    if reason := model.declare().why_no_weight:
        raise InputError(reason)
    weight = model.declare().weight
    if weight is None or isinstance(weight, GuessedWeight):
        if weight is None and type(model).declare is not Model.declare:
            raise InputError(f'{kind} needs a temperature, and "{model.kind}" has none.')
        example = "weight=Weight(the series of the energy, what makes it the total)"
        raise InputError(missing_declaration(model, f"its weight, which {kind} needs", example))
    return weight
