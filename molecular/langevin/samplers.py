"""Integrators for dX = −(I + αJ)∇V dt + √(2T) dW (Duncan, Lelièvre and Pavliotis, 2016)."""

import math
from dataclasses import dataclass, replace
from functools import partial, reduce
from types import ModuleType
from typing import Annotated, ClassVar, NamedTuple

from pydantic import Field

from latticemc.arrays import Array, Floats
from latticemc.core.audit import Audit
from latticemc.core.checks import checked, positive
from latticemc.core.declaration import SamplerDeclaration, StepSize
from latticemc.core.model import Model
from latticemc.core.tuning import StepSearch
from latticemc.kernels import simd
from molecular.audits.cutoff import UnseenJump
from molecular.audits.divergences import DIVERGENCES, Divergences
from molecular.audits.step_bias import StepBias
from molecular.continuous_sampler import ContinuousSampler, LaneGroup, Stepping
from molecular.kernels._routine import Both, Copy, Routine
from molecular.kernels._stepper import Stepper
from molecular.langevin import heating
from molecular.langevin.drift import Drift
from molecular.models.continuous import ContinuousModel, Space
from molecular.tuning import StepTuning

BEST_ACCEPTANCE = 0.57  # Roberts and Rosenthal (1998)
FIRST_DT = 0.01  # where tuning sets out
LONGEST_NOISE = 0.09  # in diameters. With more, particles in contact can hardly part, or get there
LOST_IN_ROUNDING = 1e12
"""A move this many times longer than the noise is a blow-up, whatever the model."""


class Evaluation(NamedTuple):
    x: Floats
    energy: Floats
    gradient: Floats
    flow: Floats


@dataclass(frozen=True)
class Setup:
    """What an integrator's kernel is made from."""

    group: LaneGroup
    space: Space
    here: Evaluation
    trial: Evaluation
    evaluate: Routine
    """Completes the trial point from its position."""
    dt: float
    draws_per_step: int
    words: Array
    """(8, lane): the generators of the noise and of the Metropolis test."""
    words_by_chain: Array
    divergences: Floats
    """(2, lane): how many proposals diverged, and the sum of V where they set out."""

    @property
    def longest_move(self) -> float:
        noise = math.sqrt(2 * self.space.temperature * self.dt)
        return min(self.space.longest_move, LOST_IN_ROUNDING * noise)

    def stepping(self, stepper: Stepper) -> Stepping:
        copies = map(Copy, self.here, self.trial)
        stepper.refresh = reduce(Both, [Copy(self.trial.x, self.here.x), self.evaluate, *copies])
        totals = {DIVERGENCES: self.divergences} if len(self.group.counters) else {}
        return Stepping(stepper, self.words_by_chain, totals)


class _TimeStep(ContinuousSampler):
    dt: Annotated[float, checked(positive)] = Field(description="the time step")


class Langevin(Drift, _TimeStep):
    needs_gradient: ClassVar[bool] = True

    @classmethod
    def declare(cls) -> SamplerDeclaration:
        acceptance = next(iter(cls.counters), None)
        return SamplerDeclaration(step_size=StepSize("dt", acceptance, BEST_ACCEPTANCE))

    def time_per_step(self) -> float:
        return self.dt or 1.0

    def check(self, model: Model) -> None:
        super().check(model)
        assert isinstance(model, ContinuousModel)
        self.check_drift(model)
        if not self._is_exact():
            self.check_sees_energy(model)

    def cautions(self, model: Model) -> list[str]:
        return [audit.sentence for audit in self._unseen_jumps(model)]

    def failure(self, chain: str, when: str, measured: str) -> str:
        if self._is_exact():
            return super().failure(chain, when, measured)
        steadier = "splitting" if self.alpha and self.kind != "splitting" else "mala"
        return (
            f"{chain} blew up {when} ({measured}). Lower dt (now {self.dt:g})"
            f'{" or alpha" if self.alpha else ""}, or use "{steadier}".'
        )

    def audits(self, model: Model) -> list[Audit]:
        found = model.audits()
        if self.counters:
            found = [Divergences.of_step(self.dt), *found]
        return (
            found if self._is_exact() else [*found, self._step_bias(), *self._unseen_jumps(model)]
        )

    def _unseen_jumps(self, model: Model) -> list[UnseenJump]:
        assert isinstance(model, ContinuousModel)
        return [] if self._is_exact() else UnseenJump.of(self.kind, model)

    def _is_exact(self) -> bool:
        raise NotImplementedError

    def _step_bias(self) -> StepBias:
        raise NotImplementedError

    def _setup(
        self,
        group: LaneGroup,
        space: Space,
        trial: Evaluation,
        evaluate: Routine,
        flow: Floats,
        draws: int,
    ) -> Setup:
        lanes = group.lanes
        is_shared = trial.x is group.x
        here = trial if is_shared else Evaluation(group.x, lanes.numbers(), lanes.vectors(), flow)
        dt = self.dt or FIRST_DT
        return Setup(
            group, space, here, trial, evaluate, dt, draws, *group.generators(), lanes.numbers(2)
        )

    def _with_flow(
        self, model: ContinuousModel, group: LaneGroup, at: Evaluation, first: Routine
    ) -> Routine:
        flow = self.flow_routine(model, group.lanes, at.x, at.gradient, at.flow)
        return Both(first, flow) if flow else first


class EulerMaruyama(Langevin):
    """The plain step: one gradient, and a bias of order dt.

    Example:
        >>> gaussian = mol.Potential(energy="(x**2 + y**2) / 2")
        >>> result = lmc.run(gaussian, mol.EulerMaruyama(dt=0.02), steps=10_000, chains=16, seed=1)
        >>> round(result.estimates["energy"].mean, 1)
        1.0
    """

    def stepping(self, model: ContinuousModel, group: LaneGroup) -> Stepping:
        at = _evaluation(group, group.x)
        gradient = model.routine(group.lanes, at.x, None, at.gradient)
        evaluate = self._with_flow(model, group, at, gradient)
        setup = self._setup(group, model.space(), at, evaluate, at.flow, draws=1)
        return setup.stepping(_kernels().EulerMaruyama(setup))

    def _is_exact(self) -> bool:
        return False

    def _step_bias(self) -> StepBias:
        return StepBias(self.kind, self.dt, 1, partial(heating.of_euler_step, self, self.dt))


class Mala(Langevin):
    """The Euler–Maruyama step as a Metropolis proposal: exact at any dt, and reversible.

    Example:
        >>> gaussian = mol.Potential(energy="(x**2 + y**2) / 2")
        >>> result = lmc.run(gaussian, "mala", steps=10_000, chains=16, seed=1)
        >>> round(result.estimates["energy"].mean, 1)
        1.0
    """

    counters: ClassVar[tuple[str, ...]] = ("acceptance",)

    dt: Annotated[float | None, checked(positive, optional=True)] = Field(
        None, description="the time step; by default it is tuned in the warm-up"
    )  # type: ignore[assignment]

    def tuned_keys(self, model: Model) -> list[str]:
        return [] if self.dt else ["dt"]

    def stepping(self, model: ContinuousModel, group: LaneGroup) -> Stepping:
        lanes = group.lanes
        trial = _evaluation(group, lanes.vectors())
        both = model.routine(lanes, trial.x, trial.energy, trial.gradient)
        evaluate = self._with_flow(model, group, trial, both)
        flow = lanes.vectors() if self.alpha else trial.flow  # shared zeros need no copying
        setup = self._setup(group, model.space(), trial, evaluate, flow, draws=1)
        stepping = setup.stepping(_kernels().Mala(setup))
        if self.dt:
            return stepping
        space = setup.space
        length = LONGEST_NOISE * space.diameter if space.diameter else space.widest
        search = StepSearch(setup.dt, BEST_ACCEPTANCE, length**2 / (2 * space.temperature))
        tuning = StepTuning("dt", search, stepping.stepper, lanes, group.counters[0])
        return replace(stepping, tuning=tuning)

    def _is_exact(self) -> bool:
        return True


class Splitting(Langevin):
    """MALA over dt/2, the nonreversible flow over dt by Runge–Kutta, and MALA over dt/2 again.

    Example:
        >>> gaussian = mol.Potential(energy="(x**2 + y**2) / 2")
        >>> result = lmc.run(gaussian, mol.Splitting(dt=0.1, alpha=2), steps=100_000, seed=1)
        >>> round(result.estimates["energy"].mean, 1)
        1.0
    """

    counters: ClassVar[tuple[str, ...]] = ("acceptance",)
    evaluations: ClassVar[int] = 6

    def stepping(self, model: ContinuousModel, group: LaneGroup) -> Stepping:
        lanes = group.lanes
        trial, velocity = _evaluation(group, lanes.vectors()), lanes.vectors()
        both = model.routine(lanes, trial.x, trial.energy, trial.gradient)
        flow = self.flow_routine(model, lanes, trial.x, trial.gradient, velocity)
        rotates = flow and self.flow is None
        gradient = model.routine(lanes, trial.x, None, trial.gradient) if rotates else Routine()
        setup = self._setup(group, model.space(), trial, both, trial.flow, draws=2)
        return setup.stepping(_kernels().Splitting(setup, velocity, gradient, flow))

    def _is_exact(self) -> bool:
        return not self.alpha

    def _step_bias(self) -> StepBias:
        return StepBias(self.kind, self.dt, 4, partial(heating.of_runge_kutta_step, self, self.dt))


def _evaluation(group: LaneGroup, x: Floats) -> Evaluation:
    return Evaluation(x, group.lanes.numbers(), group.lanes.vectors(), group.lanes.vectors())


def _kernels() -> ModuleType:
    return simd.load("molecular.langevin._integrators")
