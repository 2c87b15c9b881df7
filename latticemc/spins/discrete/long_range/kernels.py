"""Making the long-range kernels: which bonds to list, and at what rate to draw the others."""

import math
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from latticemc.arrays import Array, Floats
from latticemc.core.sampler import Needs
from latticemc.geometry.all_pairs import AllPairs
from latticemc.kernels import simd
from latticemc.spins.discrete._in_order import Energy
from latticemc.spins.discrete.cluster.kernels import thresholds
from latticemc.spins.discrete.hamiltonian import Hamiltonian
from latticemc.spins.discrete.long_range import _kernels
from latticemc.spins.discrete.long_range.reach import poisson_counts, reach_of
from latticemc.spins.discrete.long_range.spectrum import spectrum_of
from latticemc.spins.discrete.simulation import InOrder, Placement
from latticemc.spins.simulation import KernelMaker

FEW_SITES = 200  # up to here, the sum over pairs is quicker than a call to the transform
MOST_DEFECTS, MOST_DEFECT_SHARE = 200, 0.01
MOST_SITES_FROM_ANY_START = 1 << 14  # up to here, even random spins cost no more than events
LARGEST_BLOCK = 1024
LISTED_PER_EVENT = 4  # an event costs about as much as this many listed bonds of a sweep


def needs(sites: int, nanoseconds: float) -> Needs:
    return Needs(1, 1e-6 + 1e-9 * nanoseconds * sites, 2 * sites, 40 * sites)


def swendsen_wang(hamiltonian: Hamiltonian) -> KernelMaker:
    pairs, rate = _pairs(hamiltonian), _rate(hamiltonian) / 2
    reach = reach_of(pairs, _more_than_one_event(rate), skip_adjacent=True)
    block = min(LARGEST_BLOCK, 1 << (pairs.sites // 8 or 1).bit_length() - 1)
    return partial(
        _kernels.PoissonSwendsenWang,
        hamiltonian,
        energy(hamiltonian),
        reach,
        thresholds(rate * np.append(reach.listed_couplings, 2 * reach.adjacent)),
        block,
        poisson_counts(rate * reach.remainder * block),
    )


def wolff(hamiltonian: Hamiltonian) -> KernelMaker:
    rate = _rate(hamiltonian)
    reach = reach_of(_pairs(hamiltonian), _more_than_one_event(rate))
    chances, counts = (
        thresholds(rate * reach.listed_couplings),
        poisson_counts(rate * reach.remainder),
    )
    return partial(_kernels.PoissonWolff, hamiltonian, energy(hamiltonian), reach, chances, counts)


class Order(NamedTuple):
    """The pattern of the ground state, and what a flip costs there."""

    couplings: Floats
    pattern: Array
    cost: float
    defects: float


def _cold_order(hamiltonian: Hamiltonian, start: object) -> Order | None:
    """Return it if so few spins will differ from it that they are quicker to follow than events."""
    pairs = _pairs(hamiltonian)
    signs = pairs.lattice.satisfying_pattern(hamiltonian.coupling)
    is_in_order = start == ("staggered" if hamiltonian.coupling < 0 else "ordered")
    if signs is None or not (is_in_order or pairs.sites <= MOST_SITES_FROM_ANY_START):
        return None
    couplings, pattern = hamiltonian.coupling * pairs.table(), pairs.lattice.signs(signs)
    cost = float((couplings * pattern).sum())
    fields = hamiltonian.field if hamiltonian.site_fields is None else hamiltonian.site_fields
    gap = cost - np.abs(fields).max()
    share = math.exp(-hamiltonian.beta * gap) if gap > 0 else 1
    if share > MOST_DEFECT_SHARE or share * pairs.sites > MOST_DEFECTS:
        return None
    couplings = couplings.reshape((1, 1, *pairs.cells)[-3:])
    return Order(couplings, (pattern.ravel() < 0).view(np.uint8), cost, share * pairs.sites)


def local_needs(hamiltonian: Hamiltonian, start: object) -> Needs:
    order, rate = _cold_order(hamiltonian, start), _rate(hamiltonian)
    total = 2 * rate * hamiltonian.geometry.total_coupling / hamiltonian.sites
    nanoseconds = (
        5 + 0.6 * order.defects if order else min(50 + 25 * total, 2 * hamiltonian.sites + 20)
    )
    return needs(hamiltonian.sites, nanoseconds)


def local(hamiltonian: Hamiltonian, period: int, start: object) -> tuple[Placement, KernelMaker]:
    """One sweep in `period` is by heat bath, and the others by Metropolis."""
    pairs, rate = _pairs(hamiltonian), _rate(hamiltonian)
    if order := _cold_order(hamiltonian, start):
        kernel = simd.load("latticemc.spins.discrete.long_range._defects").DefectSweep
        return InOrder(pairs.sites), partial(kernel, hamiltonian, order, period)
    reach = reach_of(pairs, _cheapest_split(pairs, rate))
    cushion = _cushion(rate * reach.remainder)
    counts = poisson_counts(rate * reach.remainder * (cushion + 1))
    arguments = hamiltonian, energy(hamiltonian), reach, cushion, counts, period
    return InOrder(pairs.sites), partial(_kernels.PoissonSweep, *arguments)


def energy(hamiltonian: Hamiltonian) -> Energy:
    pairs = _pairs(hamiltonian)
    if pairs.sites > FEW_SITES:
        return _kernels.FourierEnergy(hamiltonian, spectrum_of(pairs))
    places = np.indices(pairs.shape).reshape(len(pairs.shape), -1)
    matrix = pairs.table()[*(places[:, :, None] - places[:, None, :])]
    return _kernels.MatrixEnergy(np.ascontiguousarray(hamiltonian.coupling * matrix))


def _pairs(hamiltonian: Hamiltonian) -> AllPairs:
    assert isinstance(hamiltonian.geometry, AllPairs)
    return hamiltonian.geometry


def _rate(hamiltonian: Hamiltonian) -> float:
    """Return the mean number of events on a bond whose entry in the table is 1."""
    return min(hamiltonian.beta * abs(hamiltonian.coupling), 1e100)


def _more_than_one_event(rate: float) -> float:
    """Listing such bonds keeps the cost bounded at a low temperature."""
    return 1 / rate if rate else math.inf


def _cushion(total_rate: Any) -> Any:
    """The noise in an attempt's log-weight has a variance of about total_rate / cushion."""
    return 1 + 2 * total_rate


def _cheapest_split(pairs: AllPairs, rate: float) -> float:
    ascending = np.sort(pairs.table(), axis=None)
    # Equal couplings go together, so a split lies after the last of them.
    splits = np.flatnonzero(np.diff(ascending, append=math.inf))
    total_rates = rate * np.cumsum(ascending)[splits]
    events = total_rates * (_cushion(total_rates) + 1)
    return float(ascending[splits[np.argmin(LISTED_PER_EVENT * events - splits)]])
