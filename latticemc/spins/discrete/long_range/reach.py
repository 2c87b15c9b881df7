"""How a spin finds its partners in O(1): the strongest by a list, and the rest by Poisson events.

An event draws its displacement from two alias tables. The small one holds the likely displacements
and stays in the cache; one of its outcomes leads on to the large one, which holds all the others.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from latticemc.arrays import Floats
from latticemc.geometry.all_pairs import AllPairs
from latticemc.kernels.alias import Columns, columns_of

NEAR = 1024  # outcomes of the small table, as in _reach.pxd

"""An alias table: rows of (threshold, alias)."""


@dataclass(frozen=True)
class Reach:
    sides: tuple[int, ...]
    adjacent: float
    """The coupling between neighbours along the last axis."""
    listed: NDArray[np.int32]
    """Displacements, as (displacement, axis) with three axes."""
    listed_couplings: Floats
    remainder: float
    """The sum of the couplings that are not listed."""
    near_steps: NDArray[np.int32]
    near: Columns
    """Outcome 0 leads to `far`, whose outcomes are displacements in the order of the sites."""
    far: Columns


@dataclass(frozen=True)
class Counts:
    """A Poisson distribution, as an alias table for the counts from `least` up."""

    least: int
    columns: Columns


def reach_of(pairs: AllPairs, strongest_by_events: float, skip_adjacent: bool = False) -> Reach:
    """List the couplings above `strongest_by_events`, and leave the others to events.

    With `skip_adjacent`, the bonds between neighbours along the last axis are in neither.
    """
    sides = (1, 1, *pairs.cells)[-3:]
    table = pairs.table().ravel()
    adjacent = float(table[1])
    if skip_adjacent:
        table[[1, sides[-1] - 1]] = 0

    def take_out(above: float) -> tuple[NDArray[np.int32], Floats]:
        chosen = np.flatnonzero(table > above)
        couplings, table[chosen] = table[chosen], 0
        return np.column_stack(np.unravel_index(chosen, sides)).astype(np.int32), couplings

    listed, listed_couplings = take_out(strongest_by_events)
    remainder = float(table.sum())
    steps, likely = take_out(np.partition(table, -NEAR)[-NEAR] if len(table) > NEAR else 0)
    near_steps, near = np.zeros((NEAR, 3), np.int32), np.zeros(NEAR)
    near_steps[1 : 1 + len(steps)], near[1 : 1 + len(steps)] = steps, likely
    near[0] = table.sum()
    far = columns_of(table if near[0] else np.ones(1))
    return Reach(
        sides, adjacent, listed, listed_couplings, remainder, near_steps, columns_of(near), far
    )


def poisson_counts(mean: float) -> Counts:
    """The tails that this leaves out are below 10⁻²⁰."""
    spread = 10 * math.sqrt(mean) + 20
    least = max(0, math.floor(mean - spread))
    with np.errstate(divide="ignore"):
        ratios = np.log(mean / np.arange(least + 1, mean + spread))
    logs = np.concatenate([[0], np.cumsum(ratios)])
    return Counts(least, columns_of(np.exp(logs - logs.max())))
