"""The simulation around a kernel of vector spins."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from latticemc.arrays import Array
from latticemc.core.streams import Chains
from latticemc.errors import StorageError
from latticemc.spins import starts
from latticemc.spins.recording import SPINS
from latticemc.spins.simulation import Bytes, KernelMaker, SpinSimulation
from latticemc.spins.vector import twists
from latticemc.spins.vector.seating import LANES
from latticemc.spins.vector.slots import SlotLayout

if TYPE_CHECKING:
    from latticemc.spins.vector.models import VectorModel

SERIES = ("energy", "m2", "magnetization", *twists.SERIES, "vortex_density")


class VectorSimulation(SpinSimulation):
    def __init__(
        self,
        model: VectorModel,
        chains: Chains,
        layout: SlotLayout,
        make_kernel: KernelMaker,
        own_series: tuple[str, ...],
    ) -> None:
        super().__init__(model, chains, layout, make_kernel, SERIES + own_series)
        self.layout = type(layout), layout.width, layout.size
        self._floats = self._spins.view(np.float32)
        self._floats.reshape(-1, model.components, LANES)[:, 0] = 1  # idle lanes need spins too
        self._places = layout.places[:, None] + LANES * np.arange(model.components, dtype=np.int32)
        first = np.array([starts.first_states(model, chains, k) for k in range(len(chains))])
        self.set_configuration({SPINS: first / np.linalg.norm(first, axis=-1, keepdims=True)})

    def set_configuration(self, configuration: Mapping[str, Array]) -> None:
        spins, width = configuration[SPINS], self.kernel.width
        if spins.shape != (self.kernel.chains, *self.model._spin_shape) or not abs(spins).max() < 2:
            raise StorageError("The stored spins do not belong to the stored model.")
        for lane in range(min(width, len(spins))):
            own = spins[lane::width]
            self._floats[: len(own), self._places + lane] = own.reshape(-1, *self._places.shape)

    def _in_order(self, groups: Bytes) -> Array:
        floats, width = groups.view(np.float32), self.kernel.width
        spins = np.empty((self.kernel.chains, *groups.shape[1:-1], *self.model._spin_shape), "f4")
        for lane in range(min(width, len(spins))):
            own = spins[lane::width]
            own[...] = floats[: len(own)].take(self._places + lane, axis=-1).reshape(own.shape)
        return spins
