"""Choosing the kernel for a model, and how many chains it runs side by side.

The choice shapes the random streams. So it depends on the model and the number of chains, and never
on the machine or the workers.
"""

from dataclasses import dataclass
from functools import lru_cache
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from latticemc.core.sampler import Needs
from latticemc.geometry.graphs import Graph
from latticemc.geometry.lattices import Lattice
from latticemc.kernels import simd
from latticemc.spins.discrete._kernel import DiscreteKernel
from latticemc.spins.discrete.hamiltonian import Hamiltonian
from latticemc.spins.discrete.local import rules, tables
from latticemc.spins.discrete.local.graph_layout import graph_layout
from latticemc.spins.discrete.local.lattice_layout import find_folds, lattice_layout
from latticemc.spins.discrete.local.layout import BLOCK, Bundle, Layout
from latticemc.spins.discrete.models import States

GROUP_BYTES = 16384  # enough to hide the fixed cost of a sweep, and within the first cache
SPARSE_RULES = (rules.metropolis, rules.heat_bath, rules.suwa_todo)
MOST_SPECIAL = 13  # as in sparse.h
WIDEST_RING = 20  # the logarithm of its largest weight, so that doubles resolve a weight of 1
FEWEST_BITS = 2048  # below this, the bit kernel's vectors would be mostly empty


@dataclass(frozen=True)
class Choice:
    hamiltonian: Hamiltonian
    kernel: Literal["bits", "bytes", "sparse", "general"]
    width: int
    relative: bool = False
    folds: tuple[int, ...] | None = None

    def needs(self) -> Needs:
        geometry, q = self.hamiltonian.bonds, self.hamiltonian.q
        degree = geometry.degree
        nanoseconds = {
            "bits": 0.03 * degree,
            "bytes": 0.1 + 0.025 * degree * min(q, 4) + 0.3 * isinstance(geometry, Graph),
            "sparse": 0.35 * degree**2,
            "general": 5 + 3 * q + 2 * degree,
        }
        is_graph, overhead = isinstance(geometry, Graph), 30 + 400 / self.width
        return Needs(
            group=self.width,
            seconds_per_step=1e-9 * (overhead + geometry.sites * nanoseconds[self.kernel]),
            # The kernel's own spins, and the copy that a checkpoint writes.
            bytes_per_chain=geometry.sites * (1.125 if self.kernel == "bits" else 2),
            shared_bytes=100 * geometry.sites if is_graph else 0,
        )

    def layout(self) -> Layout:
        geometry = self.hamiltonian.bonds
        if isinstance(geometry, Graph):
            return graph_layout(geometry, self.width, self.kernel == "general")
        return lattice_layout(geometry, self.width, self.folds)

    def make(
        self,
        rule: rules.Rule,
        period: int,
        accepts: bool,
        spins: States,
        streams: NDArray[np.uint64],
    ) -> DiscreteKernel:
        """Make the kernel. Unless `period` is 0, one sweep in that many is by heat bath."""
        hamiltonian, layout = self.hamiltonian, self.layout()
        kernel: DiscreteKernel
        if self.kernel in ("sparse", "general"):
            factors = None
            if self.kernel == "sparse":
                terms = [hamiltonian.field, *(hamiltonian.coupling * layout.couplings)]
                factors = np.exp(hamiltonian.beta * np.array(terms))
            general = simd.load("latticemc.spins.discrete.local._general").GeneralKernel
            kernel = general(
                hamiltonian, layout, spins, streams, rule.__name__, period, accepts, factors
            )
            return kernel
        vector = simd.load("latticemc.spins.discrete.local._vector")
        both = [rule, rules.heat_bath] if period else [rule]
        if self.kernel == "bits":
            flips = [tables.flip_table(one, hamiltonian, layout.bundles[0].degree) for one in both]
            kernel = vector.BitKernel(hamiltonian, layout, spins, streams, flips, period, accepts)
        else:
            by_bundle = [
                tables.byte_tables(both, hamiltonian, layout.couplings, bundle, self.relative)
                for bundle in layout.bundles
            ]
            classes = tables.pair_classes(hamiltonian)
            kernel = vector.ByteKernel(
                hamiltonian, layout, spins, streams, by_bundle, period, accepts, classes
            )
        return kernel


def choose(hamiltonian: Hamiltonian, rule: rules.Rule, symmetric: bool, chains: int) -> Choice:
    """A `symmetric` rule treats the states alike when all are shifted round the ring."""
    geometry, q, table = hamiltonian.bonds, hamiltonian.q, hamiltonian.table
    couplings = len(geometry.distinct_couplings)
    is_uniform = hamiltonian.site_fields is None  # the vector kernels' tables hold one field
    if isinstance(geometry, Lattice):
        folds = find_folds(geometry) if q == 2 and is_uniform and not table else None
        width = _width(chains, GROUP_BYTES * 8 / geometry.sites)
        if folds and geometry.sites * width >= FEWEST_BITS:
            return Choice(hamiltonian, "bits", width, folds=folds)
        bundles, width = _bundles(geometry), _width(chains, GROUP_BYTES / geometry.sites)
    else:
        # Neighbours are scattered, so only chains side by side make long runs.
        bundles, width = {Bundle(geometry.degree)}, _width(chains, BLOCK)
    is_alike = table is None or (table.is_circulant and not np.ptp(table.site))
    relative = (symmetric or q == 2) and hamiltonian.field == 0 and is_alike
    classes = tables.pair_classes(hamiltonian) if is_uniform and q <= tables.SYMBOLS else None
    is_countable = classes and couplings * (len(classes.costs) - 1) <= tables.MOST_COUNTERS
    if is_countable and all(tables.fits_byte_table(q, couplings, b, relative) for b in bundles):
        return Choice(hamiltonian, "bytes", width, relative)
    if is_uniform and not table and rule in SPARSE_RULES and _has_few_special_states(hamiltonian):
        return Choice(hamiltonian, "sparse", 1)
    return Choice(hamiltonian, "general", min(width, 8))


def _has_few_special_states(hamiltonian: Hamiltonian) -> bool:
    lattice = hamiltonian.geometry
    if not isinstance(lattice, Lattice) or lattice.degree + 1 >= min(
        hamiltonian.q, MOST_SPECIAL + 1
    ):
        return False
    strongest = lattice.degree * abs(hamiltonian.coupling * lattice.distinct_couplings).max()
    return bool(hamiltonian.beta * (strongest + abs(hamiltonian.field)) < WIDEST_RING)


@lru_cache(maxsize=16)
def _bundles(lattice: Lattice) -> set[Bundle]:
    """Those at an open boundary are smaller, and fit a table if these do."""
    counts = np.zeros((lattice.basis, len(lattice.distinct_couplings)), int)
    for edge in lattice.directed_edges:
        counts[edge.source, np.searchsorted(lattice.distinct_couplings, edge.coupling)] += 1
    return {Bundle(sum(row), tuple(row)) for row in counts.tolist()}


def _width(chains: int, wanted: float) -> int:
    """Return a power of two near `wanted` that leaves at most a quarter of the lanes idle."""
    width = 1
    while width < min(wanted, BLOCK):
        width *= 2
    while 4 * (-chains % width) > chains + -chains % width:
        width //= 2
    return width
