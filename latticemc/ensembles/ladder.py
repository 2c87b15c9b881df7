"""The simulation of replica exchange: one at each temperature, on a ladder."""

from collections.abc import Mapping, Sequence
from typing import Any

from latticemc.arrays import Array
from latticemc.core.declaration import Weight
from latticemc.core.sampler import PART_MARK
from latticemc.core.streams import Chains
from latticemc.ensembles._kernels import Ladder
from latticemc.ensembles.stepwise import in_one_layout
from latticemc.kernels.compiled import CompiledSimulation


class LadderSimulation(CompiledSimulation):
    """`rungs` are by the name of their part, from the coldest up."""

    def __init__(
        self,
        rungs: Mapping[str, CompiledSimulation],
        betas: Sequence[float],
        weight: Weight,
        own_series: Sequence[str],
        chains: Chains,
    ) -> None:
        suffixes = [PART_MARK + name for name in rungs]
        self._rungs = dict(zip(suffixes, in_one_layout(list(rungs.values())), strict=True))
        kernels = [rung.kernel for rung in self._rungs.values()]
        self.kernel = Ladder(kernels, betas, weight.series, weight.scale, chains.words(4))
        self.kernel.name_series([name + suffix for suffix in suffixes for name in own_series])

    def filled_series(self) -> list[str]:
        of_rungs = (k + end for end, rung in self._rungs.items() for k in rung.filled_series())
        return [*self.kernel.series, *of_rungs]

    def record_too(self, request: Any) -> bool:
        return all(rung.record_too(request) for rung in self._rungs.values())

    def direct(self, block: Mapping[str, Array]) -> None:
        super().direct(block)
        for rung, own in self._dealt(block):
            rung.direct(own)

    def moved(self, steps: int) -> None:
        super().moved(steps)
        for rung in self._rungs.values():
            rung.moved(steps)

    def finish_warm_up(self) -> None:
        self.kernel.memory["unreported_trips"][:] = 0
        for rung in self._rungs.values():
            rung.finish_warm_up()

    def frame(self) -> Mapping[str, Array]:
        return self._gathered([rung.frame() for rung in self._rungs.values()])

    def configuration(self) -> Mapping[str, Array]:
        return self._gathered([rung.configuration() for rung in self._rungs.values()])

    def set_configuration(self, configuration: Mapping[str, Array]) -> None:
        for rung, own in self._dealt(configuration):
            rung.set_configuration(own)

    @property
    def state(self) -> Mapping[str, Array]:
        own = {name: array.copy() for name, array in self.kernel.memory.items()}
        return own | self._gathered([rung.state for rung in self._rungs.values()])

    def restore(self, state: Mapping[str, Array]) -> None:
        for name, array in self.kernel.memory.items():
            array[:] = state[name]
        for rung, own in self._dealt(state):
            rung.restore(own)
            self.steps = rung.steps

    def _gathered(self, of_rungs: list[Mapping[str, Array]]) -> dict[str, Array]:
        pairs = zip(self._rungs, of_rungs, strict=True)
        return {name + suffix: array for suffix, own in pairs for name, array in own.items()}

    def _dealt(
        self, arrays: Mapping[str, Array]
    ) -> list[tuple[CompiledSimulation, dict[str, Array]]]:
        dealt: dict[str, dict[str, Array]] = {suffix: {} for suffix in self._rungs}
        for key, array in arrays.items():
            name, mark, part = key.rpartition(PART_MARK)
            if mark:
                dealt[mark + part][name] = array
        return list(zip(self._rungs.values(), dealt.values(), strict=True))
