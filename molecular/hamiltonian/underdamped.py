"""Inertial Langevin dynamics, by the BAOAB splitting (Leimkuhler and Matthews, 2013)."""

import math
from collections.abc import Mapping
from typing import Annotated, ClassVar

import numpy as np
from pydantic import Field

from latticemc.core.audit import Audit, Probing
from latticemc.core.checks import checked, positive
from latticemc.core.declaration import SamplerDeclaration
from latticemc.core.model import Model
from latticemc.core.streams import unsaved_generator
from latticemc.storage.result_file import Form
from molecular.audits.cutoff import UnseenJump
from molecular.audits.points import Landscape, typical_points
from molecular.audits.step_bias import StepBias
from molecular.continuous_sampler import ContinuousSampler, LaneGroup, Stepping
from molecular.hamiltonian.setup import Phase, Setup, kernels
from molecular.models.continuous import ContinuousModel

VELOCITY = "velocity"
LOST_IN_ROUNDING = 1e12
"""A move this many times longer than a thermal one is a blow-up, whatever the model."""


class Underdamped(ContinuousSampler):
    """dX = v dt, dv = −(∇V + friction v) dt + √(2 friction T) dW, with unit masses.

    It takes one gradient for a step, and has a bias of order dt², which is zero for the positions
    in a Gaussian. Trajectories of particles have the velocities too.

    Example:
        >>> gaussian = mol.Potential(energy="(x**2 + y**2) / 2")
        >>> result = lmc.run(gaussian, mol.Underdamped(dt=0.5), steps=10_000, chains=16, seed=1)
        >>> round(result.estimates["energy"].mean, 1)
        1.0
    """

    needs_gradient: ClassVar[bool] = True

    dt: Annotated[float, checked(positive)] = Field(description="the time step")
    friction: Annotated[float, checked(positive)] = Field(
        1.0, description="the rate at which velocities are forgotten: 1/damp in LAMMPS"
    )

    @classmethod
    def declare(cls) -> SamplerDeclaration:
        return SamplerDeclaration()

    def time_per_step(self) -> float:
        return self.dt

    def check(self, model: Model) -> None:
        super().check(model)
        assert isinstance(model, ContinuousModel)
        self.check_sees_energy(model)

    def cautions(self, model: Model) -> list[str]:
        assert isinstance(model, ContinuousModel)
        return [audit.sentence for audit in UnseenJump.of(self.kind, model)]

    def audits(self, model: Model) -> list[Audit]:
        assert isinstance(model, ContinuousModel)
        bias = StepBias(self.kind, self.dt, 2, self._heating, exact="hmc")
        return [*model.audits(), bias, *UnseenJump.of(self.kind, model)]

    def failure(self, chain: str, when: str, measured: str) -> str:
        return f'{chain} blew up {when} ({measured}). Lower dt (now {self.dt:g}), or use "hmc".'

    def stepping(self, model: ContinuousModel, group: LaneGroup) -> Stepping:
        lanes, space, here = group.lanes, model.space(), Phase.at(group.x, model, group)
        totals = here.totals if model.totals > 1 else None  # cheaper than an observer of its own
        evaluate = model.routine(lanes, here.x, totals, here.gradient)
        setup = Setup(group, space, here, evaluate, lanes.numbers(), *group.generators())
        longest = min(space.longest_move, LOST_IN_ROUNDING * math.sqrt(space.temperature) * self.dt)
        stepper = kernels().Underdamped(setup, longest, self.dt, math.exp(-self.friction * self.dt))
        return setup.stepping(model, stepper, here, VELOCITY)

    def _trajectory(self, model: Model) -> Mapping[str, Form] | None:
        forms = model.trajectory()
        return forms and {**forms, VELOCITY: forms["position"]}

    def _heating(self, probing: Probing) -> tuple[float, float]:
        """The density is off by terms of the size of dt² ΔV / 12, which cancel in a Gaussian.

        Elsewhere they cancel in part. A quarter is left of them in the width of a quartic well,
        and less in the energies of wells and fluids.
        """
        model = probing.model
        assert isinstance(model, ContinuousModel)
        landscape, space = Landscape(model, min(64, 8 * len(probing.chains))), model.space()
        points = typical_points(probing, 3)
        signs = unsaved_generator(probing.chains, 0).choice([-1.0, 1.0], space.dimension)
        move = self.dt * math.sqrt(space.temperature) * signs
        bending = landscape.gradients(points + move / 2) - landscape.gradients(points - move / 2)
        distortion = np.nanstd(bending @ move) / (48 * space.temperature)
        fluctuation = landscape.energies(points).std() / space.temperature
        return float(distortion / fluctuation) if fluctuation else 0.0, math.inf
