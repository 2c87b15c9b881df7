"""The one form in which kernels see every spin model."""

from dataclasses import dataclass

from latticemc.spins.graphs import Graph
from latticemc.spins.lattices import Lattice

Geometry = Lattice | Graph


@dataclass(frozen=True)
class Hamiltonian:
    """H = ordered_energy + coupling · Σ J [the two states differ] + field · Σ [the state is not 0].

    J is the geometry's own coupling of a bond. Ising spins are the states 0 (up) and 1 (down).
    """

    geometry: Geometry
    q: int
    coupling: float
    field: float
    ordered_energy: float
    beta: float

    @property
    def sites(self) -> int:
        return self.geometry.sites
