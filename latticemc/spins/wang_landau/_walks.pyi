from latticemc.arrays import Array
from latticemc.spins._kernel import SpinKernel
from latticemc.spins.hamiltonian import Hamiltonian
from latticemc.spins.links import Links
from latticemc.spins.long_range.reach import Reach
from latticemc.spins.wang_landau.levels import EnergyGrid

class EnergyWalk(SpinKernel):
    def __init__(
        self, hamiltonian: Hamiltonian, grid: EnergyGrid, links: Links, *arrays: Array
    ) -> None: ...

class EventWalk(SpinKernel):
    def __init__(
        self, hamiltonian: Hamiltonian, levels: int, reach: Reach, *arrays: Array
    ) -> None: ...
