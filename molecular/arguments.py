"""Checks for the kinds of parameter that several models and samplers take."""

from pathlib import Path
from typing import Any

import numpy as np

from latticemc.arrays import Floats
from latticemc.engine.checks import Check, is_number
from latticemc.engine.inputs import InputArray, locate, numeric_array
from latticemc.errors import InputError
from latticemc.storage.tables import open_table


def _read_numbers(path: Path, fewest_columns: int) -> Floats:
    table = open_table(path, fewest_columns=fewest_columns)
    for name in table.names:
        if words := table.labels(name):
            raise InputError(f'{path}: column "{name}" holds words, such as "{words[-1]}".')
    values = table.read(table.names)
    for row in np.flatnonzero(~np.isfinite(values).all(axis=1))[:1]:
        raise InputError(f"{path}, {table.place(int(row))}: a value is missing or not finite.")
    return values


def array_or_file(demand: str, *ranks: int, fewest_columns: int = 1) -> Check:
    """Take finite numbers with one of `ranks` axes. A file holds a table."""

    def check(value: Any) -> InputArray:
        if isinstance(value, str | Path):
            value = InputArray(_read_numbers(locate(value), fewest_columns), str(value))
        elif not isinstance(value, InputArray):
            value = InputArray(numeric_array(value, demand).astype(float))
        if value.values.ndim not in ranks or not value.values.size:
            raise ValueError(demand)
        return value

    return check


def one_or_each(check: Check, demand: str) -> Check:
    """Take one number for all coordinates, or a list with one for each."""

    def each(value: Any) -> float | tuple[float, ...]:
        try:
            if is_number(value):
                return check(value)
            if isinstance(value, list | tuple | np.ndarray) and len(value):
                return tuple(map(check, value))
        except (ValueError, TypeError):
            pass
        raise ValueError(demand)

    return each
