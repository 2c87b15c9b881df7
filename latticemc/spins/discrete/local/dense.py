"""Setting up the kernel for two states on a dense graph, which keeps the local fields."""

from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from latticemc.arrays import Integers, ceil_div
from latticemc.core.sampler import Needs
from latticemc.geometry.graphs import Graph
from latticemc.kernels import simd
from latticemc.spins.discrete.hamiltonian import Hamiltonian
from latticemc.spins.discrete.models import DiscreteModel
from latticemc.spins.discrete.simulation import InOrder, Placement
from latticemc.spins.simulation import ALIGNMENT, KernelMaker, aligned_zeros


class Matrix(NamedTuple):
    """Couplings as whole multiples of `unit`, which is 2⁻⁶¹ of the largest sum over a row."""

    entries: Integers
    unit: float


@dataclass(frozen=True)
class WithFields(InOrder):
    """The spins, the spins as the kernel last saw them, and the fields that follow from those."""

    @property
    def size(self) -> int:
        return 10 * ceil_div(self.sites, ALIGNMENT) * ALIGNMENT


def serves(model: DiscreteModel) -> bool:
    return model._is_binary and isinstance(model.geometry, Graph) and model.geometry.is_dense


def needs(sites: int) -> Needs:
    return Needs(1, 1e-9 * sites * (8 + sites / 40), 11 * sites, 8 * sites**2)


def local(hamiltonian: Hamiltonian, period: int, accepts: bool) -> tuple[Placement, KernelMaker]:
    graph = hamiltonian.geometry
    assert isinstance(graph, Graph)
    if (matrix := graph.kept.get(Matrix)) is None:
        matrix = graph.kept[Matrix] = _matrix(graph)
    kernel = simd.load("latticemc.spins.discrete.local._dense").DenseKernel
    return WithFields(graph.sites), partial(kernel, hamiltonian, *matrix, period, accepts)


def _matrix(graph: Graph) -> Matrix:
    (i, j), sites = graph.pairs().T, graph.sites
    couplings = np.bincount(i * sites + j, graph.couplings, sites**2).reshape(sites, sites)
    couplings = couplings + couplings.T
    unit = 2.0 ** (np.ceil(np.log2(abs(couplings).sum(axis=1).max() or 1)) - 61)
    padded = ceil_div(sites, ALIGNMENT) * ALIGNMENT
    entries = aligned_zeros(sites, 8 * padded).view(np.int64)
    entries[:, :sites] = np.rint(np.divide(couplings, unit, out=couplings), out=couplings)
    return Matrix(entries, float(unit))
