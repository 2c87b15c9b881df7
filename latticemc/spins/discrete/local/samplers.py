"""The six local rules as samplers. A step is a sweep over all sites, in a fixed order."""

from functools import partial
from typing import Annotated, ClassVar

from pydantic import Field

from latticemc.core.checks import checked, positive, whole
from latticemc.core.fusion import Outline, Runner
from latticemc.core.model import Model
from latticemc.core.sampler import Needs
from latticemc.errors import InputError
from latticemc.spins.discrete.lanes.plan import Stage
from latticemc.spins.discrete.lanes.simulation import in_lanes
from latticemc.spins.discrete.local import dense, rules
from latticemc.spins.discrete.local.kernels import choose
from latticemc.spins.discrete.long_range import kernels as long_range
from latticemc.spins.discrete.long_range.model import LongRangeIsing
from latticemc.spins.discrete.models import DiscreteModel
from latticemc.spins.discrete.sampler import UpdateSampler
from latticemc.spins.discrete.simulation import Placement
from latticemc.spins.simulation import KernelMaker


class LocalSampler(UpdateSampler):
    rule: ClassVar[rules.Rule]
    symmetric: ClassVar[bool] = True
    """Whether shifting all states round the ring shifts the rule's matrix with them."""
    accepts: ClassVar[bool] = False
    """Whether the rule proposes a state, and then accepts or rejects it."""

    def kernel(self, model: DiscreteModel, chains: int) -> tuple[Placement, KernelMaker]:
        if isinstance(model, LongRangeIsing):
            return long_range.local(model.hamiltonian(), self._two_state_period(), model.start)
        if dense.serves(model):
            return dense.local(model.hamiltonian(), self._two_state_period(), self.accepts)
        period = self._period(model.states)
        choice = choose(model.hamiltonian(), type(self).rule, self.symmetric, chains)
        return choice.layout(), partial(choice.make, type(self).rule, period, self.accepts)

    def own_series(self, model: DiscreteModel) -> tuple[str, ...]:
        return ("acceptance",) if self.accepts else ()

    def kernel_needs(self, model: DiscreteModel, chains: int) -> Needs:
        if isinstance(model, LongRangeIsing):
            return long_range.local_needs(model.hamiltonian(), model.start)
        if dense.serves(model):
            return dense.needs(model.sites)
        return choose(model.hamiltonian(), type(self).rule, self.symmetric, chains).needs()

    def _period(self, q: int) -> int:
        return 0

    def _lane_stage(self) -> Stage | None:
        if type(self) not in SIX_RULES:  # a subclass may do anything
            return None
        return Stage(period=self._two_state_period(), counts=self.accepts)

    def _two_state_period(self) -> int:
        """With two states, every rule but heat bath is Metropolis."""
        return 1 if type(self).rule is rules.heat_bath else self._period(2)

    def _fused(self, model: Model, outline: Outline, chains: int) -> Runner | None:
        return in_lanes(model, outline, chains)


class HeatBath(LocalSampler):
    """Draws each spin by its weight, whatever its current state: the Gibbs sampler.

    Example:
        >>> model = lmc.Potts(size=8, q=3, temperature=2)
        >>> result = lmc.run(model, lmc.HeatBath(), steps=1000, seed=1)
        >>> round(result.estimates["energy"].mean, 1)
        -0.9
    """

    rule = rules.heat_bath
    move = "heat-bath"


class RefreshedSampler(LocalSampler):
    """A rule that avoids staying put, whose sweeps can therefore fall into cycles.

    A rare heat-bath sweep can reach every configuration, and so makes the chain ergodic.
    """

    reaches_all_others: ClassVar[bool] = True
    """Then, with three states or more, two sweeps reach every configuration unaided."""

    heat_bath_every: Annotated[int, checked(whole(0))] = Field(
        32, description="where the rule may not be ergodic, one sweep in this many is by heat bath"
    )

    def own_cautions(self, model: DiscreteModel) -> list[str]:
        sentence = (
            f"With heat_bath_every = 0, {self.kind} may not be ergodic on this model, and its "
            "averages may be wrong."
        )
        return [sentence] if not self.heat_bath_every and self._may_cycle(model.states) else []

    def _may_cycle(self, q: int) -> bool:
        return q == 2 or not self.reaches_all_others

    def _period(self, q: int) -> int:
        return self.heat_bath_every if self._may_cycle(q) else 0


class Metropolis(RefreshedSampler):
    """Proposes another state uniformly, or a nearby direction, and accepts by the weights' ratio.

    Example:
        >>> model = lmc.Potts(size=8, q=3, temperature=2)
        >>> result = lmc.run(model, lmc.Metropolis(heat_bath_every=8), steps=1000, seed=1)
        >>> round(result.estimates["energy"].mean, 1)
        -0.9
    """

    rule = rules.metropolis
    accepts = True
    move = "metropolis"

    width: Annotated[float | None, checked(positive, optional=True)] = Field(
        None, description="for vector spins, the largest turn in radians; by default it is tuned"
    )

    def check_model(self, model: DiscreteModel) -> None:
        super().check_model(model)
        if self.width:
            raise InputError(
                f'width is for vector spins, and "{model.kind}" has states. Remove it.'
            )


class MetropolizedGibbs(RefreshedSampler):
    """Proposes another state by its weight, and corrects by Metropolis.

    Example:
        >>> model = lmc.Potts(size=8, q=3, temperature=2)
        >>> result = lmc.run(model, lmc.MetropolizedGibbs(), steps=1000, seed=1)
        >>> round(result.estimates["energy"].mean, 1)
        -0.9
    """

    rule = rules.metropolized_gibbs
    accepts = True


class IteratedMetropolizedGibbs(RefreshedSampler):
    """The reversible rule under which only the heaviest state ever stays.

    Example:
        >>> model = lmc.Potts(size=8, q=3, temperature=2)
        >>> result = lmc.run(model, lmc.IteratedMetropolizedGibbs(), steps=1000, seed=1)
        >>> round(result.estimates["energy"].mean, 1)
        -0.9
    """

    rule = rules.iterated_metropolized_gibbs


class OptimalAverage(RefreshedSampler):
    """The rule with the least variance for a single spin, averaged over all observables.

    Example:
        >>> model = lmc.Potts(size=8, q=3, temperature=2)
        >>> result = lmc.run(model, lmc.OptimalAverage(), steps=1000, seed=1)
        >>> round(result.estimates["energy"].mean, 1)
        -0.9
    """

    rule = rules.optimal_average
    symmetric = False  # equal weights are ordered by the states' numbers
    reaches_all_others = False


class SuwaTodo(RefreshedSampler):
    """The nonreversible rule with the least rejection (Suwa and Todo, 2010).

    Example:
        >>> model = lmc.Potts(size=8, q=3, temperature=2)
        >>> result = lmc.run(model, lmc.SuwaTodo(), steps=1000, seed=1)
        >>> round(result.estimates["energy"].mean, 1)
        -0.9
    """

    rule = rules.suwa_todo
    reaches_all_others = False


SIX_RULES: tuple[type[LocalSampler], ...] = (
    Metropolis,
    HeatBath,
    MetropolizedGibbs,
    IteratedMetropolizedGibbs,
    OptimalAverage,
    SuwaTodo,
)
