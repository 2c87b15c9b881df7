"""Where the chains of a spin model start."""

from __future__ import annotations

from functools import lru_cache
from typing import TYPE_CHECKING, Any

import numpy as np

from latticemc.arrays import Array
from latticemc.core import checks
from latticemc.core.inputs import InputArray, numeric_array
from latticemc.core.streams import Chains, unsaved_generator
from latticemc.errors import InputError
from latticemc.geometry.all_pairs import AllPairs
from latticemc.geometry.graphs import Graph
from latticemc.geometry.lattices import Lattice, Pattern
from latticemc.spins.extras import lattice_of

if TYPE_CHECKING:
    from latticemc.spins.model import SpinModel

ORDERED, STAGGERED, RANDOM, BOTH = WORDS = "ordered", "staggered", "random", "both"


def check(value: Any) -> str | int | InputArray:
    if checks.is_number(value) and abs(value) < 256 and value == int(value):
        return int(value)
    if isinstance(value, str) and checks.canonical(value) in WORDS:
        return checks.canonical(value)
    if isinstance(value, InputArray):
        return value
    demand = (
        'must be "ordered", "staggered", "random", "both", one spin for all, or an array of spins'
    )
    return InputArray(numeric_array(value, demand))


def default(model: SpinModel) -> str:
    """From a random start, a cold model freezes into domains of its order."""
    if model.is_ferromagnetic():
        return ORDERED
    is_degenerate = not model._has_magnetization and not model._is_binary  # as Potts spins are
    return STAGGERED if has_staggered_order(model) and not is_degenerate else RANDOM


def in_order(model: SpinModel) -> str:
    """Name the start that is nearest to the model's ground state."""
    return STAGGERED if has_staggered_order(model) else ORDERED


def has_staggered_order(model: SpinModel) -> bool:
    """Tell whether two states in a pattern satisfy all bonds, of which some are negative.

    Of a long-range model's bonds, only the nearest count.
    """
    disorder = getattr(model, "disorder", None)
    if model.strength == 0 or model.is_ferromagnetic() or (disorder and disorder.has_both_signs):
        return False
    return _pattern(model) is not None


def is_frustrated(model: SpinModel) -> bool:
    if not (model._alignment * model.geometry.distinct_couplings < 0).any():
        return False
    return model.sites > 2 if isinstance(model.geometry, AllPairs) else _pattern(model) is None


def first_states(model: SpinModel, chains: Chains, index: int) -> Array:
    """Return the states from which the chain at `index` among these starts."""
    if is_random(model, chains.numbers[index]):
        return model._random_states(unsaved_generator(chains, index))
    return fixed_states(model)


def fixed_states(model: SpinModel) -> Array:
    """Return the start of the chains that do not start at random."""
    start = model.start
    if not isinstance(start, str):
        return model.to_states(np.broadcast_to(start, model._spin_shape))
    if start == ORDERED or not has_staggered_order(model):
        return model._uniform_states(None)
    signs, lattice = _pattern(model), lattice_of(model.geometry)
    return model._uniform_states(
        lattice.signs(signs) if isinstance(signs, Pattern) and lattice else signs
    )


def is_random(model: SpinModel, chain: int) -> bool:
    if model.start == BOTH:
        return chain % 2 == 1
    return model.start == RANDOM or (model.start == STAGGERED and not has_staggered_order(model))


def check_chains(model: SpinModel, chains: int) -> None:
    if model.start == BOTH and chains < 2:
        raise InputError(
            'start = "both" deals the chains out over two phases. Give at least 2 chains.'
        )


def _pattern(model: SpinModel) -> Any:
    geometry = model.geometry
    if isinstance(geometry, Graph):
        return geometry.sides(model._alignment * geometry.couplings < 0)
    lattice = geometry.lattice if isinstance(geometry, AllPairs) else geometry
    return _on_a_lattice(lattice, model._alignment)


_on_a_lattice = lru_cache(maxsize=16)(Lattice.satisfying_pattern)
