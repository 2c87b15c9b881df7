"""Spins whose energies come from a table: the clock and Blume–Capel models, and a user's own."""

import math
from functools import lru_cache
from typing import Annotated, Any, ClassVar

import numpy as np
from pydantic import Field

from latticemc.arrays import Array, Floats
from latticemc.core import checks
from latticemc.core.audit import Audit
from latticemc.core.checks import checked
from latticemc.core.inputs import InputArray, numeric_array
from latticemc.core.other_starts import OtherStarts
from latticemc.spins import audits, starts
from latticemc.spins.discrete.hamiltonian import Hamiltonian, StateTable
from latticemc.spins.discrete.models import DiscreteModel, States, simplex
from latticemc.spins.discrete.symmetries import mean_is_zero
from latticemc.spins.short_range import ShortRangeModel

MOST_STATES = 255
MOST_OTHER_PHASES = 3
AT_FIRST_ORDER = 'Run from each start and compare, or use "wang-landau" or a smaller size.'


class TabulatedModel(ShortRangeModel, DiscreteModel):
    """A spin is the number of its state, less `lowest_spin`."""

    gap: ClassVar[int] = 1
    lowest_spin: ClassVar[int] = 0

    @property
    def _table(self) -> StateTable:
        raise NotImplementedError

    @property
    def states(self) -> int:
        return len(self._table.site)

    @property
    def _is_binary(self) -> bool:
        return False

    @property
    def _has_magnetization(self) -> bool:
        return True

    @property
    def _moments(self) -> Floats:
        return self._table.moments

    @property
    def _alignment(self) -> float:
        pair = self._table.pair
        return self.strength if pair.diagonal().min() == pair.min() else -self.strength

    def hamiltonian(self, beta: float | None = None) -> Hamiltonian:
        fields, occupied = self.total_field, self._occupied
        by_site = None
        if isinstance(fields, np.ndarray) or occupied is not None:
            fields, by_site = 0.0, fields * np.ones(self.sites)
        beta = 1 / self.kt() if beta is None else beta
        factors = None if occupied is None else occupied.astype(float)
        arguments = self.strength, fields, beta, 1, by_site, self._table, factors
        return Hamiltonian(self.geometry, self.states, *arguments)

    def to_spins(self, states: States) -> Array:
        return states.view(np.int8) + np.int8(self.lowest_spin) if self.lowest_spin else states

    def to_states(self, spins: Array) -> States:
        return (spins - self.lowest_spin).astype(np.uint8)

    def _check_spins(self, spins: Array) -> None:
        low, high = self.lowest_spin, self.lowest_spin + self.states - 1
        if not ((spins >= low) & (spins <= high) & (spins % 1 == 0)).all():
            raise ValueError(f"start must hold only whole numbers from {low} to {high}.")

    def _energies_in_order(self, strength: float) -> Floats:
        """Return the energy per site, by the states of two kinds of site that all bonds join."""
        table = self._table
        own = table.site - np.mean(self.total_field) * table.moments[:, 0]
        return strength / self.sites * table.pair + (own + own[:, None]) / 2

    def _uniform_energies(self) -> Floats:
        return self._energies_in_order(self.strength * self.geometry.total_coupling).diagonal()

    def _uniform_states(self, signs: Array | None) -> States:
        if signs is None:  # of equals, the last is the spin that points up
            energies = self._uniform_energies()
            state = np.flatnonzero(energies == energies.min())[-1 if self.lowest_spin else 0]
            return np.full(self.geometry.shape, state, np.uint8)
        total = abs(self.strength * self.geometry.couplings).sum()
        energies = self._energies_in_order(-total if self._alignment == self.strength else total)
        one, other = divmod(energies.argmin(), self.states)
        return np.where(signs > 0, one, other).astype(np.uint8)

    def _orders_in_state_0(self) -> bool:
        return False

    def _candidates(self) -> list[Any]:
        mixed = {"kind": "cycle", "updates": ["wolff", ("suwa-todo", 20)]}
        return ["suwa-todo", *[mixed] * (not starts.is_frustrated(self))]

    def _odd_series(self) -> list[str]:
        if self.has_field or not mean_is_zero(self._table):
            return []
        return ["magnetization", *["staggered_magnetization"] * (self._moments.shape[1] == 1)]

    def _own_audits(self) -> list[Audit]:
        """Uniform states that differ in their energies may be phases."""
        found = audits.of_order(self)
        if not audits.can_be_caught(self) or self.start == starts.RANDOM:
            return found
        table, own = self._table, starts.fixed_states(self).flat[0]
        kinds = list(zip(table.pair.diagonal().round(12), table.site, strict=True))
        by_energy = np.argsort(self._uniform_energies(), kind="stable").tolist()
        others = {kinds[k]: k + self.lowest_spin for k in by_energy[::-1] if kinds[k] != kinds[own]}
        entropy = self.sites * math.log(self.states)  # no phase has more
        phases = OtherStarts(
            [k + self.lowest_spin for k in by_energy if k + self.lowest_spin in others.values()][
                :MOST_OTHER_PHASES
            ],
            AT_FIRST_ORDER,
            lambda rise: entropy - rise / self.kt(),
            unread=["magnetization"],
        )
        phases.name = "phases"
        return [*found, phases] if others else found


class Clock(TabulatedModel):
    """The clock model: H = −Σ J cos(θ − θ′) − h Σ cos θ, with θ = 2πs/q and s = 0 … q − 1.

    Example:
        >>> result = lmc.run(lmc.Clock(size=8, q=6, temperature=2), "suwa-todo", steps=2000, seed=1)
        >>> round(result.estimates["energy"].mean, 1)
        -0.5
    """

    q: Annotated[int, checked(checks.whole(2, MOST_STATES))] = Field(
        description="states, from 2 to 255"
    )

    @property
    def _table(self) -> StateTable:
        return _clock(self.q)


@lru_cache(maxsize=8)
def _clock(q: int) -> StateTable:
    """The last digits go, so that equal cosines are equal, on any machine."""
    k = np.arange(q)
    cosines = np.cos(2 * np.pi * np.minimum(k, q - k) / q).round(14)
    moments = np.column_stack([cosines, np.sin(2 * np.pi * k / q).round(14)])
    return StateTable(-cosines[k[:, None] - k], np.zeros(q), moments)


class BlumeCapel(TabulatedModel):
    """The Blume–Capel model: H = −Σ J s s′ + Δ Σ s² − h Σ s, with s = −1, 0, 1.

    Example:
        >>> model = lmc.BlumeCapel(size=8, crystal_field=1, temperature=1.4)
        >>> set(lmc.run(model, "suwa-todo", steps=100, seed=1).state["spins"].flat) <= {-1, 0, 1}
        True
    """

    lowest_spin: ClassVar[int] = -1

    crystal_field: Annotated[float, checked(checks.finite)] = Field(0.0, description="Δ")

    @property
    def _table(self) -> StateTable:
        s = np.array([-1.0, 0.0, 1.0])
        return StateTable(-np.outer(s, s), self.crystal_field * s * s, s[:, None])


def _numbers(value: Any) -> InputArray:
    demand = "must be a list of finite numbers, or of rows of them"
    values = numeric_array(value, demand).astype(float)
    if values.ndim > 2 or not values.size or abs(values).max() > 1e100:
        raise ValueError(demand)
    return value if isinstance(value, InputArray) else InputArray(values)


class DiscreteSpins(TabulatedModel):
    """Any table of energies: H = Σ J pair[s, s′] + Σ site[s] − h Σ moments[s], with s = 0 … q − 1.

    Example:
        >>> table = {"pair": [[0, 0], [0, -1]], "site": [0, 2], "moments": [0, 1]}
        >>> gas = lmc.DiscreteSpins(size=8, temperature=1, **table)
        >>> round(lmc.run(gas, "heat-bath", steps=2000, seed=1).estimates["magnetization"].mean, 1)
        0.5
    """

    pair: Annotated[InputArray, checked(_numbers)] = Field(
        description="the energy of two neighbours, as a symmetric q × q table"
    )
    site: Annotated[InputArray | None, checked(_numbers, optional=True)] = Field(
        None, description="the energy of each state; by default 0"
    )
    moments: Annotated[InputArray | None, checked(_numbers, optional=True)] = Field(
        None,
        description="each state's value or vector, whose mean is the magnetization; by default "
        "those of Potts spins",
    )

    def model_post_init(self, context: Any) -> None:
        """Check the table, ahead of the validators that read it."""
        pair = self.pair.values
        if not (2 <= len(pair) <= MOST_STATES and pair.shape == (len(pair),) * 2):
            raise ValueError(f"pair must be a square table for 2 to {MOST_STATES} states.")
        for one, other in np.argwhere(abs(pair - pair.T) > 1e-12 * abs(pair).max())[:1]:
            raise ValueError(
                f"pair must be symmetric, and [{one}][{other}] differs from [{other}][{one}]."
            )
        if self.site is not None and self.site.values.shape != (len(pair),):
            raise ValueError(f"site needs a number for each of the {len(pair)} states.")
        if self.moments is not None and len(self.moments.values) != len(pair):
            raise ValueError(f"moments needs an entry for each of the {len(pair)} states.")

    @property
    def _table(self) -> StateTable:
        pair, q = self.pair.values, len(self.pair.values)
        site = np.zeros(q) if self.site is None else self.site.values
        moments = simplex(q) if self.moments is None else self.moments.values.reshape(q, -1)
        return StateTable((pair + pair.T) / 2, site, moments)
