"""A simulation around a `Kernel`. Cycles and ladders join such kernels with no Python between."""

from abc import abstractmethod
from collections.abc import Mapping
from typing import Any

from latticemc.arrays import Array
from latticemc.core.simulation import Simulation
from latticemc.kernels._kernel import Kernel


class CompiledSimulation(Simulation):
    """Steps are numbered from `steps`, so a kernel needs no count of its own."""

    kernel: Kernel
    layout: object
    """Kernels with equal layouts can pass configurations to each other."""
    steps = 0

    def advance(self, steps: int) -> None:
        self.kernel.advance(self.steps, steps)
        self.moved(steps)

    def sample(self, block: Mapping[str, Array], every: int) -> None:
        samples = next(iter(block.values())).shape[1]
        self.direct(block)
        self.kernel.sample(self.steps, every, samples)
        self.moved(every * samples)

    def filled_series(self) -> list[str]:
        return list(self.kernel.series)

    def record_too(self, request: Any) -> bool:
        """Have the kernel record further series that its model asks for. Tell whether it can."""
        return False

    def direct(self, block: Mapping[str, Array]) -> None:
        """Have the kernel record its next samples into a block."""
        self.kernel.direct(block)

    def moved(self, steps: int) -> None:
        """Take note that the kernel has made steps, which a kernel around it may have set off."""
        self.steps += steps

    @abstractmethod
    def configuration(self) -> Mapping[str, Array]:
        """Return copies of the arrays that the model declares as its configuration."""

    @abstractmethod
    def set_configuration(self, configuration: Mapping[str, Array]) -> None: ...
