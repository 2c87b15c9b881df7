from collections.abc import Callable

from latticemc.arrays import Array, Floats
from molecular._routine import Routine
from molecular._stepper import Stepper
from molecular.models.continuous import Space
from molecular.walking import Batch

class Skips(Stepper):
    def __init__(
        self,
        batch: Batch,
        space: Space,
        words: Array,
        energy: Floats,
        trial: Floats,
        trial_energy: Floats,
        evaluate: Routine,
        scale: Floats,
        *,
        in_ball: bool,
        within_slice: bool,
        halting: int | Callable[[Floats, int], int],
    ) -> None: ...
