"""The arrangement of spins in memory that all local kernels read. layout.h has the picture.

A layout splits the sites into patches whose members are not neighbours, so that a patch can be
updated all at once, and lists where each patch's neighbours lie as runs of consecutive bytes.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from latticemc.arrays import Floats, Integers, ceil_div
from latticemc.spins.discrete.models import States
from latticemc.spins.projections import Whereabouts

BLOCK = 64


class Bundle(NamedTuple):
    """The links of a site: how many, and if it is known, how many have each coupling."""

    degree: int
    counts: tuple[int, ...] | None = None


@dataclass(frozen=True, eq=False)
class Layout:
    width: int
    size: int
    patches: Integers
    """Rows of (start, length, first link, degree, bundle), the first two in bytes."""
    bundles: list[Bundle]
    links: Integers
    """Rows of (first run, coupling, whether the energy counts it)."""
    runs: Integers
    """Rows of (source, length), in bytes, with the twist in the top byte of the length."""
    twists: NDArray[np.uint8]
    couplings: Floats
    coupling_per_site: bool
    """Whether a link has one coupling for each of its sites, or one for all."""
    counts_per_bond: int
    """How many of a bond's two links the energy counts."""
    put: Callable[[States, States], None]
    take: Callable[[States, States], None]
    whereabouts: Callable[[], Whereabouts]


class Builder:
    """Collects a layout. Its arguments count sites; it turns them into bytes."""

    def __init__(self, width: int, patch_sizes: Integers) -> None:
        self.width = width
        self.sizes = patch_sizes
        per_block = BLOCK // width
        ends = np.cumsum(-(-patch_sizes // per_block) * per_block)
        self.starts = np.concatenate([[0], ends[:-1]])
        self._end = int(ends[-1])
        self._bundles: list[Bundle] = []
        self._links: list[Integers] = [np.empty((0, 3), np.int64)]
        self._runs: list[Integers] = [np.empty((0, 2), np.int64)]
        self._run_count = 0

    def add_patch(self, bundle: Bundle) -> None:
        self._bundles.append(bundle)

    def add_links(
        self,
        sources: Integers,
        lengths: Integers | int,
        twists: Integers | int,
        couplings: Integers | int,
        counted: bool,
    ) -> None:
        """Add links to the last patch, from (link, piece) arrays. Adjoining pieces merge."""
        lengths, twists = (np.broadcast_to(x, sources.shape) for x in (lengths, twists))
        opens = np.ones(sources.shape, bool)
        opens[:, 1:] = sources[:, 1:] != (sources + lengths)[:, :-1]
        opens[:, 1:] |= twists[:, 1:] != twists[:, :-1]
        firsts = np.flatnonzero(opens)
        runs = opens.sum(axis=1)
        links = np.empty((len(sources), 3), np.int64)
        links[:, 0] = self._run_count + runs.cumsum() - runs
        links[:, 1], links[:, 2] = couplings, counted
        self._links.append(links)
        extents = np.add.reduceat(lengths.ravel(), firsts) * self.width
        extents |= twists.ravel()[firsts] << 56
        self._runs.append(np.stack([sources.ravel()[firsts] * self.width, extents], axis=1))
        self._run_count += len(firsts)

    def build(
        self,
        put: Callable[[States, States], None],
        take: Callable[[States, States], None],
        whereabouts: Callable[[], Whereabouts],
        couplings: Floats,
        *,
        counts_per_bond: int,
        coupling_per_site: bool = False,
        twists: NDArray[np.uint8] | None = None,
    ) -> Layout:
        degrees = np.array([bundle.degree for bundle in self._bundles])
        numbers = {bundle: k for k, bundle in enumerate(dict.fromkeys(self._bundles))}
        patches = [self.starts * self.width, self.sizes * self.width, degrees.cumsum() - degrees]
        return Layout(
            width=self.width,
            # One spare block, since vector loads run past the end of a run.
            size=(ceil_div(self._end * self.width, BLOCK) + 1) * BLOCK,
            patches=np.column_stack([*patches, degrees, [numbers[one] for one in self._bundles]]),
            bundles=list(numbers),
            links=np.concatenate(self._links),
            runs=np.concatenate(self._runs),
            twists=np.zeros((1, 32), np.uint8) if twists is None else twists,
            couplings=couplings,
            coupling_per_site=coupling_per_site,
            counts_per_bond=counts_per_bond,
            put=put,
            take=take,
            whereabouts=whereabouts,
        )
