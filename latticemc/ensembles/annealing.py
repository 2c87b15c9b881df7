"""The simulation of population annealing.

A population's first members are dealt into GROUPS. Resampling keeps the members in order, so each
group's descendants are an annealing of their own, and the groups give the error.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from latticemc.analysis.moments import Moment
from latticemc.arrays import Array, Floats
from latticemc.core.binning import Sums
from latticemc.core.fusion import fused
from latticemc.core.generators import Ledger
from latticemc.core.model import Model
from latticemc.core.sampler import PART_MARK, Sampler
from latticemc.core.simulation import Simulation
from latticemc.core.streams import Chains, unsaved_generator
from latticemc.ensembles.updates import start_update
from latticemc.kernels.compiled import CompiledSimulation

GROUPS = 64
PROGRESS = "temperatures_done"
LOG_WEIGHT, FAMILIES, LOWEST = "log_weight", "families", "lowest"
MEMBERS = "members."  # the state of their simulation, while the annealing goes on


@dataclass(frozen=True)
class Schedule:
    update: Sampler
    hottest: Model
    """At an infinite temperature."""
    parts: dict[str, Model]
    """In the order of cooling."""
    betas: list[float]
    population: int
    moments: list[Moment]


class Annealing(Simulation):
    """A step is an update for each temperature, so the last step ends the schedule."""

    def __init__(self, schedule: Schedule, chains: Chains) -> None:
        self._populations = [_Population(schedule, chains, k) for k in range(len(chains))]
        self._per_step = len(schedule.parts)

    def advance(self, steps: int) -> None:
        for population in self._populations:
            population.advance(steps * self._per_step)

    def sample(self, block: Mapping[str, Array], every: int) -> None:
        before = self._populations[0].updates // self._per_step
        steps = before + every * np.arange(1, block[PROGRESS].shape[1] + 1)
        block[PROGRESS][:] = steps * self._per_step // self._populations[0].each
        self.advance(int(steps[-1]) - before)

    @property
    def state(self) -> Mapping[str, Array]:
        states = [population.state() for population in self._populations]
        return {name: np.stack([state[name] for state in states]) for name in states[0]}

    def restore(self, state: Mapping[str, Array]) -> None:
        for k, population in enumerate(self._populations):
            population.restore({name: values[k] for name, values in state.items()})


class _Population:
    def __init__(self, schedule: Schedule, chains: Chains, index: int) -> None:
        self._schedule, self.each, self.updates = schedule, chains.steps, 0
        size, declared = schedule.population, schedule.hottest.declare()
        assert declared.weight is not None and declared.infinite_temperature is not None
        self._weight, self._arrays = declared.weight, list(declared.configuration)
        own = chains.branch(f"population {chains.numbers[index]}")
        self._members = replace(own, numbers=range(size), total=size)
        self._series = list(
            dict.fromkeys([self._weight.series, *(m.series for m in schedule.moments)])
        )
        self._groups = min(GROUPS, size)
        self._kept: dict[str, Any] = {
            "log_z": np.array(declared.infinite_temperature.entropy),
            "family": np.arange(size),
            "energies": np.zeros(size),
            LOWEST: np.full(self._groups, np.inf),
        }
        self._found: dict[str, Array] = {}
        self._simulation: CompiledSimulation | None = None

    def advance(self, updates: int) -> None:
        stop = min(self.updates + updates, self.each * len(self._schedule.parts))
        while self.updates < stop:
            place, made = divmod(self.updates, self.each)
            if not made:
                self._cool(place)
            assert self._simulation is not None
            count = min(stop - self.updates, self.each - made)
            if made + count < self.each:
                self._simulation.advance(count)
            else:
                self._record(place, self._measured(count))
            self.updates += count

    def _start(self, model: Model, purpose: str) -> CompiledSimulation:
        update, chains = (
            self._schedule.update,
            replace(self._members.branch(purpose), ledger=Ledger()),
        )
        self._ledger, runner = chains.ledger, fused(update, model, len(chains))
        simulation = runner.simulation(model, chains) if runner else None
        if isinstance(simulation, CompiledSimulation):
            return simulation
        return start_update(update, model, chains)

    def _measured(self, updates: int) -> Floats:
        assert self._simulation is not None
        samples = np.empty((len(self._series), self._schedule.population, 1))
        self._simulation.sample(dict(zip(self._series, samples, strict=True)), updates)
        self._kept["energies"] = self._weight.scale * samples[0, :, 0]
        return samples

    def _cool(self, place: int) -> None:
        """Resample the members by their weights at the next temperature, systematically."""
        schedule, kept = self._schedule, self._kept
        if not place:  # an update keeps random members random, and measures them
            self._simulation = self._start(schedule.hottest, "hottest")
            self._simulation.finish_warm_up()
            self._measured(1)
        assert self._simulation is not None
        logs = -(schedule.betas[place] - ([0, *schedule.betas])[place]) * kept["energies"]
        edges = np.exp(logs - logs.max()).cumsum()
        kept["log_z"] = kept["log_z"] + logs.max() + math.log(edges[-1] / len(edges))
        offset = unsaved_generator(self._members.branch(f"resampling {place}"), 0).random()
        marks = (np.arange(len(edges)) + offset) * (edges[-1] / len(edges))
        parents = np.searchsorted(edges, marks, "right").clip(max=len(edges) - 1)
        kept["family"] = kept["family"][parents]
        members = {
            name: values[parents] for name, values in self._simulation.configuration().items()
        }
        name, model = list(schedule.parts.items())[place]
        self._simulation = self._start(model, name)
        if not fused(schedule.update, model, len(edges)):
            # What a member's update tunes must not depend on that member, so it sees another.
            others = {k: np.roll(values, len(edges) // 2, axis=0) for k, values in members.items()}
            self._simulation.set_configuration(others)
            self._simulation.finish_warm_up()
        self._simulation.set_configuration(members)

    def _record(self, place: int, samples: Floats) -> None:
        """Keep each group's weight and moments, and the lowest state so far."""
        assert self._simulation is not None
        schedule, kept, size = self._schedule, self._kept, self._schedule.population
        groups = kept["family"] * self._groups // size
        counts = np.bincount(groups, minlength=self._groups)
        first_counts = np.bincount(np.arange(size) * self._groups // size)
        moments, sums = (
            np.zeros((len(schedule.moments), self._groups)),
            Sums(self._series, schedule.moments, 1),
        )
        for group, stop in zip(np.flatnonzero(counts), counts.cumsum()[counts > 0], strict=True):
            sums.add(samples[:, stop - counts[group] : stop].swapaxes(1, 2), is_new=True)
            moments[:, group] = sums.moments(counts[group])[:, 0]
        with np.errstate(divide="ignore"):
            found = {LOG_WEIGHT: kept["log_z"] + np.log(counts / first_counts)}
        found[FAMILIES] = np.array(
            size**2 / np.square(np.bincount(kept["family"]), dtype=float).sum()
        )
        found |= {
            moment.name: values for moment, values in zip(schedule.moments, moments, strict=True)
        }
        suffix = PART_MARK + list(schedule.parts)[place]
        self._found |= {name + suffix: values for name, values in found.items()}
        if kept["energies"].min() < kept[LOWEST].min():
            configuration, best = self._simulation.configuration(), kept["energies"].argmin()
            kept |= {name: configuration[name][best].copy() for name in self._arrays}
        np.minimum.at(kept[LOWEST], groups, kept["energies"])

    def state(self) -> dict[str, Array]:
        found = {"updates": np.array(self.updates), **self._found}
        if self.updates < self.each * len(self._schedule.parts):
            members = {**self._simulation.state, **self._ledger.state()} if self._simulation else {}
            return found | self._kept | {MEMBERS + name: v for name, v in members.items()}
        lowest = {name: self._kept[name] for name in (LOWEST, *self._arrays)}
        of_parts = {LOWEST + PART_MARK + part: lowest[LOWEST] for part in self._schedule.parts}
        coldest = PART_MARK + list(self._schedule.parts)[-1]
        return found | lowest | of_parts | {name + coldest: lowest[name] for name in self._arrays}

    def restore(self, state: Mapping[str, Array]) -> None:
        self.updates = int(state["updates"])
        self._found = {
            name: values
            for name, values in state.items()
            if PART_MARK in name and not name.startswith(MEMBERS)
        }
        self._kept |= {k: np.array(state[k]) for k in (*self._kept, *self._arrays) if k in state}
        if members := {
            k.removeprefix(MEMBERS): v for k, v in state.items() if k.startswith(MEMBERS)
        }:
            name, model = list(self._schedule.parts.items())[(self.updates - 1) // self.each]
            simulation = self._simulation = self._start(model, name)
            self._ledger.restore(members, lambda: simulation.restore(members))
