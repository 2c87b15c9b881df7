from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from latticemc.arrays import Floats
from latticemc.spins.hamiltonian import Hamiltonian

class SpinKernel:
    chains: int
    width: int
    groups: int
    sites: int
    def __init__(
        self,
        hamiltonian: Hamiltonian,
        width: int,
        spins: NDArray[np.uint8],
        streams: NDArray[np.uint64],
    ) -> None: ...
    def advance(self, first: int, steps: int) -> None: ...
    def sample(self, first: int, every: int, outputs: Sequence[Floats | None]) -> None: ...
