"""Each site's neighbours, for kernels that visit sites in no fixed order.

A link holds the offset to the neighbour, not its number. On a lattice, all sites that touch the
same boundaries then share one list, and a site costs one byte: the kind of its list.
"""

import math
from dataclasses import dataclass
from functools import lru_cache
from itertools import product

import numpy as np
from numpy.typing import NDArray

from latticemc.arrays import Floats, Integers
from latticemc.geometry.graphs import Graph
from latticemc.geometry.lattices import Lattice


@dataclass(frozen=True)
class Links:
    """A site of kind k has the links first[k] to first[k + 1]. Without `kinds`, k is the site."""

    kinds: NDArray[np.uint8] | None
    first: Integers
    offsets: NDArray[np.int32]
    couplings: Floats


@lru_cache(maxsize=2)
def links_of(geometry: Lattice | Graph) -> Links:
    if isinstance(geometry, Lattice):
        if links := _lattice_links(geometry):
            return links
        geometry = geometry.as_graph()
    adjacency = geometry.adjacency
    owners = np.repeat(np.arange(geometry.sites), np.diff(adjacency.first))
    offsets = (adjacency.neighbours - owners).astype(np.int32)
    return Links(None, adjacency.first, offsets, adjacency.couplings)


def _lattice_links(lattice: Lattice) -> Links | None:
    """Return None if a byte cannot tell the kinds apart."""
    cells, basis, wraps = np.array(lattice.cells), lattice.basis, np.array(lattice.wraps)
    # Along an axis, all cells are alike that lie beyond the bonds' reach of both ends.
    examples = [
        sorted({*range(min(reach + 1, side)), *range(max(side - reach, 0), side)})
        for side, reach in zip(lattice.cells, lattice.reach, strict=True)
    ]
    if basis * math.prod(map(len, examples)) > 256:
        return None
    kinds = np.zeros((), np.uint8)
    for side, along in zip(lattice.cells, examples, strict=True):
        place = np.repeat(np.arange(len(along), dtype=np.uint8), np.diff(along, append=side))
        kinds = np.add.outer(np.uint8(len(along) % 256) * kinds, place)
    kinds = np.add.outer(np.uint8(basis % 256) * kinds, np.arange(basis, dtype=np.uint8))

    first, offsets, couplings = [0], [], []
    for *cell, site in product(*examples, range(basis)):
        for source, target, step, coupling in lattice.directed_edges:
            if source == site and (wraps | ((there := np.add(cell, step)) % cells == there)).all():
                ends = [np.ravel_multi_index(end, cells, mode="wrap") for end in (cell, there)]
                offsets.append((ends[1] - ends[0]) * basis + target - site)
                couplings.append(coupling)
        first.append(len(offsets))
    return Links(kinds.ravel(), np.array(first), np.array(offsets, np.int32), np.array(couplings))
