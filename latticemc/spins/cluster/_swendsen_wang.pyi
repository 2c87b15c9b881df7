from latticemc.arrays import Array
from latticemc.spins._in_order import Energy
from latticemc.spins._kernel import SpinKernel
from latticemc.spins.hamiltonian import Hamiltonian
from latticemc.spins.links import Links

class LinkSwendsenWang(SpinKernel):
    def __init__(
        self, hamiltonian: Hamiltonian, energy: Energy, links: Links, *arrays: Array
    ) -> None: ...
