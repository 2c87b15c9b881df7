"""Compiling a rule into the tables that the vector kernels read.

What a spin sees is a bag of symbols, one for each neighbour: its state, and the coupling that leads
to it. Each bag gives q weights, and the rule turns those into rows of probabilities.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Context, Decimal
from functools import cache
from itertools import combinations, combinations_with_replacement, product
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from latticemc.arrays import Floats, Integers
from latticemc.kernels import _alias
from latticemc.spins.discrete.hamiltonian import Hamiltonian
from latticemc.spins.discrete.local.layout import Bundle
from latticemc.spins.discrete.local.rules import Rule

SYMBOLS = 16  # what one byte shuffle can look up
DIGIT = 32  # DIGIT_BITS in sweep_bytes.h
MOST_CODES = 4  # with more symbols, sums of codes leave the table mostly empty
MOST_ROWS = 8000
MOST_DEGREE = 32  # MAX_DEGREE in layout.h
MOST_SORTED = 12  # neighbours
MOST_COUNTERS = 32  # as in count.h
WIDEST_GAP = 48.0  # between log-weights: exp(−48) is below the resolution of 2^−64

_ALL_ONES = np.uint64(2**64 - 1)


@dataclass(frozen=True)
class ByteTable:
    """The `Table` of sweep_bytes.h."""

    entries: NDArray[np.uint16]
    thresholds: NDArray[np.uint64]
    terms: NDArray[np.uint8]
    rows: int
    column_bits: int
    relative: bool
    sorted: bool


@dataclass(frozen=True)
class FlipTable:
    """The `Flips` of sweep_bits.h."""

    patterns: NDArray[np.uint64]
    digits: NDArray[np.uint64]
    by_spin: bool


def byte_tables(
    rules: Sequence[Rule],
    hamiltonian: Hamiltonian,
    couplings: Floats,
    bundle: Bundle,
    relative: bool,
) -> list[ByteTable]:
    """With `relative`, states count from the spin's own, which makes a table q times smaller."""
    q = hamiltonian.q
    symbols, degree, copies = q * len(couplings), bundle.degree, 1 if relative else q
    bags, codes = _coded_bags(q, len(couplings), bundle, 256 // copies) or (
        _bags(symbols, degree),
        None,
    )
    weights = _weights(hamiltonian, couplings, bags)
    if codes is None:
        places, terms = np.arange(len(bags)), _rank_terms(symbols, degree, 0 if relative else q)
        terms = np.stack([terms % DIGIT, terms // DIGIT])
    else:
        places, terms = bags @ codes, np.zeros((1 + len(couplings), SYMBOLS), np.int64)
        terms[0, :copies] = np.arange(copies) * (places.max() + 1)
        terms[1:, : 2 * q] = np.tile(codes.reshape(-1, q), 2)
    column_bits = (q - 1).bit_length()

    def compiled(rule: Rule) -> ByteTable:
        rows = np.zeros((copies, places.max() + 1, 1 << column_bits))
        rows[:, :, 0] = 1  # for the rows that no bag has
        rows[:, places, :q] = rule(weights).swapaxes(0, 1)[:copies]
        keep, alias = _alias.build(rows.reshape(-1, 1 << column_bits))
        keep[keep == 1] = 0  # such a column is its own alias, and 1 has no fixed-point form
        thresholds = _fixed_point(keep.ravel())
        entries = np.zeros(max(256, keep.size) + 1, np.uint16)
        entries[: keep.size] = (thresholds >> 52 << 4).astype(np.int64) | alias.ravel()
        return ByteTable(
            entries,
            thresholds,
            terms.astype(np.uint8),
            len(keep),
            column_bits,
            relative,
            codes is None,
        )

    return [compiled(rule) for rule in rules]


@cache
def fits_byte_table(q: int, couplings: int, bundle: Bundle, relative: bool) -> bool:
    symbols, degree, copies = q * couplings, bundle.degree, 1 if relative else q
    if not 0 < symbols <= SYMBOLS or degree > MOST_DEGREE:
        return False
    if _coded_bags(q, couplings, bundle, 256 // copies):
        return True
    if degree > MOST_SORTED:
        return False
    if math.comb(symbols + degree - 1, degree) * copies > MOST_ROWS:
        return False
    low_digits = _rank_terms(symbols, degree, 0 if relative else q) % DIGIT
    return bool(low_digits.max(axis=1).sum() < 256)


class PairClasses(NamedTuple):
    """Pairs of states by their cost, so that a kernel need only count. Class 0 costs nothing."""

    costs: Floats
    of_pair: NDArray[np.uint8]
    """By q × state + other state; or by their distance round the ring, if only that counts."""


def pair_classes(hamiltonian: Hamiltonian) -> PairClasses | None:
    """Return None if one shuffle cannot look them up."""
    table, costs = hamiltonian.table, hamiltonian.pair_costs
    costs = costs[0] if table is None or table.is_circulant else costs.ravel()
    distinct = list(dict.fromkeys(costs.tolist()))
    if len(costs) > SYMBOLS:
        return None
    return PairClasses(np.array(distinct), np.array(list(map(distinct.index, costs)), np.uint8))


def flip_table(rule: Rule, hamiltonian: Hamiltonian, degree: int) -> FlipTable:
    # Bag k has k neighbours in state 1.
    matrices = rule(_weights(hamiltonian, np.ones(1), _bags(2, degree)))
    flips = np.stack([matrices[:, 0, 1], matrices[::-1, 1, 0]])  # by spin and unlike neighbours
    by_spin = hamiltonian.field != 0
    spins, unlike = np.nonzero(flips[: 1 + by_spin] < 1)
    patterns = np.stack([unlike & 1, unlike >> 1 & 1, unlike >> 2, spins], axis=1)
    places = np.arange(63, -1, -1, dtype=np.uint64)[:, None]
    digits = _fixed_point(flips[spins, unlike]) >> places & np.uint64(1)
    return FlipTable(patterns.astype(np.uint64) * _ALL_ONES, digits * _ALL_ONES, by_spin)


@cache
def _bags(symbols: int, degree: int) -> Integers:
    """Return how often each symbol occurs, for every bag in the order of its rank."""
    bags = sorted(combinations_with_replacement(range(symbols), degree), key=lambda bag: bag[::-1])
    members = np.array(bags, np.int64).reshape(len(bags), degree)
    counts: Integers = (members[:, :, None] == np.arange(symbols)).sum(axis=1)
    return counts


@cache
def _coded_bags(
    q: int, couplings: int, bundle: Bundle, limit: int
) -> tuple[Integers, Integers] | None:
    """Return the bags that can occur, and codes whose sums tell them apart below `limit`.

    If it is known how many links have each coupling, the sums of each are a digit of the whole.
    """
    groups = [(q, n) for n in bundle.counts] if bundle.counts else [(q * couplings, bundle.degree)]
    codes, radix = [], 1
    for symbols, links in groups:
        if (own := _codes(symbols, links, limit // radix)) is None:
            return None
        codes.append(radix * own * bool(links))
        radix *= links * int(own.max()) + 1
    bags = [np.concatenate(parts) for parts in product(*(_bags(*group) for group in groups))]
    return np.array(bags), np.concatenate(codes)


@cache
def _codes(symbols: int, degree: int, limit: int) -> Integers | None:
    """Return the smallest codes whose sums tell all bags apart and stay below `limit`."""
    if symbols > MOST_CODES:
        return None
    bags = _bags(symbols, degree)
    if not degree:
        return np.arange(symbols)
    for largest in range(symbols - 1, (limit - 1) // degree + 1):
        for inner in combinations(range(1, largest), symbols - 2):
            codes = np.array([0, *inner, largest])
            if len(set((bags @ codes).tolist())) == len(bags):
                return codes
    return None


@cache
def _rank_terms(symbols: int, degree: int, own_states: int) -> Integers:
    """Return what the own state and each sorted symbol add to the row's number.

    This is the combinatorial number system, which numbers the bags without gaps.
    """
    terms = np.zeros((1 + degree, SYMBOLS), np.int64)
    terms[0, :own_states] = np.arange(own_states) * math.comb(symbols + degree - 1, degree)
    for place in range(degree):
        terms[1 + place, :symbols] = [math.comb(s + place, place + 1) for s in range(symbols)]
    return terms


def _weights(hamiltonian: Hamiltonian, couplings: Floats, bags: Integers) -> Floats:
    """Return the Boltzmann weight of each state, for each bag."""
    by_coupling = bags.reshape(len(bags), len(couplings), hamiltonian.q)
    gains = hamiltonian.coupling * (by_coupling * couplings[:, None]).sum(axis=1)
    if hamiltonian.table:
        gains = -(gains[:, :, None] * hamiltonian.pair_costs).sum(axis=1) - hamiltonian.site_costs
        gains -= hamiltonian.field * hamiltonian.field_costs
    else:
        gains[:, 0] += hamiltonian.field
    # Capping each gap, and not the total, keeps the order of light states at a low temperature.
    every = np.arange(len(bags))[:, None]
    order = np.argsort(-gains, axis=1, kind="stable")
    descending = gains[every, order]
    with np.errstate(over="ignore"):
        gaps = (hamiltonian.beta * (descending[:, :-1] - descending[:, 1:])).clip(max=WIDEST_GAP)
    distinct = sorted(set(gaps.ravel().tolist()))
    factors = np.array([_exp(-gap) for gap in distinct])[np.searchsorted(distinct, gaps)]
    weights = np.ones_like(gains)
    weights[every, order[:, 1:]] = np.cumprod(factors, axis=1)
    return weights


def _exp(x: float) -> float:
    """The last bit of a hardware exp varies, and an alias table can change entirely with it."""
    return float(Decimal(x).exp(Context(prec=20)))


def _fixed_point(probabilities: Floats) -> NDArray[np.uint64]:
    return np.ldexp(probabilities, 64).astype(np.uint64)
