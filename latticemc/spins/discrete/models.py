"""Spins with a few states: the Ising and Potts models."""

import math
from typing import Annotated, Any, ClassVar

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from latticemc.arrays import Array, Floats
from latticemc.core import checks
from latticemc.core.audit import Audit
from latticemc.core.checks import checked
from latticemc.spins import staggered, starts
from latticemc.spins.critical_points import critical_potts_temperature
from latticemc.spins.discrete import audits
from latticemc.spins.discrete.hamiltonian import Hamiltonian
from latticemc.spins.model import SpinModel
from latticemc.spins.short_range import ShortRangeModel

States = NDArray[np.uint8]


def simplex(q: int) -> Floats:
    """Return q unit vectors that lie as far apart as can be. The first is along the first axis."""
    state, k = np.ogrid[:q, : q - 1]
    rest = q - 1 - k
    return np.asarray(
        (rest * (state == k) - (state > k)) * np.sqrt(q / (q - 1) / (rest * (rest + 1)))
    )


class DiscreteModel(SpinModel):
    """By default its spins are ±1."""

    gap: ClassVar[int] = 2
    """What a unit coupling or field puts between like and unlike states."""

    @property
    def states(self) -> int:
        return 2

    @property
    def _is_binary(self) -> bool:
        return self.states == 2

    @property
    def _has_magnetization(self) -> bool:
        return self.gap == 2

    @property
    def _moments(self) -> Floats:
        return simplex(self.states)

    def hamiltonian(self, beta: float | None = None) -> Hamiltonian:
        coupling, fields = self.gap * self.strength, self.gap * self.total_field
        field, by_site = (0.0, fields) if isinstance(fields, np.ndarray) else (fields, None)
        beta = 1 / self.kt() if beta is None else beta
        return Hamiltonian(self.geometry, self.states, coupling, field, beta, self.gap, by_site)

    def _entropy_of_a_spin(self) -> float:
        return math.log(self.states)

    def _candidates(self) -> list[Any]:
        local = ["metropolis", "heat-bath"] if self._is_binary else ["suwa-todo"]
        if not self.strength or starts.is_frustrated(self):
            pairs = {"kind": "cycle", "updates": ["metropolis", "houdayer"]}
            return local + [pairs] * ("overlap" in self.record)
        clusters = ["wolff", "swendsen-wang"]
        is_large_and_critical = (
            self.sites > 1000 and self.critical_temperature() == self.temperature
        )
        return clusters + local if is_large_and_critical else local + clusters

    def _own_audits(self) -> list[Audit]:
        return audits.of_model(self)

    def _odd_series(self) -> list[str]:
        if self.states > 2:
            return []
        if not self.has_field:
            return ["magnetization", "overlap", staggered.SERIES]
        # In a uniform field, a shift still swaps the sublattices.
        is_uniform = not np.ndim(self.total_field) and getattr(self.geometry, "periodic", False)
        is_alike = is_uniform and (isinstance(getattr(self, "lattice", None), str))
        return [staggered.SERIES] if is_alike and isinstance(self.coupling, float) else []

    def to_spins(self, states: States) -> Array:
        spins = states.view(np.int8)
        spins *= -2
        spins += 1
        return spins

    def to_states(self, spins: Array) -> States:
        return (spins < 0).view(np.uint8)

    def _check_spins(self, spins: Array) -> None:
        if not (abs(spins) == 1).all():
            raise ValueError("start must hold only the spins 1 and -1.")

    def _uniform_states(self, signs: Array | None) -> States:
        if signs is not None:
            return (signs < 0).view(np.uint8)
        return np.full(self.geometry.shape, not self._orders_in_state_0(), np.uint8)

    def _orders_in_state_0(self) -> bool:
        """Not against the field, where it would be metastable."""
        return bool(np.sum(self.total_field) >= 0)

    def _random_states(self, rng: np.random.Generator) -> States:
        return rng.integers(0, self.states, self.geometry.shape, np.uint8)


class LikeOrUnlike(ShortRangeModel, DiscreteModel):
    """All that counts is whether two neighbours have the same state."""

    @property
    def _is_mirrored(self) -> bool:
        return self.states == 2

    def critical_temperature(self) -> float | None:
        name = self._plain_lattice()
        known = critical_potts_temperature(name, self.states) if name else None
        return known and known * self.gap * abs(self.strength)


class Ising(LikeOrUnlike):
    """The Ising model: H = −Σ J s s′ − h Σ s, with s = ±1.

    Example:
        >>> round(lmc.Ising(size=16, temperature="critical").temperature, 4)
        2.2692
        >>> lmc.Ising(bonds=[[0, 1, 1.0], [1, 2, -1.0]], beta=2).sites
        3
    """


class Potts(LikeOrUnlike):
    """The Potts model: H = −Σ J δ(s, s′) − h Σ δ(s, 0), with s = 0 … q − 1.

    Example:
        >>> lmc.Potts(size=[8, 4], q=3, lattice="honeycomb", temperature=0.7).sites
        64
    """

    gap: ClassVar[int] = 1

    q: Annotated[int, checked(checks.whole(2, 255))] = Field(description="states, from 2 to 255")

    @property
    def states(self) -> int:
        return self.q

    def to_spins(self, states: States) -> Array:
        return states

    def to_states(self, spins: Array) -> States:
        return spins.astype(np.uint8, copy=False)

    def _check_spins(self, spins: Array) -> None:
        if not ((spins >= 0) & (spins < self.q) & (spins % 1 == 0)).all():
            raise ValueError(f"start must hold only whole numbers from 0 to {self.q - 1}.")
