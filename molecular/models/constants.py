"""The key `constants`: names for numbers and arrays, for use in formulas."""

import keyword
import re
import unicodedata
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from latticemc.core.checks import Check, finite, is_number
from latticemc.core.inputs import InputArray
from latticemc.errors import InputError
from molecular.formula.shapes import Shaped
from molecular.models.checks import array_or_file

Constant = float | InputArray

DEMAND = "must map names to numbers, or to arrays of them"


def named_constants(reserved: str) -> Check:
    """`reserved` is a pattern of the names that the formulas use for their variables."""

    def check(value: Any) -> dict[str, Constant]:
        if not isinstance(value, Mapping):
            raise ValueError(DEMAND)
        for name in map(str, value):
            if not name.isidentifier() or keyword.iskeyword(name) or re.fullmatch(reserved, name):
                raise InputError(f'"{name}" cannot be the name of a constant. Choose another.')
        # Python reads the names in a formula in this form.
        return {unicodedata.normalize("NFKC", name): _constant(x) for name, x in value.items()}

    return check


def as_names(constants: Iterable[tuple[str, Constant]]) -> dict[str, Shaped]:
    return {name: Shaped.of(np.asarray(value)) for name, value in constants}


def _constant(value: Any) -> Constant:
    if is_number(value):
        return finite(value)
    if isinstance(value, str) and not re.search(r"\.[A-Za-z]|/", value):
        raise ValueError(DEMAND)
    found: InputArray = array_or_file(DEMAND, *range(1, 9))(value)
    if found.file and found.values.shape[1:] == (1,):  # a file with one column is a vector
        return InputArray(found.values[:, 0], found.file)
    return found
