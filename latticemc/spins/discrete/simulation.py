"""The simulation around a kernel of discrete spins, and where such kernels keep them."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from latticemc.arrays import Array, ceil_div
from latticemc.core.streams import Chains
from latticemc.errors import StorageError
from latticemc.spins import starts
from latticemc.spins.discrete.models import DiscreteModel, States
from latticemc.spins.projections import Whereabouts
from latticemc.spins.recording import SPINS
from latticemc.spins.simulation import ALIGNMENT, KernelMaker, SpinSimulation

MEASUREMENTS = ("energy", "m2", "magnetization")  # in the order of `Measurements` in measurements.h


class Placement(Protocol):
    """Where a kernel keeps the spins of a group of `width` chains, in `size` bytes."""

    @property
    def width(self) -> int: ...

    @property
    def size(self) -> int: ...

    def put(self, states: States, lane: States) -> None:
        """Copy a configuration, in the geometry's shape, into one chain's bytes.

        Both may have the same leading axes.
        """

    def take(self, lane: States, states: States) -> None:
        """Copy the other way."""

    def whereabouts(self) -> Whereabouts: ...


@dataclass(frozen=True)
class InOrder:
    """One chain to a group, and a byte for each site in the order of the sites."""

    sites: int
    width: int = 1

    @property
    def size(self) -> int:
        return (ceil_div(self.sites, ALIGNMENT) + 2) * ALIGNMENT  # vector loads overrun

    def put(self, states: States, lane: States) -> None:
        lane[..., : self.sites] = states.reshape(*lane.shape[:-1], -1)

    def take(self, lane: States, states: States) -> None:
        states[...] = lane[..., : self.sites].reshape(states.shape)

    def whereabouts(self) -> Whereabouts:
        return Whereabouts(np.arange(self.sites), np.arange(self.sites)[:, None])


class DiscreteSimulation(SpinSimulation):
    model: DiscreteModel

    def __init__(
        self,
        model: DiscreteModel,
        chains: Chains,
        placement: Placement,
        make_kernel: KernelMaker,
        own_series: tuple[str, ...] = (),
    ) -> None:
        super().__init__(model, chains, placement, make_kernel, MEASUREMENTS + own_series)
        self._shape = model.geometry.shape
        if not (model.start == starts.ORDERED and model._orders_in_state_0()):  # as the zeros are
            for chain in range(len(chains)):
                placement.put(starts.first_states(model, chains, chain), self._lane(chain))

    def set_configuration(self, configuration: Mapping[str, Array]) -> None:
        states = self.model.to_states(configuration[SPINS])
        # The kernels index tables with these.
        if states.shape != (len(self._streams), *self._shape) or states.max() >= self.model.states:
            raise StorageError("The stored spins do not belong to the stored model.")
        for lanes, own in self._paired(self._spins, states):
            self._placement.put(own, lanes)

    def _in_order(self, groups: States) -> States:
        states = np.empty((len(self._streams), *groups.shape[1:-1], *self._shape), np.uint8)
        for lanes, own in self._paired(groups, states):
            self._placement.take(lanes, own)
        return states

    def _paired(self, groups: States, states: States) -> Iterator[tuple[States, States]]:
        """Yield views of the same chains in both: those of the full groups, and then the rest."""
        width = self._placement.width
        full, rest = divmod(len(states), width)
        lanes = groups.reshape(*groups.shape[:-1], -1, width)
        lanes = lanes.transpose(0, -1, *range(1, groups.ndim))
        if full:
            yield lanes[:full], states[: full * width].reshape(full, width, *states.shape[1:])
        if rest:
            yield lanes[full, :rest], states[-rest:]

    def _lane(self, chain: int) -> States:
        group, lane = divmod(chain, self._placement.width)
        return self._spins[group, lane :: self._placement.width]
