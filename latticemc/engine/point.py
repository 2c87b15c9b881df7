"""A point: one model under one sampler, for one run's length."""

import hashlib
import math
import secrets
from collections.abc import Collection
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import pairwise
from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from latticemc import __version__
from latticemc.analysis.moments import Moment
from latticemc.arrays import Array, ceil_div
from latticemc.core.binning import needed_moments
from latticemc.core.checks import checked, whole
from latticemc.core.declaration import Realizations
from latticemc.core.fusion import Runner, fused
from latticemc.core.model import Frames, Model, Sidecars
from latticemc.core.parameters import Parameters, shown, suggestion, to_json, value_at
from latticemc.core.precision import check_precision
from latticemc.core.sampler import PART_MARK, Needs, Sampler, by_part, plain_names
from latticemc.core.simulation import Simulation
from latticemc.core.streams import Chains
from latticemc.core.tuning import SHORTEST_WARM_UP
from latticemc.engine import realizations
from latticemc.engine.binning import Binning
from latticemc.engine.memory import available, check_memory
from latticemc.engine.supervision import Supervised
from latticemc.errors import InputError
from latticemc.kernels import simd
from latticemc.storage.result_file import Form, Forms, Header

MOST_CHAINS = 1 << 20
MOST_STEPS = 10**18
CHUNK_BYTES = 32 << 20
CHUNK_SECONDS_PER_STEP = 1e-3  # so that a block has enough steps to pay for loading each group
MOST_CHUNKS = 1024
ONE_REALIZATION = (
    "With one realization the errors are thermal, and hold for that sample alone. To average over "
    "the disorder, raise realizations."
)
TABLES = ("model", "sampler", "run")
_SETTLED = ("warmup", "seed")  # by the first run, if the user leaves them open


class Run(Parameters):
    """How long to run, and what to keep."""

    steps: Annotated[int, checked(whole(1))] = Field(
        MOST_STEPS, description="per chain, after the warm-up; with precision, an upper limit"
    )
    warmup: Annotated[int | None, checked(whole(0), optional=True)] = Field(
        None, description="steps before recording; by default a tenth of the first run's steps"
    )
    chains: Annotated[int, checked(whole(1, MOST_CHAINS))] = Field(
        1, description="independent chains"
    )
    every: Annotated[int, checked(whole(1))] = Field(1, description="steps between samples")
    seed: Annotated[int | None, checked(whole(0, 10**39), optional=True)] = Field(
        None, description="by default fresh entropy, which is stored"
    )
    trajectory_every: Annotated[int | None, checked(whole(1), optional=True)] = Field(
        None, description="steps between the frames of a trajectory, for models of particles"
    )

    bin_size: Annotated[int | None, checked(whole(1), optional=True)] = Field(
        None, description="store the means of so many samples, and what the estimates need of them"
    )

    precision: Annotated[Any, checked(check_precision, optional=True)] = Field(
        None, description='run until these errors are reached: { energy = 1e-4, binder = "0.5%" }'
    )

    @model_validator(mode="after")
    def _records_something(self) -> Self:
        if not (self.precision or "steps" in self.model_fields_set):
            raise ValueError('needs the key "steps", or "precision".')
        if self.every > self.steps:
            raise ValueError(f"has every = {self.every} and steps = {self.steps}, so no sample.")
        if self.every * (self.bin_size or 1) > self.steps:
            samples = self.steps // self.every
            raise ValueError(f"has bin_size = {self.bin_size} and {samples:,} samples, so no bin.")
        if (self.trajectory_every or 0) > self.steps:
            raise ValueError(
                f"has trajectory_every = {self.trajectory_every} and steps = {self.steps}, "
                "so no frame."
            )
        return self

    def table(self) -> dict[str, Any]:
        """Return the values, without the keys for a trajectory, bins and precision if not set."""
        optional = "trajectory_every", "bin_size", "precision"
        return {k: to_json(v) for k, v in self if v or k not in optional}


def fresh_seed() -> int:
    return secrets.randbits(53)  # so that any reader of JSON keeps it exactly


@dataclass(frozen=True)
class Point:
    model: Model
    sampler: Sampler
    run: Run
    scan: dict[str, Any] = field(default_factory=dict)
    """The scanned keys and their values here, for labels."""
    first_chain: int = 0
    """Not 0 for the realizations that are added to a stored run."""
    choice: str | None = None
    """Why the sampler was chosen, if the user left that open."""

    @property
    def is_open(self) -> bool:
        """Whether the sampler or the length has yet to be found."""
        return self.sampler._chooses or self.run.precision is not None

    def check(self) -> None:
        """Refuse what cannot run, before anything is written."""
        simd.instruction_set()
        self.sampler.check(self._example)
        if self.sampler._chooses:
            return
        self._check_precision()
        if reason := self.sampler._unreached(self._example):
            raise InputError(reason)
        if self.run.trajectory_every:
            self._check_trajectory()
        self._check_kind_of_run()
        # However the work is spread, one process merges all chains. Realizations take turns.
        chains = max(len(self.chunks(1)[-1]), self.needs.group)
        if (needed := self.needs.shared_bytes + chains * self.needs.bytes_per_chain) > available():
            colder = ", or raise the temperature" if self.model.declare().quantum_key else ""
            check_memory(needed, "This run", f"Lower size or chains{colder}.")

    def cautions(self) -> list[str]:
        found = self.sampler.cautions(self._example)
        if self.realizations and self.realizations.count == 1:
            found = [*found, ONE_REALIZATION]
        if self.warmup < SHORTEST_WARM_UP and (keys := self.sampler.tuned_keys(self._example)):
            found = [
                *found,
                f"A warm-up of {self.warmup} steps is too short to tune {', '.join(keys)}, so the "
                "run may be slow or stand still. Raise warmup, or give the values.",
            ]
        return found

    def _check_precision(self) -> None:
        if not self.run.precision:
            return
        if self.sampler.declare().anneals:
            raise InputError(f'"{self.sampler.kind}" follows a schedule, so it takes no precision.')
        known = self.sampler.estimates(
            next(iter(self.sampler.parts(self.model).values()), self.model)
        )
        for name in [name for name in self.run.precision if name not in known][:1]:
            raise InputError(
                f'precision has "{name}", which is no estimate. {suggestion(name, known)}'
            )

    def _check_kind_of_run(self) -> None:
        kind, declared = self.sampler.kind, self.sampler.declare()
        if declared.anneals and (self.run.warmup or self.spacing > 1):
            raise InputError(f'"{kind}" follows a schedule. Remove warmup, every and bin_size.')
        if self.realizations and not (declared.draws_configurations or declared.anneals):
            raise InputError(f'"{kind}" cannot average over disorder. Run single realizations.')
        if self.chains > MOST_CHAINS:
            raise InputError(f"realizations times chains must be at most {MOST_CHAINS:,}.")

    def _check_trajectory(self) -> None:
        if not self.model.trajectory():
            raise InputError(
                f'The model "{self.model.kind}" has no trajectory. Remove trajectory_every.'
            )
        if self.sampler.frames(self.model):
            raise InputError("This run records frames of its own. Remove trajectory_every.")

    @cached_property
    def realizations(self) -> Realizations | None:
        return self.model.declare().realizations

    @cached_property
    def _example(self) -> Model:
        """Under disorder, a realization that stands for all."""
        drawn = self.with_disorder_seed(0).realizations
        return drawn.make(0) if drawn else self.model

    @property
    def chains(self) -> int:
        """Of all realizations."""
        return self.run.chains * (self.realizations.count if self.realizations else 1)

    @property
    def spacing(self) -> int:
        """Steps between two stored entries of a series."""
        return self.run.every * (self.run.bin_size or 1)

    @cached_property
    def _fused(self) -> Runner | None:
        return fused(self.sampler, self.model, self.run.chains)

    @cached_property
    def needs(self) -> Needs:
        if self.realizations and not self._fused:
            return realizations.needs(self.sampler, self._example, self.run.chains)
        return (self._fused or self.sampler).needs(self.model, self.run.chains)

    @cached_property
    def moments(self) -> dict[str, Moment]:
        """What a run with bins stores, by name."""
        parts = self.sampler.parts(self.model)
        model = next(iter(parts.values()), self.model)
        suffixes = [PART_MARK + part for part in parts] or [""]
        own = self.sampler.series(self.model)
        series = [name.removesuffix(suffixes[0]) for name in own if name.endswith(suffixes[0])]
        recipes, declared = self.sampler.estimates(model).values(), model.declare()
        needed = needed_moments(series, recipes, self.realizations is not None)
        needed += [
            Moment(k, statistic="last") for k in series if declared.observable(k).distribution
        ]
        return {m.name + end: m._replace(series=m.series + end) for end in suffixes for m in needed}

    @cached_property
    def frames(self) -> Frames | None:
        if self.run.trajectory_every and (forms := self.sampler._trajectory(self.model)):
            return Frames(self.run.trajectory_every, by_part(forms, self.sampler.parts(self.model)))
        return self.sampler.frames(self.model)

    @property
    def sidecars(self) -> Sidecars | None:
        """A run of several parts has none: its trajectories are exported part by part."""
        if self.run.trajectory_every and not self.sampler.parts(self.model):
            return self.model.companions()
        return None

    @property
    def warmup(self) -> int:
        if self.run.warmup is None:
            return 0 if self.sampler.declare().anneals else self.run.steps // 10
        return self.run.warmup

    @property
    def end(self) -> int:
        return self.warmup + self.run.steps

    @property
    def seconds(self) -> float:
        """A rough guess at the CPU time."""
        return self.needs.seconds_per_step * self.chains * self.end

    @cached_property
    def forms(self) -> Forms:
        names = self.moments if self.run.bin_size else self.sampler.series(self.model)
        return {
            "series": dict.fromkeys(names, Form()),
            "frames": self.frames.forms if self.frames else {},
        }

    def lengths(self) -> dict[str, int]:
        """Return the final number of records on each track."""
        frames = self.run.steps // self.frames.every if self.frames else 0
        return {"series": self.run.steps // self.spacing, "frames": frames}

    def job(self) -> dict[str, dict[str, Any]]:
        tables = {name: getattr(self, name).table() for name in TABLES}
        return tables | ({"auto": {"reason": self.choice}} if self.choice else {})

    def inputs(self) -> dict[str, Array]:
        return {a.digest: a.values for a in self.model.arrays() + self.sampler.arrays()}

    def header(self, steps_done: int, cpu_seconds: float) -> Header:
        scan = to_json(self.scan)
        return Header(
            self.job(), scan, steps_done, cpu_seconds, __version__, simd.instruction_set()
        )

    def with_run(self, **changes: Any) -> Self:
        changed = replace(self, run=self.run.model_copy(update=changes))
        # The cached values, which only `chains` could alter.
        changed.__dict__.update(needs=self.needs, realizations=self.realizations)
        return changed

    def settled(self, seed: int) -> Self:
        """Fix the warm-up, and the seeds if the user left them open."""
        seed = seed if self.run.seed is None else self.run.seed
        return self.with_disorder_seed(seed).with_run(warmup=self.warmup, seed=seed)

    def with_disorder_seed(self, fresh: int) -> Self:
        """Unless the disorder has a seed, give it the run's."""
        return self._seeded(fresh if self.run.seed is None else self.run.seed)

    def _seeded(self, seed: int) -> Self:
        drawn = self.realizations
        if drawn is None or value_at(self.model.table(), drawn.seed_key) is not None:
            return self
        return replace(self, model=self.model._with_key(drawn.seed_key, seed))

    def with_realizations(self, count: int) -> Self:
        assert self.realizations is not None
        return replace(self, model=self.model._with_key(self.realizations.count_key, count))

    def recording(self, series: Collection[str]) -> Self:
        """Keep to the series of a stored run."""
        model = self.model._recording(plain_names(series))
        return self if model is self.model else replace(self, model=model)

    def continuing(self, stored: dict[str, dict[str, Any]], place: object) -> Self:
        """Take the warm-up, seeds and realizations of a stored job, or refuse if it is another."""
        model = self.model.as_stored(stored["model"])
        point = self if model is self.model else replace(self, model=model)
        if (drawn := self.realizations) and (count := value_at(stored["model"], drawn.count_key)):
            point = point._seeded(value_at(stored["model"], drawn.seed_key)).with_realizations(
                count
            )
        is_open = not self.sampler.declare().anneals
        for name in TABLES:
            if name == "sampler" and self.sampler._chooses:
                continue
            for key, found, wanted in getattr(point, name).differences_from(stored[name]):
                if name == "run" and (is_open if key == "steps" else self._leaves_open(key)):
                    continue
                raise InputError(
                    f"{place} holds a run with {_difference(f'{name}.{key}', found, wanted)}. "
                    "It was left alone: choose another output, or delete it."
                )
        return point.with_run(warmup=stored["run"]["warmup"], seed=stored["run"]["seed"])

    def _leaves_open(self, key: str) -> bool:
        """Tell whether a stored run may have any value for this key of the run."""
        if key in _SETTLED:
            return getattr(self.run, key) is None
        return key == "precision" or (self.is_open and key not in self.run.model_fields_set)

    def chunks(self, wanted: int) -> list[range]:
        """Split the chains evenly into at most `wanted` ranges of whole groups.

        Realizations are cut finer, so that those which wait for their turn take no memory.
        """
        needs, chains = self.needs, self.chains
        if self.realizations:
            by_memory = chains * needs.bytes_per_chain / CHUNK_BYTES
            by_time = chains * needs.seconds_per_step / CHUNK_SECONDS_PER_STEP
            turns = math.ceil(min(max(by_memory, by_time), MOST_CHUNKS) / wanted)
            wanted *= max(1, turns)
        groups = ceil_div(chains, needs.group)
        count = min(wanted, groups)
        edges = [min(k * groups // count * needs.group, chains) for k in range(count + 1)]
        return [range(*ends) for ends in pairwise(edges)]

    def simulation(self, chunk: range) -> Simulation:
        run, model = self.run, self.model
        assert run.seed is not None, "the point is settled before it runs"
        key = hashlib.sha256(model.digest() + self.sampler.digest()).digest()
        numbers = range(self.first_chain + chunk.start, self.first_chain + chunk.stop)
        chains = Chains(numbers, self.first_chain + self.chains, run.seed, key, steps=run.steps)
        simulation: Simulation
        if self.realizations and not self._fused:
            simulation = realizations.OneByOne(self.sampler, model, chains, run.chains, self.frames)
        else:
            simulation = Supervised((self._fused or self.sampler).simulation(model, chains), chains)
        if run.bin_size:
            return Binning(simulation, self.moments, len(chunk), run.every, run.bin_size)
        return simulation


def _difference(key: str, found: Any, wanted: Any) -> str:
    if any(isinstance(value, dict) and "sha256" in value for value in (found, wanted)):
        return f"other content in {key}"
    return f"{key} = {shown(found)}, not {shown(wanted)}"
