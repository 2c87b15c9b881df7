"""The arrays in which the lane kernel sees a geometry and its couplings."""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import NDArray

from latticemc.arrays import Array, Floats, Integers, ceil_div
from latticemc.geometry._colouring import colour
from latticemc.geometry.graphs import Graph
from latticemc.geometry.lattices import Lattice
from latticemc.spins import extras, realizations, waves
from latticemc.spins.discrete.lanes.plan import ROW, Plan

TILE = 64
Words = NDArray[np.int32]


class Wiring:
    """The fields of `Network` in rows.h. Links and pairs have their bond's number as the word."""

    def __init__(self, geometry: Lattice | Graph) -> None:
        self._geometry, self.ends = geometry, geometry.pairs()
        owners, others = self.ends.ravel(), self.ends[:, ::-1].ravel()
        self.degrees = np.bincount(owners, minlength=geometry.sites)
        by_site = np.argsort(owners, kind="stable")
        colours = colour(np.r_[0, self.degrees.cumsum()], others[by_site])
        order, ends = np.argsort(colours, kind="stable"), np.bincount(colours).cumsum()
        self.tiles = np.concatenate(list(map(_tiles, np.r_[0, ends], ends))).astype(np.int32)
        self.cover = int(ends[0]) if len(ends) == 2 else 0
        in_order = np.argsort(np.argsort(order)[owners], kind="stable")
        self.order = order.astype(np.int32)
        self.first = np.r_[0, self.degrees[order].cumsum()].astype(np.int32)
        self.bond_of_link = (in_order // 2).astype(np.int32)
        self.links = np.column_stack([others[in_order] * ROW, in_order // 2]).astype(np.int32)
        self.pairs = np.column_stack([self.ends * ROW, np.arange(len(self.ends))]).astype(np.int32)
        self.most_links = int(self.degrees.max())
        self.degree = 0 if np.ptp(self.degrees) else self.most_links

    @cached_property
    def waves(self) -> tuple[Words, Array]:
        """The places of the sites by (axis, phase, site), and the phases by axis."""
        lattice = extras.lattice_of(self._geometry)
        assert lattice is not None
        places = (
            np.arange(lattice.sites, dtype=np.int32).reshape(*lattice.cells, lattice.basis) * ROW
        )
        planes, phases = [], []
        for axis in waves.longest_axes(lattice):
            side = lattice.cells[axis]
            planes.append(np.moveaxis(places, (axis, -1), (0, 1)).reshape(side * lattice.basis, -1))
            along = np.add.outer(np.arange(side), lattice.cell._fractions[:, axis])
            phases.append(np.exp(2j * np.pi * along.ravel() / side))
        return np.array(planes), np.array(phases)


def _tiles(start: int, stop: int) -> Integers:
    count = ceil_div(stop - start, TILE)
    return start + np.arange(1, count + 1) * (stop - start) // count


wiring_of = lru_cache(maxsize=4)(Wiring)


@dataclass
class Terms:
    """H = offset − Σ J s s′ − Σ h s, with a row for each realization among some chains."""

    owners: Integers
    signs: NDArray[np.int8]
    couplings: Floats
    """Left empty if they have one size."""
    fields: Floats | None
    offsets: Floats
    present: Floats
    occupied: Array | None
    """By (chain, site) here, and as words for the kernel."""
    strongest: float = 0.0
    """A bound on any local field."""


def terms_of(plan: Plan, wiring: Wiring, chains: range) -> Terms:
    model, bonds, is_real = plan.model, len(wiring.ends), plan.coupling is None
    numbers = np.array(chains) // plan.chains if model.disorder else np.zeros(len(chains), int)
    count = numbers[-1] - numbers[0] + 1
    found = Terms(
        owners=numbers - numbers[0],
        signs=np.empty((count, bonds), np.int8),
        couplings=np.empty((count, bonds * is_real)),
        fields=np.empty((count, model.sites)) if model.has_field else None,
        offsets=np.empty(count),
        present=np.empty(count),
        occupied=np.empty((count, model.sites), bool) if model.has_vacancies else None,
    )
    for row in range(count):
        couplings, fields, occupied = realizations.terms(model, numbers[0] + row, wiring.ends)
        # δ(s, s′) = (1 + s s′)/2
        couplings, fields = couplings * (model.gap / 2), fields * (model.gap / 2)
        total = couplings.sum() + fields.sum()
        found.signs[row], found.present[row] = np.sign(couplings), np.count_nonzero(couplings)
        found.offsets[row] = -total * (is_real + (model.gap == 1))  # real sums start from all up
        if is_real:
            found.couplings[row] = couplings
            bound = np.bincount(wiring.ends.ravel(), abs(couplings).repeat(2), model.sites)
            found.strongest = max(found.strongest, (bound + abs(fields)).max())
        if found.fields is not None:
            found.fields[row] = fields
        if found.occupied is not None:
            found.occupied[row] = occupied
    if found.occupied is not None:
        found.occupied = found.occupied[found.owners]
    return found
