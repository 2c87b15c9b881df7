"""What the samplers share that move one point per chain through a continuous model."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import ClassVar

import numpy as np

from latticemc.analysis.diagnostics import Cause
from latticemc.analysis.estimates import Estimate, estimate
from latticemc.arrays import Array, Floats, join_chains, spans
from latticemc.core.model import Derived, Model, Recorded
from latticemc.core.parameters import unused
from latticemc.core.sampler import Needs, Sampler
from latticemc.core.simulation import Simulation
from latticemc.core.streams import Chains
from latticemc.errors import InputError, SimulationError
from latticemc.kernels.compiled import CompiledSimulation
from molecular.kernels._routine import Routine
from molecular.kernels._stepper import Stepper, Steppers
from molecular.kernels.lanes import Lanes
from molecular.models.continuous import POSITION, ContinuousModel
from molecular.tuning import StepTuning


@dataclass(frozen=True)
class LaneGroup:
    """The arrays that hold the state of some chains, and receive their measurements."""

    lanes: Lanes
    x: Floats
    measurements: Floats
    counters: Floats
    """In memory, these rows follow the measurements."""
    observer: Routine
    chains_in_all: int

    def generators(self) -> tuple[Array, Array]:
        """Return (8, lane) words for two generators in each lane, and their view by chain."""
        words = self.lanes.numbers(8).view(np.uint64)
        return words, words[None] if self.lanes.stride == 1 else words.T


@dataclass(frozen=True)
class Stepping:
    stepper: Stepper
    random: Array
    """A view of the generators' words, with the chain as its first axis."""
    totals: Mapping[str, Floats] = field(default_factory=dict)
    """(count, lane) sums over all steps since the warm-up, which only the state keeps."""
    vectors: Mapping[str, Floats] = field(default_factory=dict)
    """What a step hands on to the next besides the position, such as a momentum."""
    numbers: Mapping[str, Floats] = field(default_factory=dict)
    """Likewise, as (count, lane) values."""
    tuning: StepTuning | None = None


class ContinuousSampler(Sampler):
    """A subclass supplies the stepper, and says why a chain may fail."""

    counters: ClassVar[tuple[str, ...]] = ()
    """What the kernel counts. Each is recorded per step, over the steps since the last sample."""
    needs_gradient: ClassVar[bool] = False
    evaluations: ClassVar[int] = 1
    """Of the model, in a step."""

    def stepping(self, model: ContinuousModel, group: LaneGroup) -> Stepping:
        raise NotImplementedError

    def works_in_teams(self, model: ContinuousModel) -> bool:
        """Tell whether the chains of a group depend on each other, so that groups must be fixed."""
        return bool(self.tuned_keys(model))

    def lane_groups(self, model: ContinuousModel, chains: Chains) -> list[Lanes]:
        size = model.team(chains.total) if self.works_in_teams(model) else len(chains)
        teams = (span.stop - span.start for span in spans(len(chains), size))
        return [lanes for team in teams for lanes in model.lane_groups(team, chains.total)]

    def check_sees_energy(self, model: ContinuousModel) -> None:
        """Refuse what a sampler with no Metropolis test would get wrong at any dt."""
        if model.space().has_boundary:
            raise InputError(f'"{self.kind}" would step out of the support. Use "mala".')
        if place := model.inner_jump():
            raise InputError(
                f'The energy jumps at {place}, and "{self.kind}" would not notice, however small '
                'dt is. Use "mala".'
            )

    def failure(self, chain: str, when: str, measured: str) -> str:
        """Say what went wrong where the kernel names a culprit, and how to avoid it."""
        return (
            f"{chain} proposed a point {when} where the energy"
            f"{' or its gradient' * self.needs_gradient} is not a number. "
            "Correct the energy, or exclude that region with support."
        )

    def check(self, model: Model) -> None:
        if not isinstance(model, ContinuousModel):
            raise InputError(f'"{self.kind}" samples models in the continuum, not "{model.kind}".')
        model.check(gradient=self.needs_gradient)

    def needs(self, model: Model, chains: int) -> Needs:
        assert isinstance(model, ContinuousModel)
        needs = model.needs(chains)
        group = model.team(chains) if self.works_in_teams(model) else needs.group
        return Needs(
            group,
            needs.seconds_per_step * self.evaluations,
            needs.bytes_per_chain,
            needs.shared_bytes,
        )

    def series(self, model: Model) -> list[str]:
        names = model.series()
        return [*names, *(unused(counter, names) for counter in self.counters)]

    def estimates(self, model: Model) -> dict[str, Derived]:
        found = super().estimates(model)
        if self.tuned_keys(model):
            counters = self.series(model)[len(model.series()) :]
            found |= {name: partial(_mean_over_teams, name) for name in counters}
        return found

    def simulation(self, model: Model, chains: Chains) -> Simulation:
        assert isinstance(model, ContinuousModel)
        return ContinuousSimulation(model, self, chains)


class ContinuousSimulation(CompiledSimulation):
    def __init__(self, model: ContinuousModel, sampler: ContinuousSampler, chains: Chains) -> None:
        self._model, self._sampler, self._numbers = model, sampler, chains.numbers
        self._names, self._shape = sampler.series(model), model.space().shape
        self._parts: list[tuple[slice, LaneGroup, Stepping]] = []
        first = 0
        for lanes in sampler.lane_groups(model, chains):
            x, rows = lanes.vectors(), lanes.numbers(len(self._names))
            measurements, counters = np.split(rows, [len(rows) - len(sampler.counters)])
            observer = model.observer(lanes, x, measurements)
            group = LaneGroup(lanes, x, measurements, counters, observer, chains.total)
            stepping = sampler.stepping(model, group)
            self._parts.append((slice(first, first + lanes.chains), group, stepping))
            first += lanes.chains
        self.layout = [group.lanes for _, group, _ in self._parts]
        self._counted_from = np.zeros(len(self._parts), np.int64)
        steppers = [stepping.stepper for _, _, stepping in self._parts]
        width = self._parts[0][1].lanes.chains
        self.kernel = Steppers(steppers, len(chains), width, self._counted_from, self._fail)
        self.kernel.name_series(self._names)
        words = stepping.random.shape[1:]
        random = chains.words(int(np.prod(words))).reshape(-1, *words)
        for span, group, stepping in self._parts:
            _seed(stepping, group, random[span])
        self.set_configuration({POSITION: model.first_positions(chains)})

    def finish_warm_up(self) -> None:
        self._counted_from[:] = self.steps
        for _, group, stepping in self._parts:
            for sums in (group.counters, *stepping.totals.values()):
                sums[:] = 0
            if stepping.tuning:
                stepping.tuning.finish()

    def frame(self) -> Mapping[str, Array]:
        own = {name: self._joined(name) for name in self._parts[0][2].vectors}
        return {**own, **self._model.frame(self.configuration()[POSITION])}

    def configuration(self) -> Mapping[str, Array]:
        return {POSITION: self._joined(POSITION)}

    def _joined(self, name: str) -> Floats:
        views = [
            group.lanes.view(group.x if name == POSITION else stepping.vectors[name])
            for _, group, stepping in self._parts
        ]
        return np.concatenate(views).reshape(-1, *self._shape)

    def set_configuration(self, configuration: Mapping[str, Array]) -> None:
        for span, group, stepping in self._parts:
            group.lanes.put(group.x, configuration[POSITION][span].reshape(group.lanes.chains, -1))
            stepping.stepper.refresh()

    @property
    def state(self) -> Mapping[str, Array]:
        """`steps` holds those made, and those made when the counters last started afresh."""
        steps = [self.steps, self._counted_from[0]]
        own = [
            {
                "random": stepping.random[: group.lanes.chains].copy(),
                "steps": np.tile(steps, (group.lanes.chains, 1)),
                "tallies": group.counters.T[: group.lanes.chains].copy(),
            }
            | {k: rows.T[: group.lanes.chains].copy() for k, rows in _rows(stepping).items()}
            | (stepping.tuning.state if stepping.tuning else {})
            for _, group, stepping in self._parts
        ]
        vectors = {name: self._joined(name) for name in (POSITION, *self._parts[0][2].vectors)}
        return {**vectors, **join_chains([*own])}

    def restore(self, state: Mapping[str, Array]) -> None:
        self.steps, self._counted_from[:] = map(int, state["steps"][0])
        for span, group, stepping in self._parts:
            lanes = group.lanes
            lanes.put_numbers(group.counters, state["tallies"][span])
            for name, rows in _rows(stepping).items():
                if name in state:  # format 1 has no totals
                    lanes.put_numbers(rows, state[name][span])
            for name, vectors in stepping.vectors.items():
                lanes.put(vectors, state[name][span].reshape(lanes.chains, -1))
            _seed(stepping, group, state["random"][span])
            if stepping.tuning:
                stepping.tuning.restore({name: values[span] for name, values in state.items()})
        self.set_configuration(state)

    def _fail(self, index: int, step: int) -> None:
        span, group, stepping = self._parts[index]
        group.observer()

        def chain(lane: int) -> str:
            return f"Chain {self._numbers[span.start + min(lane, group.lanes.chains - 1)]}"

        if (lane := stepping.stepper.culprit) >= 0:
            measured = f"{self._names[0]} {group.measurements[0, lane]:.2g}"
            raise SimulationError(self._sampler.failure(chain(lane), f"at step {step:,}", measured))
        row, lane = np.argwhere(~np.isfinite(group.measurements))[0]
        raise SimulationError(
            f'{chain(lane)} has "{self._names[row]}" = {group.measurements[row, lane]} at step '
            f"{step:,}. Correct that formula, or keep the chains where it is defined with support "
            "and an exact sampler."
        )


def _mean_over_teams(name: str, recorded: Recorded) -> Estimate:
    """Each team has tuned a step of its own, so their acceptances need not agree or mix."""
    found, apart = estimate(recorded[name]), (Cause.DISAGREEING, Cause.TOO_SHORT)
    doubts = [one for one in found.warnings if getattr(one, "cause", None) not in apart]
    return replace(found, warnings=doubts)


def _rows(stepping: Stepping) -> dict[str, Floats]:
    return {**stepping.totals, **stepping.numbers}


def _seed(stepping: Stepping, group: LaneGroup, words: Array) -> None:
    stepping.random[: group.lanes.chains] = words
    stepping.random[group.lanes.chains :] = words[-1]
