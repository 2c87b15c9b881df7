from latticemc.arrays import Array
from latticemc.geometry.links import Links
from latticemc.spins.discrete._kernel import DiscreteKernel
from latticemc.spins.discrete.hamiltonian import Hamiltonian
from latticemc.spins.discrete.long_range.reach import Reach
from latticemc.spins.discrete.wang_landau.levels import EnergyGrid

class EnergyWalk(DiscreteKernel):
    def __init__(
        self, hamiltonian: Hamiltonian, grid: EnergyGrid, links: Links, *arrays: Array
    ) -> None: ...

class EventWalk(DiscreteKernel):
    def __init__(
        self, hamiltonian: Hamiltonian, levels: int, reach: Reach, *arrays: Array
    ) -> None: ...

class TableWalk(DiscreteKernel):
    def __init__(self, hamiltonian: Hamiltonian, grid: EnergyGrid, *arguments: object) -> None: ...
