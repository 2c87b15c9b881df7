"""The one form in which kernels see every model of discrete spins."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from latticemc.arrays import Floats
from latticemc.geometry.all_pairs import AllPairs, Geometry
from latticemc.geometry.graphs import Graph
from latticemc.geometry.lattices import Lattice


class StateTable(NamedTuple):
    """The energy of a pair of states and of one, and each state's vector."""

    pair: Floats
    site: Floats
    moments: Floats

    @property
    def is_circulant(self) -> bool:
        """Whether a pair's energy depends only on how far round the ring its states lie apart."""
        return bool((self.pair == np.roll(self.pair, (1, 1), (0, 1))).all())


@dataclass(frozen=True, eq=False)
class Hamiltonian:
    """H = ordered_energy + coupling · Σ J pair_costs + Σ site_costs + Σ h field_costs.

    Costs count from state 0. Without a `table`, unlike states cost 1, and so does any but 0 in a
    field.

    J is the geometry's own coupling of a bond. Ising spins are the states 0 (up) and 1 (down).
    h is `field`, unless the sites differ in it. Then it is `site_fields`, and `field` is 0.
    """

    geometry: Geometry
    q: int
    coupling: float
    field: float
    beta: float
    gap: int
    """What the model's own unit coupling puts between like and unlike states."""
    site_fields: Floats | None = None
    table: StateTable | None = None
    occupied: Floats | None = None
    """The factor of each site's `site_costs`. It comes with `site_fields`."""

    @property
    def sites(self) -> int:
        return self.geometry.sites

    @property
    def ordered_energy(self) -> float:
        fields = self.field * self.sites if self.site_fields is None else self.site_fields.sum()
        pairs, table = self.coupling * self.geometry.total_coupling, self.table
        if table is None:
            return float(-(pairs + fields) / self.gap)
        spins = self.sites if self.occupied is None else self.occupied.sum()
        return float(
            pairs * table.pair[0, 0] + spins * table.site[0] - fields * table.moments[0, 0]
        )

    @property
    def pair_costs(self) -> Floats:
        return self.table.pair - self.table.pair[0, 0] if self.table else 1 - np.eye(self.q)

    @property
    def site_costs(self) -> Floats:
        return self.table.site - self.table.site[0] if self.table else np.zeros(self.q)

    @property
    def field_costs(self) -> Floats:
        along = self.table.moments[:, 0] if self.table else 1.0 * (np.arange(self.q) == 0)
        return np.asarray(along[0] - along)

    @property
    def bonds(self) -> Lattice | Graph:
        """The geometry, for code that serves short-range models only."""
        assert not isinstance(self.geometry, AllPairs)
        return self.geometry

    @property
    def has_negative_couplings(self) -> bool:
        return bool((self.coupling * self.geometry.distinct_couplings < 0).any())
