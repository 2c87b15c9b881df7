"""Generalised Hamiltonian Monte Carlo (Horowitz, 1991; Neal, 2020)."""

import math
from dataclasses import replace
from typing import Annotated, Any, ClassVar

import numpy as np
from pydantic import Field

from latticemc.core.audit import Audit
from latticemc.core.checks import checked, is_number, positive
from latticemc.core.declaration import SamplerDeclaration
from latticemc.core.model import Model
from latticemc.core.sampler import Needs
from molecular.audits.divergences import DIVERGENCES, Divergences
from molecular.continuous_sampler import ContinuousSampler, LaneGroup, Stepping
from molecular.hamiltonian.mass import Mass, as_mass, check_fits
from molecular.hamiltonian.setup import Phase, Setup, kernels
from molecular.hamiltonian.tuning import FEWEST_STEPS, HmcTuning, Settings
from molecular.models.continuous import ContinuousModel, Space

MOST_LEAPFROG = 10**5  # so that a step ends soon enough for a run to be stopped


def _leapfrog(value: Any) -> float:
    if is_number(value) and 1 <= value <= MOST_LEAPFROG:
        return int(value) if value == int(value) else float(value)
    raise ValueError(f"must be a number from 1 to {MOST_LEAPFROG:,}")


def _persistence(value: Any) -> float:
    if is_number(value) and 0 <= value < 1:
        return float(value)
    raise ValueError("must be at least 0, and below 1")


class Hmc(ContinuousSampler):
    """Hamiltonian Monte Carlo that keeps part of its momentum: nonreversible, and exact at any dt.

    A step renews some of the momentum, follows one leapfrog trajectory, and accepts its end or
    turns the momentum round. The warm-up tunes the keys that are left out; the result's `tuned`
    has their values.

    Example:
        >>> narrow = mol.Potential(energy="(x**2 + (y / 0.01)**2) / 2")
        >>> result = lmc.run(narrow, "hmc", steps=5000, chains=8, seed=1)
        >>> round(result.estimates["energy"].mean, 1), list(result.tuned)
        (1.0, ['dt', 'leapfrog', 'mass', 'persistence'])
    """

    counters: ClassVar[tuple[str, ...]] = ("acceptance",)
    needs_gradient: ClassVar[bool] = True

    dt: Annotated[float | None, checked(positive, optional=True)] = Field(
        None, description="of a leapfrog step"
    )
    leapfrog: Annotated[float | None, checked(_leapfrog, optional=True)] = Field(
        None, description="the steps in a trajectory, on average"
    )
    persistence: Annotated[float | None, checked(_persistence, optional=True)] = Field(
        None, description="the share of the momentum that the next trajectory keeps"
    )
    mass: Annotated[Mass | None, checked(as_mass, optional=True)] = Field(
        None, description='a number, a list or a matrix; or "diagonal" or "dense", to be tuned'
    )

    @classmethod
    def declare(cls) -> SamplerDeclaration:
        return SamplerDeclaration()

    def check(self, model: Model) -> None:
        super().check(model)
        assert isinstance(model, ContinuousModel)
        check_fits(self.mass, model.space())

    def tuned_keys(self, model: Model) -> list[str]:
        assert isinstance(model, ContinuousModel)
        keys = [key for key in ("dt", "leapfrog", "persistence") if getattr(self, key) is None]
        is_open = isinstance(self.mass, str) or (self.mass is None and not model.space().diameter)
        return [*keys, "mass"] if is_open else keys

    def works_in_teams(self, model: ContinuousModel) -> bool:
        return True  # they share the length of each trajectory

    def needs(self, model: Model, chains: int) -> Needs:
        needs, d = super().needs(model, chains), 0
        if isinstance(model, ContinuousModel) and self.mass == "dense":
            d = model.space().dimension
        return replace(
            needs,
            seconds_per_step=(needs.seconds_per_step + 2e-10 * d * d) * (self.leapfrog or 5),
            bytes_per_chain=3 * needs.bytes_per_chain + 80 * d * d,
        )

    def audits(self, model: Model) -> list[Audit]:
        return [Divergences.of_step(self.dt), *model.audits()]

    def stepping(self, model: ContinuousModel, group: LaneGroup) -> Stepping:
        lanes, space = group.lanes, model.space()
        here, trial = Phase.at(group.x, model, group), Phase.at(lanes.vectors(), model, group)
        evaluate, gradient = model.routines(lanes, trial.x, trial.totals, trial.gradient)
        setup = Setup(group, space, here, evaluate, lanes.numbers(2), *group.generators())
        chance, divergences = lanes.numbers(), lanes.numbers(2)
        spare = None if self.dt else Phase.at(lanes.vectors(), model, group)
        stepper = kernels().Hmc(setup, trial, spare, gradient, chance, divergences)
        settings = self._first_settings(space)
        settings.apply(stepper, lanes)
        keys = self.tuned_keys(model)
        return replace(
            setup.stepping(model, stepper, trial, "momentum"),
            totals={DIVERGENCES: divergences},
            tuning=HmcTuning(keys, settings, self.mass, stepper, setup, chance) if keys else None,
        )

    def _first_settings(self, space: Space) -> Settings:
        mass = np.asarray(1.0 if isinstance(self.mass, str | None) else self.mass, float)
        length = 0.01 * space.diameter if space.diameter else 0.1
        return Settings(
            self.dt or float(f"{length / math.sqrt(space.temperature):.1g}"),
            self.leapfrog or FEWEST_STEPS,
            self.persistence or 0.0,
            mass if mass.ndim else np.full(space.dimension, mass),
        )
