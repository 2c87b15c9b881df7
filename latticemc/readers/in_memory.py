"""Tables that are given in Python: an array, a dict of columns, or a DataFrame."""

from pathlib import Path
from typing import Any

import numpy as np

from latticemc.arrays import Array
from latticemc.errors import InputError
from latticemc.readers.columns import Columns
from latticemc.readers.tables import columns_of

NAMELESS = Path("the table")


def in_memory(data: Any) -> Columns:
    """Take an array of rows, or arrays by name."""
    if isinstance(data, np.ndarray):
        return Columns(NAMELESS, columns_of(NAMELESS, "", data))
    arrays = {str(name): _plain(data[name]) for name in data}
    if len({x.shape for x in arrays.values()}) != 1 or any(x.ndim != 1 for x in arrays.values()):
        raise InputError("the columns must be lists or arrays of one length.")
    columns = {name: columns_of(NAMELESS, name, x).popitem()[1] for name, x in arrays.items()}
    return Columns(NAMELESS, columns)


def _plain(column: Any) -> Array:
    """Make a column of Python objects into numbers or words, keeping its gaps as gaps."""
    values = np.asarray(column)
    if np.ma.is_masked(column):
        values = np.where(column.mask, None, values)  # type: ignore[call-overload]
    if values.dtype != object:
        return values
    try:
        return values.astype(float)
    except (TypeError, ValueError, OverflowError):
        words = values.astype(str)
        return np.where(np.isin(words, ["None", "nan", "<NA>"]), "", words)
