"""What the samplers do with vector spins, and over-relaxation, which only they have."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import partial
from types import ModuleType
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from latticemc.arrays import Array
from latticemc.core.sampler import Needs
from latticemc.core.streams import Chains
from latticemc.errors import InputError
from latticemc.geometry.links import Links, links_of
from latticemc.kernels import simd
from latticemc.spins.sampler import SpinSampler, Update, spanning_clusters
from latticemc.spins.simulation import KernelMaker
from latticemc.spins.vector.seating import MOST_FLOATS, best_seating
from latticemc.spins.vector.simulation import VectorSimulation
from latticemc.spins.vector.slots import SlotLayout, base_of, layout_of

if TYPE_CHECKING:
    from latticemc.spins.vector.models import VectorModel

RULES = METROPOLIS, HEAT_BATH, OVERRELAXATION = "metropolis", "heat-bath", "overrelaxation"
WOLFF = "wolff"
CLUSTERS = WOLFF, "swendsen-wang"
NANOSECONDS = {METROPOLIS: 2.0, HEAT_BATH: 4.5, OVERRELAXATION: 0.35}
"""For a site, without its links. A cycle measures once, which counts with its ergodic move."""
MOST_BETA = 1e12  # in the layout's unit, so that no float overflows


class Overrelaxation(SpinSampler):
    """Mirrors each vector spin about its local field, which keeps the energy of its bonds.

    It moves far at little cost, but is not ergodic. So it belongs in a `cycle` with another update.

    Example:
        >>> mixed = lmc.Cycle(updates=["metropolis", (Overrelaxation(), 4)])
        >>> result = lmc.run(lmc.XY(size=8, temperature=0.5), mixed, steps=1000, seed=1)
        >>> round(result.estimates["energy"].mean, 1)
        -1.7
    """

    move = OVERRELAXATION

    def check_model(self, model: Any) -> None:
        raise InputError(f'overrelaxation is for vector spins, and "{model.kind}" has states.')


def update_for(sampler: SpinSampler, model: VectorModel) -> Update:
    if sampler.move in RULES:
        return _Local(str(sampler.move), getattr(sampler, "width", None))
    if sampler.move in CLUSTERS:
        return _Clusters(str(sampler.move))
    raise InputError(
        f'"{sampler.kind}" is for spins with a few states, and "{model.kind}" has vectors. Use '
        f"{', '.join(RULES + CLUSTERS)}, or a cycle of them."
    )


@dataclass(frozen=True)
class _VectorUpdate(Update):
    move: str

    def check_model(self, model: VectorModel) -> None:
        model.kt()
        if 4 * model.sites > MOST_FLOATS:
            raise InputError(f"size gives {model.sites:,} sites, and vector spins can have 2^29.")

    def kernel_needs(self, model: VectorModel, chains: int) -> Needs:
        base = base_of(model)
        seating, sites, links = best_seating(base, chains), model.sites, base.degree
        nanoseconds = 12.0 + 3 * links
        if self.move in NANOSECONDS:
            nanoseconds = (NANOSECONDS[self.move] + 0.06 * links) / seating.speed
        seconds = 1e-9 * (100 / seating.width + sites * nanoseconds)
        return Needs(
            seating.width, seconds, 12 * model.components * sites, (60 + 30 * links) * sites
        )

    def bare_simulation(self, model: VectorModel, chains: Chains) -> VectorSimulation:
        layout = layout_of(model, chains.total)
        beta = min(layout.unit / model.kt(), MOST_BETA)
        kernels = simd.load("latticemc.spins.vector._kernels")
        make_kernel = self.kernel(kernels, model, layout, beta)
        return VectorSimulation(model, chains, layout, make_kernel, self.own_series(model))

    def kernel(
        self, kernels: ModuleType, model: VectorModel, layout: SlotLayout, beta: float
    ) -> KernelMaker:
        raise NotImplementedError


@dataclass(frozen=True)
class _Local(_VectorUpdate):
    width: float | None

    def own_series(self, model: VectorModel) -> tuple[str, ...]:
        return ("acceptance",) if self.move == METROPOLIS else ()

    def open_keys(self, model: VectorModel) -> list[str]:
        return ["width"] if self.move == METROPOLIS and not self.width else []

    def out_of_reach(self, model: VectorModel) -> str | None:
        reason = (
            "overrelaxation keeps the energy of the bonds, so alone it is not ergodic. Put it in a "
            'cycle, as in updates = ["heat-bath", { kind = "overrelaxation", repeat = 4 }].'
        )
        return reason if self.move == OVERRELAXATION else None

    def kernel(
        self, kernels: ModuleType, model: VectorModel, layout: SlotLayout, beta: float
    ) -> KernelMaker:
        stiffness = beta * max(base_of(model).degree, 1)
        width = min(self.width or 3 / math.sqrt(stiffness + 1e-9), math.pi)
        tunes = bool(self.open_keys(model))
        return partial(kernels.LocalKernel, layout, beta, RULES.index(self.move), width, tunes)


class ClusterTerms(NamedTuple):
    """As in embedding.h."""

    links: Links
    rates: Array
    fields: Array | None
    squares: Array | None


class _Clusters(_VectorUpdate):
    def own_cautions(self, model: VectorModel) -> list[str]:
        return spanning_clusters(model, self.move)

    def kernel(
        self, kernels: ModuleType, model: VectorModel, layout: SlotLayout, beta: float
    ) -> KernelMaker:
        links, beta = links_of(model.geometry), beta / layout.unit
        rates = (2 * beta * model.strength * links.couplings).astype(np.float32)
        terms = ClusterTerms(links, rates, None, None)
        if model.has_field or model.anisotropy:
            weights = beta * (np.ones(model.sites) if model._occupied is None else model._occupied)
            own = ((weights * x).astype(np.float32) for x in (model.total_field, model.anisotropy))
            terms = ClusterTerms(links, rates, *own)
        kind = kernels.WolffKernel if self.move == WOLFF else kernels.SwendsenWangKernel
        return partial(kind, layout, terms)
