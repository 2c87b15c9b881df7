"""Checks for the kinds of parameter that several models and samplers take."""

from collections.abc import Mapping
from os import PathLike
from typing import Any

import numpy as np

from latticemc.arrays import Floats
from latticemc.core.checks import Check, is_number
from latticemc.core.inputs import InputArray, numeric_array
from molecular.models.array_files import read_array


def array_or_file(demand: str, *ranks: int, fewest_columns: int = 1) -> Check:
    """Take finite numbers with one of `ranks` axes, or a file as `read_array` does."""

    def check(value: Any) -> InputArray:
        if isinstance(value, str | PathLike) or (isinstance(value, Mapping) and "file" in value):
            value = read_array(value, fewest_columns)
        elif not isinstance(value, InputArray):
            value = InputArray(numeric_array(value, demand).astype(float))
        if value.values.ndim not in ranks or not value.values.size:
            raise ValueError(demand)
        return value

    return check


def is_positive_definite(matrix: Floats) -> bool:
    if matrix.shape[0] != matrix.shape[1] or abs(matrix - matrix.T).max() > 1e-10 * matrix.max():
        return False
    try:
        np.linalg.cholesky(matrix)
    except np.linalg.LinAlgError:
        return False
    return True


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
