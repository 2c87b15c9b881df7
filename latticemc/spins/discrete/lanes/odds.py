"""The tables from which the sweeps of sweeps.h take the odds of a flip."""

import math
from typing import NamedTuple

import numpy as np

from latticemc.arrays import Array, Integers
from latticemc.spins.discrete.lanes.plan import ROW, Plan
from latticemc.spins.discrete.lanes.wiring import Wiring
from latticemc.spins.simulation import aligned_zeros

MOST_LEVELS = 25
LEVELS = np.dtype(  # as in sweeps.h
    [
        *((name, np.int32) for name in ("lowest", "step", "levels", "unused")),
        ("top", np.int8, (MOST_LEVELS, ROW)),
        ("thresholds", np.uint64, (MOST_LEVELS, ROW)),
    ]
)
ROUNDS, CLASSES = 10, 7  # as in bits.h
ROUGHNESS = 0.0025  # of `rough_odds`
MOST = 2**16 - 1


def level_tables(plan: Plan, wiring: Wiring) -> Array:
    """Return the thresholds of Metropolis and of heat bath, by (rule, row)."""
    assert plan.coupling is not None
    disorder, most = plan.model.disorder, wiring.most_links
    is_diluted = bool(disorder and disorder.bond_dilution) or plan.model.has_vacancies
    step = 1 if is_diluted or not plan.coupling or np.ptp(wiring.degrees % 2) else 2
    tables = np.zeros((2, plan.rows), LEVELS)
    betas = plan.lane_betas().reshape(plan.rows, 1, ROW)
    for by_heat_bath, table in enumerate(tables):
        lowest = -most if by_heat_bath else (most - 1) % step + 1
        alignments = np.arange(lowest, most + 1, step)
        costs = 2 * plan.coupling * betas * alignments[:, None]
        chances = np.exp(-np.logaddexp(0, costs) if by_heat_bath else -costs)
        thresholds = np.minimum(chances * 2.0**64, np.nextafter(2.0**64, 0)).astype(np.uint64)
        table["lowest"], table["step"], table["levels"] = lowest, step, len(alignments)
        table["thresholds"][:, : len(alignments)] = thresholds
        table["top"] = ((table["thresholds"] >> np.uint64(56)).astype(int) - 128).astype(np.int8)
    return tables


def digit_tables(levels: Array, degree: int) -> Array:
    """Return the first binary digits of the thresholds as words, like `Digits` in bits.h."""
    digits = (
        aligned_zeros(2, ROUNDS * CLASSES * ROW).view(np.uint32).reshape(2, ROUNDS, CLASSES, -1)
    )
    places = np.uint64(63) - np.arange(ROUNDS, dtype=np.uint64)[:, None]
    for own, table in zip(digits, levels[:, 0], strict=True):
        for broken in range(table["levels"]):
            thresholds = table["thresholds"][(degree - 2 * broken - table["lowest"]) // 2]
            bits = (thresholds >> places & np.uint64(1)).astype(np.uint8)
            own[:, broken] = np.packbits(bits, axis=1, bitorder="little").view("<u4")
    return digits


class Rough(NamedTuple):
    """The fields of `Reals` in sweeps.h, by lane."""

    unit: float
    blur: int
    caps: Integers
    wholes: Integers
    fractions: Integers
    margins: Integers
    floors: Integers


def rough_tables(plan: Plan, wiring: Wiring, strongest: float) -> Rough:
    """Bound every error on the way to the odds. Where that fails, all flips are left in doubt."""
    blur = min(wiring.most_links // 2 + 1, 2**13)  # each term is rounded by half a unit
    unit = (strongest or 1) / (2**15 - 2 - blur)
    per_unit = 2 * plan.lane_betas() * unit
    slopes = np.minimum(per_unit / math.log(2) * 2**11, 2**14)
    scaled = np.floor(slopes * 2**16).astype(np.int64)
    # Beyond the cap the odds are below 2^-15, which the floor covers.
    caps = np.minimum((2**15 - 1) / slopes.clip(min=0.5), 2**15 - 1).astype(np.int64)
    exponents = np.minimum(per_unit * blur + math.log(2) * 2 / 2**11, 1)
    errors = np.expm1(exponents) + 1.5 * ROUGHNESS
    is_hopeless = (errors > 0.5) | (blur == 2**13)
    margins = np.ceil(errors.clip(max=0.5) * 2**16).astype(np.int64)
    floors = np.where(is_hopeless, MOST, 8)
    wholes, fractions = np.divmod(scaled, 2**16)
    return Rough(
        unit, 2**15 - 1 if blur == 2**13 else blur, caps, wholes, fractions, margins, floors
    )
