"""The ways in which a run of any spin model can miss a phase."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from latticemc.core.audit import Audit
from latticemc.core.other_starts import OtherStarts
from latticemc.geometry.graphs import Graph
from latticemc.spins import starts
from latticemc.spins.starts import BOTH, ORDERED, RANDOM

if TYPE_CHECKING:
    from latticemc.spins.model import SpinModel

QUENCHES = 5  # each finds two parts opposed with a chance of one half
IN_A_GLASS = 'Use "replica-exchange" with a ladder up to where the spins move freely.'


def can_be_caught(model: SpinModel) -> bool:
    return model.start != BOTH and model.strength != 0 and model.kt() < math.inf


def of_order(model: SpinModel) -> list[Audit]:
    if not can_be_caught(model):
        return []
    order, own = starts.in_order(model), model.start if isinstance(model.start, str) else None
    if np.ndim(model.total_field) or (order == ORDERED and not model.is_ferromagnetic()):
        # In a glass every random start finds a valley of its own.
        return [OtherStarts([RANDOM] if own == order else [RANDOM, order], IN_A_GLASS)]
    if own != order:
        remedy = f'Use start = "{order}", or a cluster update.'
        # The wrong sign in a weak field spoils little else, and is left to SignInField.
        return [OtherStarts([order], remedy, unread=["magnetization"])]
    if isinstance(model.geometry, Graph):  # whose loosely joined parts may order each on its own
        # They are taken to have equal entropies.
        remedy = 'Use a cluster update or "replica-exchange".'
        return [OtherStarts([RANDOM] * QUENCHES, remedy, lambda rise: -rise / model.kt())]
    return []
