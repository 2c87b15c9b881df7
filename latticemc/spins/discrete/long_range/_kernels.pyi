from latticemc.arrays import Floats
from latticemc.spins.discrete._in_order import Energy
from latticemc.spins.discrete._kernel import DiscreteKernel
from latticemc.spins.discrete.hamiltonian import Hamiltonian
from latticemc.spins.discrete.long_range.reach import Reach
from latticemc.spins.discrete.long_range.spectrum import Spectrum

class FourierEnergy(Energy):
    def __init__(self, hamiltonian: Hamiltonian, spectrum: Spectrum) -> None: ...

class MatrixEnergy(Energy):
    def __init__(self, matrix: Floats) -> None: ...

class _PoissonKernel(DiscreteKernel):
    def __init__(
        self, hamiltonian: Hamiltonian, energy: Energy, reach: Reach, *rest: object
    ) -> None: ...

class PoissonSwendsenWang(_PoissonKernel): ...
class PoissonWolff(_PoissonKernel): ...
class PoissonSweep(_PoissonKernel): ...
