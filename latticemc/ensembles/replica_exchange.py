"""Replica exchange, or parallel tempering (Hukushima and Nemoto, 1996)."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Annotated, Any

from pydantic import Field

from latticemc.core.audit import Audit
from latticemc.core.checks import checked
from latticemc.core.declaration import inverse
from latticemc.core.fusion import Outline
from latticemc.core.model import Derived, Drawing, Frames, Model, mean_of
from latticemc.core.parameters import unused
from latticemc.core.sampler import Needs, Sampler, by_part
from latticemc.core.simulation import Simulation
from latticemc.core.streams import Chains
from latticemc.ensembles.ladder import LadderSimulation
from latticemc.ensembles.ladder_audits import OnRung, RoundTrips
from latticemc.ensembles.temperatures import check_temperatures, name_of, weight_of
from latticemc.ensembles.updates import (
    as_sampler,
    check_update,
    held_update,
    start_update,
    together,
)
from latticemc.errors import InputError
from latticemc.storage.result_file import Form

OWN_SERIES = ("swap_rate", "round_trips")


def _update(value: Any) -> str | Sampler:
    if isinstance(update := held_update(value), ReplicaExchange):
        raise ValueError("must be a sampler at one temperature")
    return update


class ReplicaExchange(Sampler):
    """Parallel tempering: runs an update at several temperatures, and swaps between neighbours.

    It takes any model that declares its weight. Each temperature is one of the result's `parts`.

    Example:
        >>> ladder = ReplicaExchange(temperatures=[2.0, 2.3, 2.6], update="wolff")
        >>> result = lmc.run(lmc.Ising(size=8), ladder, steps=500, seed=1)
        >>> [part.model.temperature for part in result.parts]
        [2.0, 2.3, 2.6]
    """

    temperatures: Annotated[Sequence[float], checked(check_temperatures)] = Field(
        description="in place of the model's: a list, or { from, to, count, spacing }"
    )
    update: Annotated[Any, checked(_update)] = Field(
        "metropolis", description="the sampler at each temperature: its kind, or its whole table"
    )

    def check(self, model: Model) -> None:
        weight = weight_of(model, self.kind)
        coldest, *_, hottest = self.parts(model).values()
        try:
            check_update(self._sampler, coldest)
            self._sampler.check(hottest)
        except InputError as error:
            if "update" in self.model_fields_set:
                raise
            raise InputError(f'{error} Give replica-exchange an "update" that suits it.') from None
        if weight.series not in self._sampler.series(coldest):
            raise InputError(
                f'"{self._sampler.kind}" does not record "{weight.series}", which swaps need.'
            )

    def cautions(self, model: Model) -> list[str]:
        found, weight = self._sampler.cautions(self._coldest(model)), weight_of(model, self.kind)
        field, value = type(model).model_fields[weight.key], getattr(model, weight.key)
        is_chosen = not field.is_required() and value != field.default
        if is_chosen and name_of(weight.temperature(dict(model))) not in self._names:
            found = [
                *found,
                f"The model's {weight.key} is not used: replica-exchange has its own.",
            ]
        return found

    def parts(self, model: Model) -> dict[str, Model]:
        weight = weight_of(model, self.kind)
        return {name_of(t): model.replace(**weight.at(t)) for t in self.temperatures}

    def series(self, model: Model) -> list[str]:
        return list(by_part(dict.fromkeys(self._part_series(self._coldest(model))), self._names))

    def estimates(self, model: Model) -> dict[str, Derived]:
        means = {name: mean_of(name) for name in self._part_series(model)}
        return means | self._sampler.estimates(model)

    def frames(self, model: Model) -> Frames | None:
        frames = self._sampler.frames(model)
        return frames and replace(frames, forms=by_part(frames.forms, self._names))

    def figures(self, model: Model) -> dict[str, Drawing]:
        return self._sampler.figures(model)

    def audits(self, model: Model) -> list[Audit]:
        parts, update = self.parts(model), self._sampler
        *_, swap_rate, round_trips = self._part_series(next(iter(parts.values())))
        found: list[Audit] = [RoundTrips(self._names, swap_rate, round_trips)]
        for place, (name, part) in enumerate(parts.items()):
            is_hottest = place == len(parts) - 1
            applies = {"each": True, "ends": is_hottest or place == 0, "hottest": is_hottest}
            own = [audit for audit in update.audits(part) if applies[audit.on_a_ladder]]
            found += [OnRung(audit, update, place, name) for audit in own]
        return found

    def time_per_step(self) -> float:
        return self._sampler.time_per_step()

    def needs(self, model: Model, chains: int) -> Needs:
        count = len(self.temperatures)
        return together(
            [self._sampler.needs(self._coldest(model), chains)] * count, [1] * count, chains
        )

    def simulation(self, model: Model, chains: Chains) -> Simulation:
        return model.with_own_series(self._ladder, chains)

    def tuned_keys(self, model: Model) -> list[str]:
        return self._sampler.tuned_keys(self._coldest(model))

    def _unreached(self, model: Model) -> str | None:
        return self._sampler._unreached(self._coldest(model))

    def _trajectory(self, model: Model) -> Mapping[str, Form] | None:
        return self._sampler._trajectory(model)

    def _outline(self) -> Outline | None:
        outline = self._sampler._outline() if type(self) is ReplicaExchange else None
        ladder = dict(zip(self._names, self.temperatures, strict=True))
        return outline and replace(outline, ladder=ladder)

    def _ladder(self, model: Model, chains: Chains) -> LadderSimulation:
        rungs = {
            name: start_update(self._sampler, part, chains.branch(name))
            for name, part in self.parts(model).items()
        }
        own_series = self._part_series(self._coldest(model))[-len(OWN_SERIES) :]
        betas = list(map(inverse, self.temperatures))
        return LadderSimulation(rungs, betas, weight_of(model, self.kind), own_series, chains)

    @property
    def _sampler(self) -> Sampler:
        return as_sampler(self.update)

    @property
    def _names(self) -> list[str]:
        return list(map(name_of, self.temperatures))

    def _coldest(self, model: Model) -> Model:
        return model.replace(**weight_of(model, self.kind).at(self.temperatures[0]))

    def _part_series(self, model: Model) -> list[str]:
        names = self._sampler.series(model)
        return [*names, *(unused(name, names) for name in OWN_SERIES)]
