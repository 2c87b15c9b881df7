"""Population annealing (Hukushima and Iba, 2003; Machta, 2010)."""

import math
from collections.abc import Sequence
from functools import partial
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from latticemc.analysis.bins import of_units
from latticemc.analysis.estimates import Estimate, from_bins
from latticemc.analysis.moments import Moment, NeedsSingleSamples
from latticemc.analysis.units import OverDisorder, OverFamilies
from latticemc.arrays import Floats
from latticemc.core import checks
from latticemc.core.audit import Audit, Audited, Evidence, Fault
from latticemc.core.binning import BinnedSeries, needed_moments
from latticemc.core.checks import checked
from latticemc.core.declaration import SamplerDeclaration, inverse
from latticemc.core.fusion import fused
from latticemc.core.model import Derived, Frames, Model, Recorded, missing_declaration
from latticemc.core.sampler import Needs, Sampler
from latticemc.core.simulation import Simulation
from latticemc.core.streams import Chains
from latticemc.ensembles.annealing import (
    FAMILIES,
    LOG_WEIGHT,
    LOWEST,
    PROGRESS,
    Annealing,
    Schedule,
)
from latticemc.ensembles.temperatures import check_temperatures, name_of, weight_of
from latticemc.ensembles.updates import as_sampler, check_update, held_update
from latticemc.errors import InputError

FEWEST_FAMILIES = 30  # effective ones, over all chains
UNREACHED = Estimate(math.nan, math.nan, warnings=["The annealing has not come so far. Run it on."])


def _temperatures(value: Any) -> tuple[float, ...]:
    found = tuple(t for t in check_temperatures(value, fewest=1) if t < math.inf)
    if not found:
        raise ValueError("must hold a finite temperature")
    return found


class PopulationAnnealing(Sampler):
    """Cools a population from an infinite temperature, and resamples it at each of its own.

    `steps` counts the updates at each temperature, and `chains` independent populations. Each
    temperature is one of the result's `parts`, with `free_energy` and `lowest_energy` per site.

    Example:
        >>> cooling = PopulationAnnealing(temperatures=[10, 5, 3], population=2000)
        >>> coldest = lmc.run(lmc.Ising(size=4), cooling, steps=5, seed=1).parts[0]
        >>> round(coldest.estimates["free_energy"].mean, 1), coldest.estimates["lowest_energy"].mean
        (-2.5, -2.0)
    """

    temperatures: Annotated[Sequence[float], checked(_temperatures)] = Field(
        description="in place of the model's: a list, or { from, to, count, spacing }"
    )
    population: Annotated[int, checked(checks.whole(2, 1 << 24))] = Field(
        1000, description="members of each population"
    )
    update: Annotated[Any, checked(held_update)] = Field(
        "metropolis", description="the sampler at each temperature: its kind, or its whole table"
    )

    @classmethod
    def declare(cls) -> SamplerDeclaration:
        return SamplerDeclaration(draws_configurations=False, anneals=True)

    def check(self, model: Model) -> None:
        weight_of(model, self.kind)
        if model.declare().infinite_temperature is None:
            what = "a start at an infinite temperature, which a model in the continuum lacks"
            raise InputError(missing_declaration(model, what, "its infinite_temperature"))
        if any(getattr(model, key) for key in model.passive_keys):
            keys = " and ".join(key for key in sorted(model.passive_keys) if getattr(model, key))
            raise InputError(f"{self.kind} records only the standard series. Remove {keys}.")
        check_update(as_sampler(self.update), self._coldest(model))

    def cautions(self, model: Model) -> list[str]:
        return as_sampler(self.update).cautions(self._coldest(model))

    def _unreached(self, model: Model) -> str | None:
        return as_sampler(self.update)._unreached(self._coldest(model))

    def parts(self, model: Model) -> dict[str, Model]:
        weight = weight_of(model, self.kind)
        return {name_of(t): model.replace(**weight.at(t)) for t in self.temperatures}

    def series(self, model: Model) -> list[str]:
        return [PROGRESS]

    def frames(self, model: Model) -> Frames | None:
        return None

    def estimates(self, model: Model) -> dict[str, Derived]:
        weight = weight_of(model, self.kind)
        temperature, scale = weight.temperature(dict(model)), weight.scale
        recipes = {name: partial(_of_members, one) for name, one in self._recipes(model).items()}
        own: dict[str, Derived] = {
            "free_energy": partial(_free_energy, -temperature / scale),
            "lowest_energy": partial(_lowest, scale),
            FAMILIES: _families,
        }
        return {name: partial(_if_reached, recipe) for name, recipe in (recipes | own).items()}

    def audits(self, model: Model) -> list[Audit]:
        return [Survivors(model.declare().realizations is not None)]

    def needs(self, model: Model, chains: int) -> Needs:
        update, coldest, size = as_sampler(self.update), self._coldest(model), self.population
        one = (fused(update, coldest, size) or update).needs(coldest, size)
        seconds = one.seconds_per_step * size * len(self.temperatures)
        return Needs(1, seconds, (4 * one.bytes_per_chain + 400) * size, one.shared_bytes)

    def simulation(self, model: Model, chains: Chains) -> Simulation:
        declared, weight = model.declare(), weight_of(model, self.kind)
        assert declared.infinite_temperature is not None
        start = {declared.start_key: declared.infinite_temperature.start}
        handed = model.replace(**{declared.start_key: declared.infinite_temperature.plain_start})
        parts = dict(reversed(self.parts(handed).items()))
        coldest = self._coldest(model)
        moments = needed_moments(coldest.series(), self._recipes(coldest).values(), True)
        hottest = model.replace(**start, **weight.at(math.inf))
        betas = list(map(inverse, reversed(self.temperatures)))
        update = as_sampler(self.update)
        return Annealing(Schedule(update, hottest, parts, betas, self.population, moments), chains)

    def _coldest(self, model: Model) -> Model:
        return model.replace(**weight_of(model, self.kind).at(self.temperatures[0]))

    @staticmethod
    def _recipes(model: Model) -> dict[str, Derived]:
        return Sampler().estimates(model)


def _if_reached(recipe: Derived, recorded: Recorded) -> Estimate:
    return recipe(recorded) if LOG_WEIGHT in recorded.state else UNREACHED


def _disorder(recorded: Recorded) -> OverDisorder | None:
    return getattr(recorded, "disorder", None)


def _weights(recorded: Recorded) -> tuple[Floats, Floats]:
    """Return each group's estimate of Z over a factor, and that factor's logarithm by chain."""
    logs = recorded.state[LOG_WEIGHT]
    owners = disorder.owners if (disorder := _disorder(recorded)) else np.zeros(len(logs), int)
    tops = np.full(owners.max() + 1, -np.inf)
    np.maximum.at(tops, owners, logs.max(axis=1))
    return np.exp(logs - tops[owners, None]), tops


def _of_members(recipe: Derived, recorded: Recorded) -> Estimate:
    def read(moment: Moment) -> Floats:
        if moment.name not in recorded.state:
            raise NeedsSingleSamples
        return recorded.state[moment.name]

    return recipe(BinnedSeries(read, 1, OverFamilies(_weights(recorded)[0], _disorder(recorded))))


def _free_energy(factor: float, recorded: Recorded) -> Estimate:
    (weights, tops), disorder = _weights(recorded), _disorder(recorded)
    if disorder:
        logs = tops + np.log(disorder.mean(weights.mean(axis=1)))
    else:  # linear in the groups' own estimates of Z
        logs = tops + np.log(weights.mean()) + weights.ravel() / weights.mean() - 1
    return from_bins(of_units(factor * logs, OverFamilies(weights, disorder)))


def _lowest(scale: float, recorded: Recorded) -> Estimate:
    if (lowest := recorded.state.get(LOWEST)) is None:
        return UNREACHED
    if disorder := _disorder(recorded):
        least = np.full(disorder.owners.max() + 1, np.inf)
        np.minimum.at(least, disorder.owners, lowest.min(axis=1))
        return from_bins(of_units(least / scale, disorder))
    is_alone = np.isclose(lowest, lowest.min(), rtol=1e-12, atol=0).sum() < 2
    doubt = "Only one group of families found this energy, so a lower may exist. Raise population."
    return Estimate(float(lowest.min()) / scale, 0.0, warnings=[doubt] * int(is_alone))


def _families(recorded: Recorded) -> Estimate:
    """Count the families of equal size that would be as diverse.

    Of R realizations it is that of the √R-th poorest, since fewer move no average by its error.
    """
    counts = recorded.state[FAMILIES]
    if disorder := _disorder(recorded):
        each = np.bincount(disorder.owners, counts)
        return Estimate(float(np.sort(each)[math.isqrt(len(each) - 1)]), 0.0)
    return Estimate(float(counts.sum()), 0.0)


class Survivors(Audit):
    name = "survivors"

    def __init__(self, has_disorder: bool) -> None:
        self._where = " in the harder realizations" if has_disorder else ""

    def review(self, run: Audited, evidence: Evidence) -> list[Fault]:
        counts = [part.estimates[FAMILIES].mean for part in run.parts]
        return [
            Fault(
                f"Too few families survive{self._where}: {count:.1f} effective ones, where "
                f"{FEWEST_FAMILIES} are needed. Raise population or steps, or add temperatures.",
                parts=[place],
            )
            for place, count in enumerate(counts)
            if count < FEWEST_FAMILIES
        ]
