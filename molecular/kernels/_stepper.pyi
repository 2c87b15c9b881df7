from collections.abc import Callable, Sequence

from latticemc.arrays import Integers
from latticemc.kernels._kernel import Kernel
from molecular.kernels._routine import Routine
from molecular.kernels._watch import Watch

class Stepper:
    culprit: int
    observer: Routine
    refresh: Routine
    watch: Watch | None
    def set_step(self, step: float) -> None: ...

class Steppers(Kernel):
    def __init__(
        self,
        steppers: Sequence[Stepper],
        chains: int,
        width: int,
        counted_from: Integers,
        fail: Callable[[int, int], object],
    ) -> None: ...
