"""The random walk, and the skipping and hybrid slice samplers (Moriarty, Vogrinc and Zocca)."""

from collections.abc import Callable
from typing import Annotated, Any, ClassVar, Self

import numpy as np
from pydantic import Field, model_validator

from latticemc.analysis.resampling import jackknife
from latticemc.arrays import Floats
from latticemc.core.checks import checked, positive, whole
from latticemc.core.declaration import SamplerDeclaration, StepSize
from latticemc.core.inputs import InputArray
from latticemc.core.model import Derived, Model
from latticemc.core.parameters import unused
from latticemc.core.tuning import StepSearch
from latticemc.errors import InputError
from molecular.continuous_sampler import ContinuousSampler, LaneGroup, Stepping
from molecular.kernels._routine import Both, Copy
from molecular.models.checks import array_or_file, is_positive_definite, one_or_each
from molecular.models.continuous import ContinuousModel
from molecular.models.functions import Function
from molecular.skipping._skips import Skips
from molecular.tuning import StepTuning

BEST_ACCEPTANCE = 0.3  # between the optimum in one dimension and that in many
FIRST_SD = 0.1  # where tuning sets out
MOST_SKIPS = 10**6  # so that a step ends soon enough for a run to be stopped

Halting = int | Callable[[Floats, int], int]


def _covariance(value: Any) -> InputArray:
    demand = "must be a symmetric, positive definite matrix"
    found = array_or_file(demand, 2)(value)
    if not is_positive_definite(found.values):
        raise ValueError(demand)
    return found


def _halting(value: Any) -> int | Function:
    return Function.of(value) or whole(1, MOST_SKIPS)(value)


class RandomWalk(ContinuousSampler):
    """Metropolis with a Gaussian proposal, or one that is uniform in a ball.

    With none of its keys, the warm-up tunes `sd`.

    Example:
        >>> gaussian = mol.Potential(energy="(x**2 + y**2) / 2")
        >>> result = lmc.run(gaussian, "random-walk", steps=10_000, chains=16, seed=1)
        >>> round(result.estimates["energy"].mean, 1)
        1.0
    """

    counters: ClassVar[tuple[str, ...]] = ("acceptance",)
    evaluations: ClassVar[int] = 4  # its scalar draws cost as much as a few formulas
    within_slice: ClassVar[bool] = False
    tunes_itself: ClassVar[bool] = True

    sd: Annotated[
        float | tuple[float, ...] | None,
        checked(one_or_each(positive, "must be a positive number or a list"), optional=True),
    ] = Field(None, description="of a Gaussian proposal: one number, or one for each coordinate")
    covariance: Annotated[InputArray | None, checked(_covariance, optional=True)] = Field(
        None, description="of a Gaussian proposal, in place of sd"
    )
    radius: Annotated[float | None, checked(positive, optional=True)] = Field(
        None, description="of a ball in which the proposal is uniform, in place of sd"
    )

    @model_validator(mode="after")
    def _has_one_proposal(self) -> Self:
        given = sum(value is not None for value in (self.sd, self.covariance, self.radius))
        if given > 1 or not (given or self.tunes_itself):
            raise ValueError("needs exactly one of sd, covariance and radius.")
        return self

    @classmethod
    def declare(cls) -> SamplerDeclaration:
        return SamplerDeclaration(step_size=StepSize("sd", "acceptance", BEST_ACCEPTANCE))

    def tuned_keys(self, model: Model) -> list[str]:
        return ["sd"] if (self.sd, self.covariance, self.radius) == (None,) * 3 else []

    def check(self, model: Model) -> None:
        super().check(model)
        assert isinstance(model, ContinuousModel)
        self._scale(model.space().dimension)

    def stepping(self, model: ContinuousModel, group: LaneGroup) -> Stepping:
        lanes = group.lanes
        words = np.zeros((lanes.chains, 4), np.uint64)
        energy, trial, trial_energy = lanes.numbers(), lanes.vectors(), lanes.numbers()
        evaluate = model.routine(lanes, trial, trial_energy, None)

        stepper = Skips(
            group,
            model.space(),
            words,
            energy,
            trial,
            trial_energy,
            evaluate,
            self._scale(lanes.dimension),
            in_ball=self.radius is not None,
            within_slice=self.within_slice,
            halting=self._halting_index(),
        )
        stepper.refresh = Both(Both(Copy(trial, group.x), evaluate), Copy(energy, trial_energy))
        if not self.tuned_keys(model):
            return Stepping(stepper, words)
        search = StepSearch(FIRST_SD, BEST_ACCEPTANCE, model.space().widest)
        return Stepping(
            stepper, words, tuning=StepTuning("sd", search, stepper, lanes, group.counters[0])
        )

    def _halting_index(self) -> Halting:
        return 1

    def _scale(self, dimension: int) -> Floats:
        """Return the Cholesky factor of the proposal, or only its diagonal if that is all."""
        if self.covariance is None:
            key, scale = "sd", np.array(self.sd or self.radius or FIRST_SD)
        else:
            key, scale = "covariance", np.linalg.cholesky(self.covariance.values)
            scale = scale if np.tril(scale, -1).any() else scale.diagonal()
        if scale.ndim and len(scale) != dimension:
            raise InputError(
                f"{key} is for {len(scale)} coordinates, and the model has {dimension}."
            )
        return np.ascontiguousarray(scale) if scale.ndim else np.full(dimension, scale)


class Skipping(RandomWalk):
    """A random walk whose proposal, if it falls outside the support, skips on in its direction.

    From Python, `halting` may be a function of the direction (a unit vector) and a NumPy generator.
    The method needs the same law for opposite directions, so it is only ever shown the one of the
    two whose first coordinate is positive.

    Example:
        >>> halves = mol.Potential(energy="x**2 / 2", support="abs(x) > 2", start=3)
        >>> result = lmc.run(halves, mol.Skipping(sd=0.3), steps=1000, seed=1)
        >>> bool(result.series["x1"].min() < 0)
        True
    """

    counters: ClassVar[tuple[str, ...]] = ("acceptance", "skipped")
    tunes_itself: ClassVar[bool] = False  # its best step depends on the gaps, not on the acceptance

    halting: Annotated[int | Function, checked(_halting)] = Field(
        25, description="the most points that one step tries"
    )

    def check(self, model: Model) -> None:
        super().check(model)
        if isinstance(self.halting, Function):
            self.halting.check_present()

    def estimates(self, model: Model) -> dict[str, Derived]:
        *_, accepted, skipped = self.series(model)
        found = super().estimates(model)
        found[unused("skip_share", found)] = lambda recorded: jackknife(
            np.divide, recorded[skipped], recorded[accepted], vectorized=True
        )
        return found

    def _halting_index(self) -> Halting:
        if isinstance(self.halting, int):
            return self.halting
        function = self.halting

        def index(direction: Floats, seed: int) -> int:
            unit = direction / np.copysign(np.linalg.norm(direction), direction[0])
            found = function.code(unit, np.random.default_rng(seed))
            try:
                return whole(1, MOST_SKIPS)(found)
            except ValueError as demand:
                raise InputError(
                    f'What "{function.name}" returns {demand}, not {found!r}.'
                ) from None

        return index


class Slice(Skipping):
    """Hybrid slice sampling: a level under the density, then a skipping step within that slice.

    Example:
        >>> gaussian = mol.Potential(energy="(x**2 + y**2) / 2")
        >>> result = lmc.run(gaussian, mol.Slice(sd=1.0), steps=10_000, chains=16, seed=1)
        >>> round(result.estimates["energy"].mean, 1)
        1.0
    """

    within_slice: ClassVar[bool] = True
