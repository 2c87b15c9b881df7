from latticemc.arrays import Array
from latticemc.spins.discrete._in_order import Energy
from latticemc.spins.discrete._kernel import DiscreteKernel
from latticemc.spins.discrete.cluster.kernels import Bonds
from latticemc.spins.discrete.hamiltonian import Hamiltonian

class _LinkKernel(DiscreteKernel):
    def __init__(
        self, hamiltonian: Hamiltonian, energy: Energy, bonds: Bonds, *arrays: Array
    ) -> None: ...

class LinkSwendsenWang(_LinkKernel): ...
class LinkWolff(_LinkKernel): ...
