from latticemc.spins.hamiltonian import Hamiltonian
from latticemc.spins.links import Links

class Energy: ...

class LinkEnergy(Energy):
    def __init__(self, hamiltonian: Hamiltonian, links: Links) -> None: ...
