"""The levels that a walk runs over: evenly spaced energies, or numbers of events."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from latticemc.arrays import Floats, Integers
from latticemc.errors import InputError
from latticemc.geometry.graphs import distinct
from latticemc.geometry.lattices import Lattice
from latticemc.spins.discrete.hamiltonian import Hamiltonian

MOST_LEVELS = 1 << 24
FINEST = 1000  # a quantum is at least the largest coupling or field over this
BINS_IN_A_BOND = 12 + 1 / math.pi  # irrational, so that no level lies on the edge of a bin


@dataclass(frozen=True)
class EnergyGrid:
    """Level k has the energy lowest + k × quantum. Not every level need exist."""

    lowest: float
    quantum: float
    count: int
    ordered: int
    """The level with all spins in state 0."""
    fields: Integers
    """In quanta: one for each site, or one for all."""
    is_binned: bool = False
    """Whether a level takes in all energies within half a quantum."""
    span: tuple[int, int] = (0, MOST_LEVELS)
    """The first and the last level of the walk."""

    @property
    def energies(self) -> Floats:
        return self.lowest + self.quantum * np.arange(self.count)


def energy_grid(hamiltonian: Hamiltonian, energies: Sequence[float] | None = None) -> EnergyGrid:
    """`energies` are the least and the greatest that a walk visits, per site."""
    grid = _whole_grid(hamiltonian)
    ends = (
        np.multiply(energies or (-np.inf, np.inf), hamiltonian.sites) - grid.lowest
    ) / grid.quantum
    first, last = max(np.ceil(ends[0] - 1e-9), 0), min(np.floor(ends[1] + 1e-9), grid.count - 1)
    if energies and first >= last:
        low, high = grid.energies[[0, -1]] / hamiltonian.sites
        raise InputError(
            f"energies holds fewer than two levels. They count per site, and this model's lie "
            f"between {low:.4g} and {high:.4g}."
        )
    return replace(grid, span=(int(first), int(last)))


def _whole_grid(hamiltonian: Hamiltonian) -> EnergyGrid:
    if hamiltonian.table:
        return _grid_of_a_table(hamiltonian)
    couplings, copies = _couplings(hamiltonian)
    by_site = hamiltonian.site_fields
    fields = np.array([hamiltonian.field]) if by_site is None else by_site
    terms = np.append(hamiltonian.coupling * couplings, fields)
    quantum = _common_divisor(terms)
    quanta = np.rint(terms / quantum).astype(np.int64)
    spans = quanta * np.append(copies, np.full(len(fields), hamiltonian.sites // len(fields)))
    below, count = -int(spans[spans < 0].sum()), int(abs(spans).sum()) + 1
    _check_count(count)
    lowest = hamiltonian.ordered_energy - below * quantum
    return EnergyGrid(lowest, quantum, count, below, quanta[len(couplings) :])


def _couplings(hamiltonian: Hamiltonian) -> tuple[Floats, Integers]:
    """Return the distinct ones, and how many bonds have each."""
    geometry = hamiltonian.bonds
    if not isinstance(geometry, Lattice):
        return np.unique(geometry.couplings, return_counts=True)
    return np.array([edge.coupling for edge in geometry.edges]), np.array(geometry.copies)


def _grid_of_a_table(hamiltonian: Hamiltonian) -> EnergyGrid:
    """Energies that are not evenly spaced, or only finely, go into bins."""
    (couplings, copies), by_site = _couplings(hamiltonian), hamiltonian.site_fields
    fields = np.array([hamiltonian.field]) if by_site is None else by_site
    pairs = hamiltonian.coupling * np.outer(couplings, distinct(hamiltonian.pair_costs.ravel()))
    sites = np.outer(fields, hamiltonian.field_costs) + hamiltonian.site_costs
    terms = np.append(pairs, sites)
    width = float(abs(pairs).max(initial=0) or abs(terms).max() or 1) / BINS_IN_A_BOND
    quantum = 0.0
    with suppress(InputError):
        quantum = _common_divisor(terms)
    is_binned, quantum = quantum < width, max(quantum, width)
    each = hamiltonian.sites // len(fields)
    least, most = (copies @ end(pairs, 1) + each * end(sites, 1).sum() for end in (np.min, np.max))
    below = math.ceil(-least / quantum)
    _check_count(count := below + math.ceil(most / quantum) + 1)
    lowest = hamiltonian.ordered_energy - below * quantum
    return EnergyGrid(lowest, quantum, count, below, np.zeros(1, np.int64), is_binned)


def total_event_rate(hamiltonian: Hamiltonian) -> float:
    """Return the mean number of events at β = 1, were all bonds satisfied."""
    return abs(hamiltonian.coupling) * hamiltonian.geometry.total_coupling


def event_levels(hamiltonian: Hamiltonian) -> int:
    """Return enough levels for every temperature down to the model's."""
    mean = hamiltonian.beta * total_event_rate(hamiltonian)
    _check_count(mean)
    return math.ceil(mean + 8 * math.sqrt(mean) + 12)


def _common_divisor(terms: Floats) -> float:
    largest, parts = float(abs(terms).max()) or 1.0, 1
    for term in distinct(terms).tolist():
        ratio = Fraction(term / largest).limit_denominator(FINEST)
        parts = math.lcm(parts, ratio.denominator)
        if abs(ratio - term / largest) > 1e-12 or parts > FINEST:
            raise InputError(
                "wang-landau needs evenly spaced energies, so the couplings and the field must be "
                f"whole multiples of one quantum, at most {FINEST} each. Use replica-exchange."
            )
    return largest / parts


def _check_count(count: float) -> None:
    if count > MOST_LEVELS:
        raise InputError(
            f"wang-landau would walk over {count:.3g} levels, and the limit is {MOST_LEVELS:,}. "
            "Lower size, or for a long-range model raise the temperature."
        )


def too_cold(width: float, temperature: float) -> str:
    return (
        "These energies are not evenly spaced, so wang-landau puts them into bins, which resolve "
        f"temperatures from {width:.2g} up. For {temperature:g}, use replica-exchange."
    )
