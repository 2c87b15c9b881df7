"""Deciding whether the lane kernel serves a run, and what goes into its lanes.

The choice shapes the random streams. So it never depends on the number of realizations.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from latticemc.arrays import Floats, Integers, ceil_div
from latticemc.core.declaration import inverse
from latticemc.core.fusion import Outline
from latticemc.core.model import Model
from latticemc.core.sampler import PART_MARK
from latticemc.geometry.graphs import Graph
from latticemc.geometry.lattices import Lattice
from latticemc.spins import overlaps
from latticemc.spins.discrete.models import Ising, LikeOrUnlike, Potts

ROW = 32
BIT_ROWS = 8
SERIES = (
    *("energy", "m2", "magnetization", *overlaps.SERIES),
    *("acceptance", "cluster_share", "swap_rate", "round_trips"),
)
MOST_SITES = 2**26 - 1  # so that a place in a row fits 32 bits
MOST_LINKS_OF_SIGNS = 12
FEWEST_LANES = 4  # below this, a single instance is quicker one spin at a time


class Stage(NamedTuple):
    is_cluster: bool = False
    repeat: int = 1
    period: int = 0
    """One sweep in this many is by heat bath."""
    counts: bool = False
    """Whether it records the acceptance."""


@dataclass(frozen=True, eq=False)
class Plan:
    model: LikeOrUnlike
    stages: list[Stage]
    betas: list[float]
    suffixes: list[str]
    chains: int
    """Of each realization."""

    @property
    def replicas(self) -> int:
        return 1 + (overlaps.OVERLAP in self.model.record)

    @property
    def lanes(self) -> int:
        """Of one chain."""
        return self.replicas * len(self.betas)

    @cached_property
    def in_bits(self) -> bool:
        """Whether a spin is a bit, which takes whole chains in a word and like sites."""
        disorder, lattice = self.model.disorder, self.model.geometry
        if not disorder or disorder.bond_dilution or disorder.site_dilution or not self.coupling:
            return False
        is_regular = (
            isinstance(lattice, Lattice) and lattice.is_regular and lattice.degree in (4, 6)
        )
        return is_regular and ROW % self.lanes == 0 and not any(s.is_cluster for s in self.stages)

    @property
    def width(self) -> int:
        return self.rows * ROW // self.lanes

    @property
    def rows(self) -> int:
        return BIT_ROWS if self.in_bits else ceil_div(self.lanes, ROW)

    @property
    def is_shared(self) -> bool:
        """Whether all lanes of a group have the same couplings."""
        return self.model.disorder is None or self.width == 1

    @property
    def records_links(self) -> bool:
        return overlaps.LINK_OVERLAP in self.model.record

    @property
    def records_waves(self) -> bool:
        return overlaps.STRUCTURE_FACTOR in self.model.record

    @cached_property
    def coupling(self) -> float | None:
        """The one size of all couplings between spins of ±1, if they have one and no field acts."""
        model, geometry = self.model, self.model.geometry
        sizes = abs(geometry.distinct_couplings)
        is_real = model.has_field or (model.disorder and model.disorder.couplings == "gaussian")
        if is_real or not sizes.size or np.ptp(sizes) or geometry.degree > MOST_LINKS_OF_SIGNS:
            return None
        return float(abs(model.strength) * sizes[0] * model.gap / 2)

    def lane_betas(self) -> Floats:
        """Idle lanes get an infinite temperature."""
        used = np.tile(np.repeat(self.betas, self.replicas), self.width)
        return np.pad(used, (0, self.rows * ROW - len(used)))

    def stage_table(self) -> Integers:
        return np.array(self.stages, np.int64)


def plan_for(model: Model, outline: Outline, stages: list[Stage], chains: int) -> Plan | None:
    if not (isinstance(model, LikeOrUnlike) and type(model) in (Ising, Potts)):
        return None
    has_clusters = any(stage.is_cluster for stage in stages)
    if model.states > 2 or model.sites > MOST_SITES or all(s.is_cluster for s in stages):
        return None
    if set(model._requested_series()) - set(overlaps.SERIES):
        return None
    if sum(s.is_cluster for s in stages) > 1 or sum(s.counts for s in stages) > 1:
        return None  # each would have a series of its own
    betas = list(map(inverse, outline.ladder.values())) or [1 / model.kt()]
    suffixes = [PART_MARK + name for name in outline.ladder] or [""]
    plan, geometry = Plan(model, stages, betas, suffixes, chains), model.geometry
    if has_clusters:
        return plan
    if isinstance(geometry, Graph) and geometry.is_dense:
        return None
    is_clean_lattice = isinstance(geometry, Lattice) and not np.ndim(model.total_field)
    is_filled = plan.lanes * chains >= FEWEST_LANES and not is_clean_lattice
    return plan if model.disorder or is_filled else None
