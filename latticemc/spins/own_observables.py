"""The key `observables` of a spin model: a user's functions of the configuration."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from latticemc.arrays import Array, Floats
from latticemc.core.functions import NamedFunction
from latticemc.core.parameters import FrozenTable
from latticemc.errors import InputError


def check_observables(value: Any) -> FrozenTable:
    if isinstance(value, Mapping) and all(isinstance(k, str) and k.isidentifier() for k in value):
        found = FrozenTable({name: NamedFunction.of(value[name]) for name in value})
        if all(found.values()):
            return found
    raise ValueError("must map names to Python functions")


def evaluate(name: str, function: NamedFunction, spins: Array) -> Floats:
    """Small integers are widened, so that a sum or a product in the function cannot overflow."""
    function.check_present()
    values = np.asarray(function.code(spins.astype(float if spins.dtype.kind == "f" else int)))
    if values.shape != spins.shape[:1] or values.dtype.kind not in "biuf":
        raise InputError(
            f'The observable "{name}" takes many configurations at once, along the first axis. '
            f"Given the shape {spins.shape} it must return real numbers of the shape "
            f"{spins.shape[:1]}, not {values.dtype} of the shape {values.shape}."
        )
    return values.astype(float)
