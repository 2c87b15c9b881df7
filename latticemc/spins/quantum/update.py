"""What `swendsen-wang` does with quantum spins."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from latticemc.arrays import Array
from latticemc.core.sampler import Needs
from latticemc.core.streams import Chains
from latticemc.errors import InputError, StorageError
from latticemc.kernels import simd
from latticemc.spins import starts
from latticemc.spins.discrete.simulation import MEASUREMENTS, DiscreteSimulation, InOrder
from latticemc.spins.extras import TIME_CORRELATION
from latticemc.spins.quantum import imaginary_time, terms
from latticemc.spins.sampler import SpinSampler, Update

if TYPE_CHECKING:
    from latticemc.spins.quantum.models import TransverseModel

SERIES = (*MEASUREMENTS, "m4", "transverse_magnetization", "static_m2", "static_m4", "shot_noise")
MOST_EVENTS = 1 << 29  # in a step, so that 32 bits can mark its segments
FRUSTRATED = (
    "The couplings are frustrated, so swendsen-wang is correct but slow: unless the transverse "
    "field is strong, its clusters span the system. Compare several chains."
)


def update_for(sampler: SpinSampler, model: TransverseModel) -> Update:
    if sampler.move != "swendsen-wang":
        raise InputError(
            f'"{sampler.kind}" is for classical spins, and "{model.kind}" has world lines. Use '
            "swendsen-wang."
        )
    return _WorldLineClusters()


class _WorldLineClusters(Update):
    def check_model(self, model: TransverseModel) -> None:
        if (events := terms.mean_events(model) + model.sites) > MOST_EVENTS:
            raise InputError(
                f"At this temperature a step has about {events:.2g} events, and the memory of a "
                f"chain can hold {MOST_EVENTS:.2g}. Raise the temperature, or lower size."
            )

    def own_cautions(self, model: TransverseModel) -> list[str]:
        return [FRUSTRATED] * starts.is_frustrated(model)

    def kernel_needs(self, model: TransverseModel, chains: int) -> Needs:
        kinks, sites = terms.most_kinks(model), model.sites
        links = getattr(model.geometry, "degree", 0)
        seconds = 1e-9 * (300 + 15 * terms.mean_events(model) + 10 * sites)
        shared = 72 * kinks + (150 + 40 * links) * sites
        return Needs(1, seconds, 24 * kinks + 2 * sites, shared)

    def bare_simulation(self, model: TransverseModel, chains: Chains) -> WorldLines:
        times, series = np.empty(0), SERIES[len(MEASUREMENTS) :]
        if TIME_CORRELATION in model.record:
            times, series = imaginary_time.BOTH_WAYS, series + imaginary_time.SERIES
        kernel = simd.load("latticemc.spins.quantum._kernel").WorldLineKernel
        arrays = model._weights, imaginary_time.pattern(model), times
        make_kernel = partial(kernel, terms.terms_of(model), *arrays)
        return WorldLines(model, chains, InOrder(model.sites), make_kernel, series)


class WorldLines(DiscreteSimulation):
    def restore(self, state: Mapping[str, Array]) -> None:
        """The kernel indexes with the kinks, and stops at the first time beyond 1."""
        times, sites = state["kink_times"], state["kink_sites"]
        if not (
            times.shape == sites.shape == self.kernel.memory["kink_times"].shape
            and 0 <= sites.min() <= sites.max() < self.model.sites
            and (times[:, -1] > 1).all()
            and np.array_equal((times < 1).sum(axis=1), state["kinks"])
        ):
            raise StorageError("The stored world lines do not belong to the stored model.")
        super().restore(state)
