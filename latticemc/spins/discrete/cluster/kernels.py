"""Making the cluster kernels of short-range models."""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from latticemc.arrays import Array, Floats
from latticemc.geometry.graphs import Graph
from latticemc.geometry.lattices import Lattice
from latticemc.geometry.links import Links, links_of
from latticemc.kernels import simd
from latticemc.spins.discrete._in_order import Energy, LinkEnergy, TableEnergy
from latticemc.spins.discrete.cluster import tiles
from latticemc.spins.discrete.cluster._links import LinkSwendsenWang, LinkWolff
from latticemc.spins.discrete.cluster._reflections import MirrorSwendsenWang, MirrorWolff
from latticemc.spins.discrete.hamiltonian import Hamiltonian
from latticemc.spins.discrete.symmetries import reflections
from latticemc.spins.simulation import KernelMaker

LATTICE = "latticemc.spins.discrete.cluster._lattice"
LINKS_IN_A_BYTE = 8


class Bonds(NamedTuple):
    links: Links
    thresholds: Array
    """Each link is active if 32 random bits fall below this."""
    opposed: Array
    """1 for the links that favour unlike spins."""


def swendsen_wang(hamiltonian: Hamiltonian) -> KernelMaker:
    if hamiltonian.table:
        return _by_mirrors(MirrorSwendsenWang, hamiltonian)
    is_uniform = hamiltonian.site_fields is None and not hamiltonian.has_negative_couplings
    if not (is_uniform and _has_rows(hamiltonian)):
        return _by_links(LinkSwendsenWang, hamiltonian)
    kernel = simd.load(LATTICE).RunSwendsenWang
    return partial(kernel, hamiltonian, _energy(hamiltonian), _common_threshold(hamiltonian))


def wolff(hamiltonian: Hamiltonian) -> KernelMaker:
    if hamiltonian.table:
        return _by_mirrors(MirrorWolff, hamiltonian)
    if tiles.pay(hamiltonian):
        given = (
            _energy(hamiltonian),
            tiles.tiles_of(hamiltonian.bonds),
            _common_threshold(hamiltonian),
        )
        return partial(simd.load(LATTICE).TileWolff, hamiltonian, *given)
    lattice, links = hamiltonian.bonds, links_of(hamiltonian.bonds)
    is_alike = len(lattice.distinct_couplings) == 1 and not hamiltonian.has_negative_couplings
    if not is_alike or links.kinds is None or lattice.degree > LINKS_IN_A_BYTE:
        return _by_links(LinkWolff, hamiltonian)
    counts = np.diff(links.first)
    offsets = np.zeros((len(counts), lattice.degree), np.int32)
    offsets[np.arange(lattice.degree) < counts[:, None]] = links.offsets
    arguments = _energy(hamiltonian), links.kinds, offsets, _common_threshold(hamiltonian)
    return partial(simd.load(LATTICE).LatticeWolff, hamiltonian, *arguments)


def nanoseconds(hamiltonian: Hamiltonian, is_wolff: bool) -> float:
    """Guess the time of a step for a site."""
    geometry = hamiltonian.bonds
    links = (
        2 * len(geometry.couplings) / geometry.sites
        if isinstance(geometry, Graph)
        else geometry.degree
    )
    if hamiltonian.table:
        return 5 + 6 * links
    is_plain = not hamiltonian.has_negative_couplings and hamiltonian.site_fields is None
    if not is_wolff:
        return (
            3.5 + 0.45 * links if is_plain and _has_rows(hamiltonian) else 3 + 3 * links
        ) + 5 * bool(hamiltonian.field)
    if tiles.pay(hamiltonian):
        return 2.7 if links == 4 else 6
    return 2 + 2.2 * links if is_plain and isinstance(geometry, Lattice) else 4 + 3 * links


def thresholds(rates: Floats) -> Array:
    """Return each bond's probability, 1 − exp(−rate), for comparing with 32 random bits."""
    return np.rint(-np.expm1(-rates) * 2**32).clip(max=2**32 - 1).astype(np.uint32)


def _common_threshold(hamiltonian: Hamiltonian) -> int:
    """Keep 48 bits of 64, so that the last bit of an exponential does not reach the streams."""
    chance = -math.expm1(-hamiltonian.beta * hamiltonian.coupling)
    return min(round(chance * 2**48) << 16, 2**64 - 1)


def _by_links(kernel: type[LinkSwendsenWang | LinkWolff], hamiltonian: Hamiltonian) -> KernelMaker:
    links = links_of(hamiltonian.bonds)
    couplings = hamiltonian.coupling * links.couplings
    with np.errstate(over="ignore"):
        chances = thresholds(hamiltonian.beta * abs(couplings))
    opposed = (couplings < 0).view(np.uint8)
    return partial(kernel, hamiltonian, _energy(hamiltonian), Bonds(links, chances, opposed))


def _by_mirrors(
    kernel: type[MirrorSwendsenWang | MirrorWolff], hamiltonian: Hamiltonian
) -> KernelMaker:
    assert hamiltonian.table is not None
    links, images = links_of(hamiltonian.bonds), reflections(hamiltonian.table)
    return partial(kernel, hamiltonian, TableEnergy(hamiltonian, links), links, images)


def _has_rows(hamiltonian: Hamiltonian) -> bool:
    """Tell whether like bonds run along the rows, and to the next row straight or one place on."""
    lattice = hamiltonian.geometry
    if not (isinstance(lattice, Lattice) and lattice.basis == len(lattice.distinct_couplings) == 1):
        return False
    offsets = np.array([edge.offset for edge in lattice.edges])
    across = offsets[:, :-1].sum(axis=1)
    is_plain = ((offsets == 0) | (offsets == 1)).all() and across.max() <= 1
    return bool(is_plain and (across == 0).sum() == 1 and len(set(lattice.wraps)) == 1)


def _energy(hamiltonian: Hamiltonian) -> Energy:
    lattice = hamiltonian.bonds
    if not isinstance(lattice, Lattice) or not _has_rows(hamiltonian):
        return LinkEnergy(hamiltonian, links_of(lattice))
    rows = np.arange(lattice.sites // lattice.cells[-1]).reshape(lattice.cells[:-1])
    crossings = [edge.offset for edge in lattice.edges if any(edge.offset[:-1])]
    next_row = np.empty((len(crossings), *rows.shape), np.int64)
    for following, offset in zip(next_row, crossings, strict=True):
        axis = offset.index(1)
        following[...] = np.roll(rows, -1, axis)
        if not lattice.periodic:
            np.moveaxis(following, axis, 0)[-1] = -1
    shift = np.array([offset[-1] for offset in crossings], np.int64)
    energy: Energy = simd.load(LATTICE).RowEnergy(hamiltonian, next_row, shift)
    return energy
