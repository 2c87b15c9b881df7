"""The XY and Heisenberg models."""

import math
from dataclasses import replace
from typing import Annotated, Any, ClassVar

import numpy as np
from pydantic import Field

from latticemc.arrays import Array
from latticemc.core import checks
from latticemc.core.checks import checked
from latticemc.core.declaration import Declaration
from latticemc.core.model import Derived
from latticemc.geometry.plaquettes import plaquettes
from latticemc.spins import extras, starts
from latticemc.spins.critical_points import VECTOR_TEMPERATURES
from latticemc.spins.short_range import ShortRangeModel
from latticemc.spins.vector import twists
from latticemc.spins.vector.samplers import update_for

COLDEST = 3e-5  # of the largest term. Rounding to floats then shifts the specific heat by 10⁻⁴


class VectorModel(ShortRangeModel):
    """Spins are unit vectors in single precision, along the last axis of an array."""

    components: ClassVar[int]
    _axes: ClassVar[tuple[int, ...]]
    """The components, with that along the field first."""

    anisotropy: Annotated[float, checked(checks.finite)] = Field(
        0.0, description="D, positive for an easy axis along the field"
    )

    @property
    def _moments(self) -> None:
        return None

    @property
    def _spin_shape(self) -> tuple[int, ...]:
        return *self.geometry.shape, self.components

    @property
    def spin_type(self) -> np.dtype[Any]:
        return np.dtype(np.float32)

    def _largest_term(self) -> float:
        largest = abs(self.strength * self.geometry.distinct_couplings).max(initial=0)
        return float(max(largest, np.abs(self.total_field).max(), abs(self.anisotropy)))

    def _candidates(self) -> list[Any]:
        mixes: list[list[Any]] = [["metropolis", ("overrelaxation", n)] for n in (4, 16)]
        mixes.append(["heat-bath", ("overrelaxation", 4)])
        if self.strength and not starts.is_frustrated(self):
            mixes.insert(1, ["wolff", "metropolis", ("overrelaxation", 4)])
        return [{"kind": "cycle", "updates": updates} for updates in mixes]

    def _stand_in(self, sampler: Any) -> Any:
        return update_for(sampler, self)

    def cautions(self) -> list[str]:
        sentence = (
            f"Spins are kept in single precision, which at a temperature below {COLDEST:g} of the "
            "largest coupling, field or anisotropy biases the fluctuations. Raise the temperature."
        )
        return super().cautions() + [sentence] * (self.kt() < COLDEST * self._largest_term())

    def critical_temperature(self) -> float | None:
        known = VECTOR_TEMPERATURES.get((self._plain_lattice() or "", self.components))
        return None if self.anisotropy else known and known * abs(self.strength)

    def _counts_vortices(self) -> bool:
        return False

    def _standard_series(self) -> list[str]:
        stiffness = twists.SERIES if twists.applies(self) else ()
        return [
            *super()._standard_series(),
            *stiffness,
            *["vortex_density"] * self._counts_vortices(),
        ]

    def derived(self) -> dict[str, Derived]:
        return super().derived() | (twists.derived(self.kt()) if twists.applies(self) else {})

    def declare(self) -> Declaration:
        declared, lattice = super().declare(), extras.lattice_of(self.geometry)
        own = twists.declared(len(lattice.cells)) if lattice and twists.applies(self) else {}
        return replace(declared, observables={**declared.observables, **own})

    def _entropy_of_a_spin(self) -> float:
        return math.log(2 * math.pi * (self.components - 1))

    def to_states(self, spins: Array) -> Array:
        return np.ascontiguousarray(spins, np.float32)

    def _check_spins(self, spins: Array) -> None:
        lengths = np.linalg.norm(spins, axis=-1)
        if spins.shape[-1] != self.components or abs(lengths - 1).max() > 2e-3:
            raise ValueError(f"start must hold unit vectors of {self.components} components.")

    def _uniform_states(self, signs: Array | None) -> Array:
        """Two sublattices lie across a field, unless an easy axis holds them along it."""
        field = float(np.mean(self.total_field))
        is_across = self.anisotropy < 0 or (signs is not None and field and not self.anisotropy)
        spins = np.zeros(self._spin_shape, np.float32)
        spins[..., self._axes[bool(is_across)]] = (
            math.copysign(1, field) if signs is None else signs
        )
        return spins

    def _random_states(self, rng: np.random.Generator) -> Array:
        spins = rng.standard_normal(self._spin_shape)
        return self.to_states(spins / np.linalg.norm(spins, axis=-1, keepdims=True))


class XY(VectorModel):
    """The XY model: H = −Σ J S·S′ − h Σ Sˣ − D Σ (Sˣ)², with unit vectors in the plane.

    Example:
        >>> result = lmc.run(lmc.XY(size=8, temperature=0.5), "wolff", steps=1000, seed=1)
        >>> round(result.estimates["helicity_modulus"].mean, 1)
        0.9
    """

    components: ClassVar[int] = 2
    _axes: ClassVar[tuple[int, ...]] = (0, 1)

    def _counts_vortices(self) -> bool:
        lattice = extras.lattice_of(self.geometry)
        return bool(
            lattice
            and len(lattice.cells) in (2, 3)
            and not self.has_vacancies
            and plaquettes(lattice.cell)
        )


class Heisenberg(VectorModel):
    """The classical Heisenberg model: H = −Σ J S·S′ − h Σ Sᶻ − D Σ (Sᶻ)², with unit vectors.

    Example:
        >>> model = lmc.Heisenberg(size=6, lattice="cubic", temperature="critical")
        >>> mixed = lmc.Cycle(updates=["heat-bath", ("overrelaxation", 4)])
        >>> round(lmc.run(model, mixed, steps=2000, seed=1).estimates["binder"].mean, 2)
        0.62
    """

    components: ClassVar[int] = 3
    _axes: ClassVar[tuple[int, ...]] = (2, 0, 1)
