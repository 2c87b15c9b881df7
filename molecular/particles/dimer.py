"""A dimer in a WCA solvent."""

from collections.abc import Collection
from typing import Annotated, Any, ClassVar, Self

import numpy as np
from pydantic import Field, model_validator

from latticemc.arrays import Floats
from latticemc.core.checks import checked, positive, whole
from molecular.formula.graph import Node
from molecular.particles import packing
from molecular.particles.models import (
    MOST_PARTICLES,
    STRAIN,
    Box,
    Totals,
    WcaParticles,
    box_sides,
    zero_or_positive,
)

_WITHOUT_PRESSURE = "_without_pressure"


class Dimer(WcaParticles):
    """Two particles with a double-well bond, in a WCA solvent (Duncan, Lelièvre and Pavliotis).

    Between particles 0 and 1 the bond h [1 − (r − r₀ − w)²/w²]² replaces the repulsion. The series
    `xi` = (r − r₀)/2w is 0 in the compact state and 1 in the stretched one.

    Example:
        >>> lmc.run(mol.Dimer(), mol.Mala(dt=5e-4), steps=100).series["xi"].shape
        (1, 100)
    """

    headline: ClassVar[str] = "xi"
    bonds: ClassVar[tuple[tuple[int, int], ...]] = ((0, 1),)

    particles: Annotated[int, checked(whole(2, MOST_PARTICLES))] = Field(
        16, description="how many, the dimer's two included"
    )
    box: Annotated[Box, checked(box_sides)] = Field(
        5.2, description="the side of the periodic box, or one for each axis"
    )
    h: Annotated[float, checked(zero_or_positive)] = Field(1.0, description="the bond's barrier")
    w: Annotated[float, checked(positive)] = Field(
        0.5, description="half the distance between the bond's two wells"
    )

    @model_validator(mode="after")
    def _has_room(self) -> Self:
        self._check_box()
        if min(self.sides) < 2 * self._stretched:
            raise ValueError(
                f"has a box of {min(self.sides):.4g}, less than twice the stretched bond of "
                f"{self._stretched:.4g}, so the bond would reach round it. Enlarge it, or lower w."
            )
        self._check_room()
        return self

    @property
    def _stretched(self) -> float:
        return self.cutoff + 2 * self.w

    def series(self) -> list[str]:
        return ["energy", "xi", "pressure"][: 2 if _WITHOUT_PRESSURE in self.__dict__ else 3]

    def replace(self, **changes: Any) -> Self:
        return super().replace(**changes)._recording(self.series())

    def _recording(self, series: Collection[str]) -> Self:
        """A run of format 1 has no pressure, and goes on without."""
        if "pressure" in series:
            return self
        older = self.model_copy()
        older.__dict__[_WITHOUT_PRESSURE] = True
        return older

    def _bond(self) -> tuple[float, float, float]:
        return self.h, self.w, self.cutoff + self.w

    def _formulas(self, totals: Totals) -> dict[str, Node]:
        return super()._formulas(totals) | {"xi": (totals.bond_length - self.cutoff) / (2 * self.w)}

    def _on_a_lattice(self) -> Floats:
        return packing.with_bond(
            super()._on_a_lattice(), np.array(self.sides), self._stretched, self.cutoff
        )

    def _check_start(self, positions: Floats) -> None:
        super()._check_start(positions)
        length = self._distance(positions, 0, 1)
        energy = self.h * (1 - ((length - self.cutoff) / self.w - 1) ** 2) ** 2
        if not length or energy > STRAIN * max(self.h, self.temperature):
            raise ValueError(
                f"starts the dimer, particles 0 and 1, {length:.2g} apart. Its bond rests at "
                f"{self.cutoff:.3g} and at {self._stretched:.3g}."
            )
