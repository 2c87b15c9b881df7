"""What the models of particles share: a periodic box, and an energy for each pair."""

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from types import ModuleType
from typing import Annotated, Any, ClassVar, NamedTuple

import numpy as np
from pydantic import Field

from latticemc.arrays import Array, Floats
from latticemc.core import thermodynamics
from latticemc.core.checks import checked, is_number, positive, whole
from latticemc.core.declaration import Declaration, Observable, Weight
from latticemc.core.inputs import InputArray
from latticemc.core.model import Derived, Drawing, Sidecars
from latticemc.core.sampler import Needs
from latticemc.core.streams import Chains
from latticemc.errors import InputError
from latticemc.kernels import simd
from latticemc.storage.result_file import Form
from molecular.formula.graph import Node, variable
from molecular.formula.program import Program
from molecular.kernels._routine import Both, Routine
from molecular.kernels.lanes import BLOCK, Lanes, Spread
from molecular.models.checks import array_or_file, one_or_each
from molecular.models.continuous import ContinuousModel, Space
from molecular.particles import packing
from molecular.particles.pair_energies import PairEnergy
from molecular.particles.trajectories import H5mdFiles, frame_forms, wrapped

MOST_PARTICLES = 10**8
STRAIN = 50  # a pair that starts with this many times the usual energy would be flung apart
SYMBOLS = {"particles": "N", "density": r"\rho", "energy": "U/N", "pressure": "P"}
SYMBOLS |= {"specific_heat": "C/N", "xi": r"\xi"}


Box = float | tuple[float, ...]
box_sides = one_or_each(positive, "must be a positive number, or a list with one for each axis")


class Totals(NamedTuple):
    """The rows of interactions.h."""

    energy: Node
    stepwise: Node
    virial: Node
    bond_length: Node


def zero_or_positive(value: Any) -> float:
    if is_number(value) and 0 <= value <= 1e100:
        return float(value)
    raise ValueError("must be zero or a positive number")


_positions = array_or_file(
    "must be (particle, axis) positions, or such an array for each chain", 2, 3, fewest_columns=2
)


def _kernels() -> ModuleType:
    return simd.load("molecular.particles._forces")


class ParticleModel(ContinuousModel):
    """A subclass supplies `pair_energy`, and validates with `_check_box` and `_check_room`."""

    totals: ClassVar[int] = len(Totals._fields)
    bonds: ClassVar[tuple[tuple[int, int], ...]] = ()

    particles: Annotated[int, checked(whole(1, MOST_PARTICLES))] = Field(description="how many")
    box: Annotated[Box, checked(box_sides)] = Field(
        description="the side of the periodic box, or one for each axis"
    )
    dimension: Annotated[int, checked(whole(2, 3))] = Field(2, description="2 or 3")
    sigma: Annotated[float, checked(positive)] = Field(1.0, description="the particles' diameter")
    epsilon: Annotated[float, checked(zero_or_positive)] = Field(
        1.0, description="the strength of the pair energy"
    )
    temperature: Annotated[float, checked(positive)] = Field(1.0, description="T")
    start: Annotated[InputArray | None, checked(_positions, optional=True)] = Field(
        None, description="positions, inline or in a file such as XYZ or a result; or a lattice"
    )

    @classmethod
    def _as_fields(cls, values: dict[str, Any]) -> dict[str, Any]:
        sides = values.get("box")
        if isinstance(sides, list | tuple | np.ndarray) and np.shape(sides) == (3,):
            values = {"dimension": 3} | values
        return super()._as_fields(values)

    @property
    def sides(self) -> tuple[float, ...]:
        """Of the box, one for each axis."""
        return self.box if isinstance(self.box, tuple) else (self.box,) * self.dimension

    @property
    def pair_energy(self) -> PairEnergy:
        raise NotImplementedError

    def series(self) -> list[str]:
        return ["energy", "pressure"]

    def derived(self) -> dict[str, Derived]:
        heat = partial(
            thermodynamics.specific_heat, sites=self.particles, temperature=self.temperature
        )
        return {"specific_heat": heat}

    def declare(self) -> Declaration:
        return replace(
            super().declare(),
            weight=Weight("energy", self.particles),
            symbols=SYMBOLS,
            observables={
                "pressure": Observable(of_configuration=False),  # its ideal part holds T
                "specific_heat": thermodynamics.declared_specific_heat(self.particles),
            },
        )

    def space(self) -> Space:
        shape = self.particles, self.dimension
        return Space(shape, self.temperature, longest_move=self.sigma / 2, diameter=self.sigma)

    def inner_jump(self) -> str | None:
        distance = self.pair_energy.inner_jump()
        return f"r = {distance:.4g}" if distance else None

    def cutoff_jump(self) -> float:
        return self.pair_energy.jump

    def first_positions(self, chains: Chains) -> Floats:
        starts = self._starts()
        return starts[np.array(chains.numbers) % len(starts)]

    def routine(
        self, lanes: Lanes, x: Floats, energy: Floats | None, gradient: Floats | None
    ) -> Routine:
        forces = _kernels().OneChain if isinstance(lanes, Spread) else _kernels().AcrossChains
        return forces(self, self._bond(), lanes, x, energy, gradient)

    def routines(
        self, lanes: Lanes, x: Floats, energy: Floats, gradient: Floats
    ) -> tuple[Routine, Routine]:
        both = self.routine(lanes, x, energy, gradient)
        return both, _kernels().GradientOnly(both)

    def observer(self, lanes: Lanes, x: Floats, measurements: Floats) -> Routine:
        totals = lanes.numbers(self.totals)
        from_totals = self.observer_of_totals(lanes, totals, measurements)
        return Both(self.routine(lanes, x, totals, None), from_totals)

    def observer_of_totals(self, lanes: Lanes, totals: Floats, measurements: Floats) -> Routine:
        formulas = self._formulas(Totals(*map(variable, range(self.totals))))
        program = Program([formulas[name] for name in self.series()], self.totals)
        return program.routine(lanes, totals, measurements)

    def needs(self, chains: int) -> Needs:
        # The chains of a file, such as an earlier result, are dealt out in turn.
        if self.start and not self.start.file and len(self._starts()) not in (1, chains):
            raise InputError(f"start is for {len(self.start.values)} chains, not {chains}.")
        coordinates = self.particles * self.dimension
        group = BLOCK if self._fills_lanes_with_chains(chains) else 1
        density, reach = self.particles / math.prod(self.sides), self.pair_energy.reach
        pairs = min(self.particles, self.dimension * density * reach**self.dimension)
        return Needs(group, 6e-9 * coordinates * max(1, pairs / 6), (200 + 8 * pairs) * coordinates)

    def lane_groups(self, chains: int, total: int) -> list[Lanes]:
        if self._fills_lanes_with_chains(total):
            return self._groups_of(BLOCK, chains)
        return [Spread(1, self.particles * self.dimension)] * chains

    def trajectory(self) -> Mapping[str, Form]:
        return frame_forms(self)

    def frame(self, positions: Floats) -> Mapping[str, Array]:
        return wrapped(positions, np.array(self.sides))

    def companions(self) -> Sidecars:
        return H5mdFiles()

    def figures(self) -> dict[str, Drawing]:
        from molecular.particles import plots  # matplotlib is slow to import

        return plots.figures(self)

    def _fills_lanes_with_chains(self, chains: int) -> bool:
        return chains >= BLOCK and self.particles <= _kernels().MOST_PARTICLES_ACROSS

    def _bond(self) -> tuple[float, float, float] | None:
        return None

    def _formulas(self, totals: Totals) -> dict[str, Node]:
        """Return each series in terms of the totals."""
        ideal = self.particles * self.temperature
        pressure = (ideal + totals.virial / self.dimension) / math.prod(self.sides)
        return {"energy": totals.energy / self.particles, "pressure": pressure}

    def _starts(self) -> Floats:
        """Return (chain, particle, axis) positions: one set for all chains, or one for each."""
        if self.start is None:
            return self._on_a_lattice()[None]
        return self.start.values.reshape(-1, self.particles, self.dimension)

    def _grid(self) -> packing.Grid:
        return packing.best_grid(self.particles, self.sides, self._roomy_spacing())

    def _roomy_spacing(self) -> float:
        """Return the least spacing of a plain grid to start from, which melts at once."""
        return self.sigma

    def _on_a_lattice(self) -> Floats:
        return self._grid().sites(self.particles)

    def _check_box(self) -> None:
        if len(self.sides) != self.dimension:
            raise ValueError(f"has dimension {self.dimension}, and {len(self.sides)} sides in box.")
        if len(set(self.sides)) == 1:
            self._fill_in(box=self.sides[0])

    def _check_room(self) -> None:
        if self.start and self.start.file and not self.start.values[..., self.dimension :].any():
            in_plane = self.start.values[..., : self.dimension]  # XYZ and H5MD always have a z
            self._fill_in(start=InputArray(np.ascontiguousarray(in_plane), self.start.file))
        box, cutoff = (
            " × ".join(f"{side:.4g}" for side in np.ravel(self.box)),
            self.pair_energy.reach,
        )
        if min(self.sides) < 2 * cutoff:
            raise ValueError(
                f"has a box of {box}, less than twice the cut-off of {cutoff:.4g}, "
                "so a particle would feel two images of another. Enlarge it."
            )
        if self.start is None:
            if (spacing := self._grid().spacing) < self._closest():
                raise ValueError(
                    f"is too dense: {self.particles:,} particles in a box of {box} would "
                    f"start {spacing:.2g} apart. Enlarge the box."
                )
        elif self.start.values.shape[-2:] != self.space().shape:
            raise ValueError(
                f"needs a start of the shape {self.space().shape}, not {self.start.values.shape}."
            )
        else:
            for positions in self._starts():
                self._check_start(positions)

    def _check_start(self, positions: Floats) -> None:
        if pair := packing.pair_within(
            positions, np.array(self.sides), self._closest(), bool(self.bonds)
        ):
            apart = self._distance(positions, *pair)
            raise ValueError(
                f"starts particles {pair[0]} and {pair[1]} only {apart:.2g} apart. "
                f"Keep them at least {self._closest():.2g} apart, or leave out start."
            )

    def _distance(self, positions: Floats, i: int, j: int) -> float:
        return float(
            np.linalg.norm(packing.separations(positions[i], positions[j], np.array(self.sides)))
        )

    def _closest(self) -> float:
        """Return the distance below which a start is an overlap."""
        if not self.epsilon:
            return 0.0
        excess = STRAIN * max(1, self.temperature / self.epsilon)
        return self.sigma * ((1 + math.sqrt(excess)) / 2) ** (-1 / 6)


class WcaParticles(ParticleModel):
    """Each pair within r₀ = 2^(1/6) σ has the energy 4ε[(σ/r)¹² − (σ/r)⁶] + ε."""

    @property
    def cutoff(self) -> float:
        return 2 ** (1 / 6) * self.sigma

    @property
    def pair_energy(self) -> PairEnergy:
        return PairEnergy(self.cutoff, self.sigma, self.epsilon)

    def _roomy_spacing(self) -> float:
        return self.cutoff
