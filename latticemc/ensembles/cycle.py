"""Several updates in turn. Each leaves the weight invariant, and so does their product."""

from collections import Counter
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Annotated, Any

from pydantic import Field

from latticemc.analysis.estimates import Estimate
from latticemc.analysis.samples import Samples
from latticemc.arrays import Array
from latticemc.core.audit import Audit
from latticemc.core.checks import checked, whole
from latticemc.core.fusion import Outline
from latticemc.core.model import Derived, Drawing, Frames, Model, Recorded, mean_of
from latticemc.core.parameters import Parameters, unused
from latticemc.core.sampler import Needs, Sampler
from latticemc.core.simulation import Simulation
from latticemc.core.streams import Chains
from latticemc.ensembles.cycling import CycleSimulation
from latticemc.ensembles.updates import as_update, check_update, start_update, together
from latticemc.errors import InputError
from latticemc.storage.result_file import Form

MOST_REPEATS = 10**6  # so that a step ends soon enough for a run to be stopped


class Stage(Parameters):
    """One update of a cycle. Its table is the sampler's, with `repeat` added."""

    sampler: Annotated[Sampler, checked(as_update)]
    repeat: Annotated[int, checked(whole(1, MOST_REPEATS))] = 1

    def table(self) -> dict[str, Any]:
        return self.sampler.table() | {"repeat": self.repeat}

    def differences_from(self, stored: Mapping[str, Any]) -> Any:
        table = dict(stored)
        if (repeat := table.pop("repeat", 1)) != self.repeat:
            yield "repeat", repeat, self.repeat
        yield from self.sampler.differences_from(table)


def _stage(given: Any) -> Stage:
    if isinstance(given, Stage):
        return given
    repeat = 1
    if isinstance(given, Mapping):
        given = dict(given)
        repeat = given.pop("repeat", 1)
    elif isinstance(given, tuple | list) and len(given) == 2:
        given, repeat = given
    try:
        repeat = whole(1, MOST_REPEATS)(repeat)
    except ValueError as demand:
        raise InputError(f"repeat {demand}, not {repeat!r}.") from None
    sampler = as_update(given)
    if isinstance(sampler, Cycle):
        raise InputError("A cycle cannot hold another. List its updates in their place.")
    if "repeat" in type(sampler).model_fields:
        raise InputError(f'"{sampler.kind}" has a key "repeat", which a cycle needs for itself.')
    return Stage(sampler=sampler, repeat=repeat)


def _stages(value: Any) -> tuple[Stage, ...]:
    demand = "must be a list of samplers, their tables or their kinds"
    if not isinstance(value, list | tuple) or not value:
        raise ValueError(demand)
    try:
        return tuple(map(_stage, value))
    except InputError:
        raise
    except ValueError:
        raise ValueError(demand) from None


class Cycle(Sampler):
    """Runs several samplers in turn on the same configuration. A step is one turn of all.

    If two of them record a series of the same name, each gets its place in the list, as in
    `acceptance_1` and `acceptance_3`.

    Example:
        >>> mixed = Cycle(updates=["wolff", {"kind": "metropolis", "repeat": 4}])
        >>> result = lmc.run(lmc.Ising(size=8, temperature=2.3), mixed, steps=200, seed=1)
        >>> list(result.series)
        ['energy', 'm2', 'magnetization', 'm2_improved', 'acceptance']
    """

    updates: Annotated[Sequence[Any], checked(_stages)] = Field(
        description="a list of samplers: kinds, or tables that may have a repeat"
    )

    def check(self, model: Model) -> None:
        for sampler in self._samplers:
            check_update(sampler, model)

    def cautions(self, model: Model) -> list[str]:
        return list(dict.fromkeys(text for one in self._samplers for text in one.cautions(model)))

    def series(self, model: Model) -> list[str]:
        of_model = [name for name in self._samplers[-1].series(model) if name in model.series()]
        return [*of_model, *(name for own in self._own_series(model) for name in own.values())]

    def estimates(self, model: Model) -> dict[str, Derived]:
        found = {name: mean_of(name) for name in self.series(model)}
        of_model = {*model.series(), *model.derived()}
        recipes = [sampler.estimates(model) for sampler in self._samplers]
        found |= {name: recipe for name, recipe in recipes[-1].items() if name in of_model}
        labels = _told_apart(
            [[name for name in own if name not in of_model] for own in recipes], of_model
        )
        for own, names, series in zip(recipes, labels, self._own_series(model), strict=True):
            found |= {names[k]: partial(_through, own[k], series) for k in names if k not in series}
        return found

    def frames(self, model: Model) -> Frames | None:
        return self._samplers[-1].frames(model)

    def figures(self, model: Model) -> dict[str, Drawing]:
        return self._samplers[-1].figures(model)

    def audits(self, model: Model) -> list[Audit]:
        return list({a.key(): a for one in self._samplers for a in one.audits(model)}.values())

    def for_probes(self) -> Sampler:
        return self.replace(updates=[(s.sampler.for_probes(), s.repeat) for s in self.updates])

    def needs(self, model: Model, chains: int) -> Needs:
        needs = [sampler.needs(model, chains) for sampler in self._samplers]
        return together(needs, [stage.repeat for stage in self.updates], chains)

    def simulation(self, model: Model, chains: Chains) -> Simulation:
        return model.with_own_series(self._cycle, chains)

    def tuned_keys(self, model: Model) -> list[str]:
        return list(dict.fromkeys(key for one in self._samplers for key in one.tuned_keys(model)))

    def _unreached(self, model: Model) -> str | None:
        reasons = [sampler._unreached(model) for sampler in self._samplers]
        return reasons[0] if all(reasons) else None

    def _trajectory(self, model: Model) -> Mapping[str, Form] | None:
        return self._samplers[-1]._trajectory(model)

    def _outline(self) -> Outline | None:
        return (
            Outline([(s.sampler, s.repeat) for s in self.updates]) if type(self) is Cycle else None
        )

    def _cycle(self, model: Model, chains: Chains) -> CycleSimulation:
        started = [
            start_update(sampler, model, chains.branch(f"update {place}"))
            for place, sampler in enumerate(self._samplers, 1)
        ]
        repeats = [stage.repeat for stage in self.updates]
        return CycleSimulation(started, repeats, self._own_series(model))

    @property
    def _samplers(self) -> list[Sampler]:
        return [stage.sampler for stage in self.updates]

    def _own_series(self, model: Model) -> list[dict[str, str]]:
        """Return what each update calls the series that it adds, and what the cycle calls them."""
        of_model = set(model.series())
        own = [
            [name for name in one.series(model) if name not in of_model] for one in self._samplers
        ]
        return _told_apart(own, of_model)


def _told_apart(names: list[list[str]], taken: set[str]) -> list[dict[str, str]]:
    uses = Counter(name for own in names for name in own)
    taken = taken | set(uses)
    return [
        {name: unused(f"{name}_{place}", taken) if uses[name] > 1 else name for name in own}
        for place, own in enumerate(names, 1)
    ]


class _Renamed:
    """What a run has left, under one update's own names."""

    def __init__(self, recorded: Recorded, names: Mapping[str, str]) -> None:
        self._recorded, self._names = recorded, names

    def __getitem__(self, series: str) -> Samples:
        return self._recorded[self._names.get(series, series)]

    @property
    def state(self) -> Mapping[str, Array]:
        return self._recorded.state


def _through(recipe: Derived, names: Mapping[str, str], recorded: Recorded) -> Estimate:
    return recipe(_Renamed(recorded, names))
