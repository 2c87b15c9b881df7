"""The simulation around a kernel of classical spins: handing its state out and back."""

from abc import abstractmethod
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from latticemc.arrays import Array, ceil_div
from latticemc.core.streams import Chains
from latticemc.kernels.compiled import CompiledSimulation
from latticemc.spins._kernel import SpinKernel
from latticemc.spins.model import SpinModel
from latticemc.spins.projections import projector
from latticemc.spins.recording import SPINS

ALIGNMENT = 64

Bytes = NDArray[np.uint8]
KernelMaker = Callable[[Bytes, NDArray[np.uint64]], SpinKernel]


class SpinSimulation(CompiledSimulation):
    """The state is in the order of the sites, so it outlives any change to a kernel's layout.

    The `placement` has the `width` of a group, its `size` in bytes, and the spins' `whereabouts`.
    """

    kernel: SpinKernel

    def __init__(
        self,
        model: SpinModel,
        chains: Chains,
        placement: Any,
        make_kernel: KernelMaker,
        series: Sequence[str],
    ) -> None:
        self.model = model
        self._snapshots: tuple[Bytes, Array] | None = None
        self.layout = self._placement = placement
        self._spins = aligned_zeros(ceil_div(len(chains), placement.width), placement.size)
        self._streams = chains.words()
        self.kernel = make_kernel(self._spins, self._streams)
        self.kernel.name_series(series)

    @abstractmethod
    def _in_order(self, groups: Bytes) -> Array:
        """Turn (group, ..., byte) arrays into (chain, ...) states."""

    def record_too(self, request: Any) -> bool:
        where, kernel = self._placement.whereabouts(), self.kernel
        kernel.projector = projector(
            request, self.model._moments, where, kernel.chains, kernel.width
        )
        return True

    def filled_series(self) -> list[str]:
        further = self.kernel.projector.series if self.kernel.projector else ()
        return list(dict.fromkeys([*self.kernel.series, *further]))

    def direct(self, block: Mapping[str, Array]) -> None:
        """The block may also have room for the spins of every sample."""
        super().direct(block)
        if self.kernel.projector:
            self.kernel.projector.direct(block)
        if (wanted := block.get(SPINS)) is not None:
            self._snapshots = np.empty((wanted.shape[1], *self._spins.shape), np.uint8), wanted
        self.kernel.keep_snapshots(self._snapshots and self._snapshots[0])

    def moved(self, steps: int) -> None:
        super().moved(steps)
        if self._snapshots:
            (snapshots, wanted), self._snapshots = self._snapshots, None
            self.kernel.keep_snapshots(None)
            wanted[...] = self.model.to_spins(self._in_order(snapshots.swapaxes(0, 1)))

    def finish_warm_up(self) -> None:
        self.kernel.finish_warm_up()

    def frame(self) -> Mapping[str, Array]:
        return {"configurations": self.configuration()[SPINS]}

    def configuration(self) -> Mapping[str, Array]:
        return {SPINS: self.model.to_spins(self._in_order(self._spins))}

    @property
    def state(self) -> Mapping[str, Array]:
        return {
            **self.configuration(),
            "streams": self._streams.copy(),
            "steps": np.full(len(self._streams), self.steps),
        } | {name: array.copy() for name, array in self.kernel.memory.items()}

    def restore(self, state: Mapping[str, Array]) -> None:
        self.set_configuration(state)
        for name, array in (self.kernel.memory | {"streams": self._streams}).items():
            array[:] = state[name]
        self.steps = int(state["steps"][0])


def aligned_zeros(rows: int, size: int) -> Bytes:
    """A vector that straddles two cache lines costs two loads."""
    spare = np.zeros(rows * size + ALIGNMENT, np.uint8)
    start = -spare.__array_interface__["data"][0] % ALIGNMENT
    return spare[start : start + rows * size].reshape(rows, size)
