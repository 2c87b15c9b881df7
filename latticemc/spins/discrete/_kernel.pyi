import numpy as np
from numpy.typing import NDArray

from latticemc.spins._kernel import SpinKernel
from latticemc.spins.discrete.hamiltonian import Hamiltonian

class DiscreteKernel(SpinKernel):
    def __init__(
        self,
        hamiltonian: Hamiltonian,
        width: int,
        spins: NDArray[np.uint8],
        streams: NDArray[np.uint64],
    ) -> None: ...
