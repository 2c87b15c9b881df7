"""Simulations that a cycle or a ladder drives from Python, a step at a time.

This serves those that have no kernel, and kernels that keep a configuration in different layouts.
"""

import weakref
from collections.abc import Mapping, Sequence

import numpy as np

from latticemc.arrays import Array
from latticemc.core.filling import sample_in_full
from latticemc.core.simulation import Simulation
from latticemc.ensembles._kernels import Delegate
from latticemc.errors import InputError
from latticemc.kernels.compiled import CompiledSimulation

STEPS = "steps_as_update"


class Stepwise(CompiledSimulation):
    """What it records is the measurement straight after a step, ahead of any swap."""

    layout = "stepwise"

    def __init__(self, inner: Simulation, series: Sequence[str], chains: int) -> None:
        self.inner = inner
        values = np.zeros((len(series), chains))
        self._measured = dict(zip(series, values[:, :, None], strict=True))
        self._wanted: dict[str, Array] = {}
        self._seen: Mapping[str, Array] = {}
        self.kernel = Delegate(weakref.proxy(self), values)  # a cycle would delay freeing it
        self.kernel.name_series(series)
        self._arrays = list(self.configuration())

    def direct(self, block: Mapping[str, Array]) -> None:
        super().direct(block)
        self._wanted = {name: block[name] for name in self._arrays if name in block}
        for name in self._measured:  # a series may share its name with an array
            self._wanted.pop(name, None)

    def move(self, measured: bool) -> None:
        if measured:
            self._step_and_measure()
            self._seen = self.configuration() if self._wanted else {}
        else:
            self.inner.advance(1)

    def record(self, sample: int) -> None:
        for name, room in self._wanted.items():
            room[:, sample] = self._seen[name]

    def exchange(self, other: "Stepwise", chosen: Array) -> None:
        ours, theirs = self.configuration(), other.configuration()
        for name, values in ours.items():
            values[chosen], theirs[name][chosen] = theirs[name][chosen], values[chosen]
        self.set_configuration(ours)
        other.set_configuration(theirs)

    def moved(self, steps: int) -> None:
        super().moved(steps)
        self._wanted = {}

    def finish_warm_up(self) -> None:
        self.inner.finish_warm_up()

    def frame(self) -> Mapping[str, Array]:
        return self.inner.frame()

    def _step_and_measure(self) -> None:
        sample_in_full(self.inner, self._measured, 1)


class AroundKernel(Stepwise):
    inner: CompiledSimulation

    def __init__(self, inner: CompiledSimulation) -> None:
        super().__init__(inner, inner.filled_series(), inner.kernel.chains)
        inner.direct(self._measured)

    def configuration(self) -> Mapping[str, Array]:
        return self.inner.configuration()

    def set_configuration(self, configuration: Mapping[str, Array]) -> None:
        self.inner.set_configuration(configuration)

    @property
    def state(self) -> Mapping[str, Array]:
        return self.inner.state

    def restore(self, state: Mapping[str, Array]) -> None:
        self.inner.restore(state)
        self.steps = self.inner.steps

    def _step_and_measure(self) -> None:
        self.inner.kernel.sample(self.inner.steps, 1, 1)
        self.inner.moved(1)


class AroundState(Stepwise):
    """Reaches the configuration of any simulation through its `state` and `restore`."""

    def __init__(
        self, inner: Simulation, series: Sequence[str], chains: int, arrays: Sequence[str]
    ) -> None:
        for missing in [name for name in arrays if name not in inner.state][:1]:
            raise InputError(
                f'The model declares "{missing}" as its configuration, and the state of '
                f"{type(inner).__name__} has no such array. Add it there."
            )
        self._arrays = list(arrays)
        super().__init__(inner, series, chains)

    def configuration(self) -> Mapping[str, Array]:
        state = self.inner.state
        return {name: np.array(state[name]) for name in self._arrays}

    def set_configuration(self, configuration: Mapping[str, Array]) -> None:
        state = {**self.inner.state, **configuration}
        self.inner.restore({name: np.array(values) for name, values in state.items()})

    @property
    def state(self) -> Mapping[str, Array]:
        return {**self.inner.state, STEPS: np.full(self.kernel.chains, self.steps)}

    def restore(self, state: Mapping[str, Array]) -> None:
        self.inner.restore({name: values for name, values in state.items() if name != STEPS})
        self.steps = int(state[STEPS][0])


def in_one_layout(simulations: Sequence[CompiledSimulation]) -> list[CompiledSimulation]:
    """Return simulations whose kernels can pass configurations to each other."""
    if all(one.layout == simulations[0].layout for one in simulations):
        return list(simulations)
    return [one if isinstance(one, Stepwise) else AroundKernel(one) for one in simulations]
