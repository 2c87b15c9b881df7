"""Fluids of like particles: WCA, Lennard-Jones, and any pair energy that a formula gives."""

import math
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, StrictBool, StrictStr, model_validator

from latticemc.core.checks import checked, positive
from latticemc.errors import InputError
from molecular.formula.graph import Node
from molecular.models import probing
from molecular.models.constants import Constant, named_constants
from molecular.particles.models import Box, ParticleModel, Totals, WcaParticles, box_sides
from molecular.particles.pair_energies import (
    PairEnergy,
    PairFormula,
    pair_formula,
    tail_corrections,
)

IMPASSABLE = 30  # a barrier, in units of T


class Fluid(ParticleModel):
    box: Annotated[Box, checked(box_sides, optional=True)] = Field(
        None, description="the side of the periodic box, or one for each axis"
    )  # type: ignore[assignment]
    density: Annotated[float | None, checked(positive, optional=True)] = Field(
        None, description="particles per volume, in place of box"
    )

    @model_validator(mode="after")
    def _has_room(self) -> Self:
        box = (self.particles / self.density) ** (1 / self.dimension) if self.density else self.box
        # A stored job has both.
        if not box or not np.allclose(self.box or box, box, rtol=1e-12, atol=0):
            raise ValueError("needs exactly one of box and density.")
        self._fill_in(box=self.box or box)
        self._check_box()
        self._check_room()
        return self

    def replace(self, **changes: Any) -> Self:
        if "box" in changes:
            return super().replace(**{"density": None} | changes)
        keeps_density = changes.get("density", self.density)
        return super().replace(**{"box": None if keeps_density else self.box} | changes)


class WcaFluid(Fluid, WcaParticles):
    """A fluid of particles that repel by the WCA potential, in a periodic box.

    Example:
        >>> fluid = mol.WcaFluid(particles=16, density=0.25, dimension=2)
        >>> fluid.box, fluid.series()
        (8.0, ['energy', 'pressure'])
    """


class LennardJonesFluid(Fluid):
    """Each pair within the cut-off has the energy 4ε[(σ/r)¹² − (σ/r)⁶], which is not shifted.

    Example:
        >>> argon = mol.LennardJonesFluid(particles=256, density=0.8, dimension=3, temperature=1.5)
        >>> round(lmc.run(argon, "hmc", steps=300, warmup=300, seed=1).estimates["energy"].mean)
        -5
    """

    cutoff: Annotated[float, checked(positive)] = Field(3.0, description="in units of sigma")
    tail: StrictBool = Field(
        True, description="whether energy and pressure include what lies beyond the cut-off"
    )

    @property
    def pair_energy(self) -> PairEnergy:
        reach = self.cutoff * self.sigma
        return PairEnergy(reach, self.sigma, self.epsilon, depth=self.epsilon, is_shifted=False)

    def _formulas(self, totals: Totals) -> dict[str, Node]:
        found = super()._formulas(totals)
        if self.tail:
            density = self.particles / math.prod(self.sides)
            tails = tail_corrections(self.pair_energy, density, self.dimension)
            found |= {
                k: found[k] + tail for k, tail in zip(("energy", "pressure"), tails, strict=True)
            }
        return found


class PairFluid(Fluid):
    """Each pair within the cut-off has the energy that a formula in its distance r gives.

    The formula may also use sigma, epsilon, cutoff and the `constants`. It is not shifted.

    Example:
        >>> soft = mol.PairFluid(particles=64, density=3, pair="12.5 * (1 - r)**2", cutoff=1)
        >>> lmc.run(soft, "hmc", steps=1000, seed=1).estimates["pressure"].mean > 3
        True
    """

    pair: StrictStr = Field(description="the energy of a pair: a formula in r")
    cutoff: Annotated[float, checked(positive)] = Field(description="the r from which it is zero")
    constants: Annotated[dict[str, Constant], checked(named_constants("r"))] = Field(
        {}, description="names for numbers and arrays, for use in the formula"
    )

    @property
    def pair_energy(self) -> PairFormula:
        names = {"sigma": self.sigma, "epsilon": self.epsilon, "cutoff": self.cutoff}
        try:
            return pair_formula(self.pair, tuple((names | self.constants).items()), self.cutoff)
        except InputError as error:
            raise InputError(f"pair: {error}") from None

    def check(self, *, gradient: bool) -> None:
        energies = self.pair_energy.energies / self.temperature
        falls = (
            energies[0] < energies[1] < energies[3]
            and energies[0] < 1.9 * energies[1] < -IMPASSABLE
        )
        if falls and energies.max() < IMPASSABLE:
            raise InputError(
                "The pair energy falls without end as r goes to 0, so the particles would "
                "collapse. Give it a repulsive core."
            )
        probing.check_start(self, self._starts().reshape(-1, self.space().dimension), gradient)

    def _closest(self) -> float:
        return 0.0
