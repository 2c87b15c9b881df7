import numpy as np
from numpy.typing import NDArray

from latticemc.spins.discrete._kernel import DiscreteKernel
from latticemc.spins.discrete.hamiltonian import Hamiltonian
from latticemc.spins.discrete.local.layout import Layout

class GeneralKernel(DiscreteKernel):
    def __init__(
        self,
        hamiltonian: Hamiltonian,
        layout: Layout,
        spins: NDArray[np.uint8],
        streams: NDArray[np.uint64],
        rule: str,
        period: int,
        accepts: bool,
    ) -> None: ...
