"""The simulation of a cycle: one for each update, which pass the configuration round."""

from collections.abc import Mapping, Sequence
from typing import Any

from latticemc.arrays import Array
from latticemc.ensembles._kernels import Cycle
from latticemc.ensembles.stepwise import in_one_layout
from latticemc.kernels.compiled import CompiledSimulation


class CycleSimulation(CompiledSimulation):
    """The last update holds the configuration, and records the model's series.

    `own_series` has the cycle's name for each series that an update adds.
    """

    def __init__(
        self,
        updates: Sequence[CompiledSimulation],
        repeats: Sequence[int],
        own_series: Sequence[Mapping[str, str]],
    ) -> None:
        self._updates, self._repeats, self._own_series = in_one_layout(updates), repeats, own_series
        *self._earlier, self._last = self._updates
        self.kernel = Cycle([update.kernel for update in self._updates], repeats)
        self.layout = "cycle", self._last.layout

    def filled_series(self) -> list[str]:
        of_model = [name for name in self._last.filled_series() if name not in self._own_series[-1]]
        pairs = zip(self._updates, self._own_series, strict=True)
        return of_model + [own[k] for one, own in pairs for k in one.filled_series() if k in own]

    def record_too(self, request: Any) -> bool:
        return self._last.record_too(request)

    def direct(self, block: Mapping[str, Array]) -> None:
        for update, names in zip(self._updates, self._own_series, strict=True):
            own = {name: block[label] for name, label in names.items() if label in block}
            update.direct({**block, **own} if update is self._last else own)

    def moved(self, steps: int) -> None:
        super().moved(steps)
        for update, repeat in zip(self._updates, self._repeats, strict=True):
            update.moved(steps * repeat)

    def finish_warm_up(self) -> None:
        for update in self._updates:  # one may tune itself on the configuration
            if update is not self._last:
                update.set_configuration(self.configuration())
            update.finish_warm_up()

    def frame(self) -> Mapping[str, Array]:
        return self._last.frame()

    def configuration(self) -> Mapping[str, Array]:
        return self._last.configuration()

    def set_configuration(self, configuration: Mapping[str, Array]) -> None:
        self._last.set_configuration(configuration)

    @property
    def state(self) -> Mapping[str, Array]:
        state, shared = dict(self._last.state), self.configuration()
        for prefix, update in self._prefixed():
            state |= {prefix + k: values for k, values in update.state.items() if k not in shared}
        return state

    def restore(self, state: Mapping[str, Array]) -> None:
        rest = dict(state)
        earlier = [
            (update, {k.removeprefix(prefix): rest.pop(k) for k in state if k.startswith(prefix)})
            for prefix, update in self._prefixed()
        ]
        self._last.restore(rest)
        for update, own in earlier:
            update.restore({**own, **self.configuration()})
        self.steps = self._last.steps // self._repeats[-1]

    def _prefixed(self) -> list[tuple[str, CompiledSimulation]]:
        return [(f"update_{k}_", one) for k, one in enumerate(self._earlier, 1)]
