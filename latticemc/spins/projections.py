"""Series that are sums of waves over the spins, such as a staggered order or a structure factor."""

from collections.abc import Mapping, Sequence
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from latticemc.arrays import Array, Floats, Integers
from latticemc.spins._projection import Projector


class Form(IntEnum):
    SQUARE, LENGTH, SIGNED = range(3)


class Projection(NamedTuple):
    """Of Σ exp(2πi turns) S over the sites. The squares of several waves add up."""

    turns: Sequence[Floats]
    """For each wave, by site. NaN leaves a site out."""
    form: Form
    divisor: float


class Whereabouts(NamedTuple):
    """Where the first chain of a group has its spins, in bytes or in floats."""

    positions: Integers
    sites: Integers
    """By (position, bit)."""
    components: Sequence[int] = ()
    """How far on each float of a vector lies. That along the field comes first."""


class _Pass(NamedTuple):
    """The `Pass` of projection.h."""

    row: int
    ends: Integers
    positions: Array
    phases: Array
    table: Array | None = None
    first: int = 0
    second: int = 0
    is_complex: bool = False


def projector(
    projections: Mapping[str, Projection],
    moments: Floats | None,
    where: Whereabouts,
    chains: int,
    width: int,
) -> Projector:
    """`moments` has a row for each state, if the spins have states."""
    passes = []
    for row, projection in enumerate(projections.values()):
        for turns in projection.turns:
            own = _passes(_Pass(row, *_classes(turns, where)), turns, moments, where)
            passes += own[:1] if projection.form == Form.SIGNED else own
    return Projector(projections, passes, chains, width)


def _classes(turns: Floats, where: Whereabouts) -> tuple[Integers, Array, Array]:
    own = turns[where.sites[:, 0]] % 1
    kept = np.flatnonzero(~np.isnan(own))
    keys = np.rint(own[kept] * 2**36) % 2**36
    order = np.argsort(keys, kind="stable")
    ends = np.flatnonzero(np.diff(keys[order], append=-1)) + 1
    order = kept[order]
    return ends, where.positions[order].astype(np.uint32), _phases(own[order[ends - 1]])


def _passes(base: _Pass, turns: Floats, moments: Floats | None, where: Whereabouts) -> list[_Pass]:
    if moments is None:
        couples = (where.components[k : k + 2] for k in range(0, len(where.components), 2))
        return [base._replace(first=couple[0], second=couple[-1]) for couple in couples]
    if (bits := where.sites.shape[1]) > 1:  # whose phases differ in the same way in every byte
        values = moments[np.arange(256)[:, None] >> np.arange(bits) & 1, 0]
        table = (values * _phases(turns[where.sites[0]] - turns[where.sites[0, 0]])).sum(axis=1)
        return [base._replace(table=table, is_complex=True)]
    padded = np.pad(moments, ((0, 256 - len(moments)), (0, 1)))
    return [base._replace(table=padded[:, k : k + 2].copy()) for k in range(0, moments.shape[1], 2)]


def _phases(turns: Floats) -> Array:
    """Exact at whole quarters, so that a staggered sum is."""
    phases = np.exp(2j * np.pi * turns)
    return np.where(4 * turns % 1 == 0, phases.round(), phases)
