from collections.abc import Mapping, Sequence
from typing import Any

from latticemc.arrays import Array
from latticemc.kernels._kernel import Kernel

class Projector(Kernel):
    def __init__(
        self, projections: Mapping[str, Any], passes: Sequence[Any], chains: int, width: int
    ) -> None: ...
    def of(self, spins: Array, block: Mapping[str, Array]) -> None: ...
