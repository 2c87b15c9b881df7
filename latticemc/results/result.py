"""The result of a run, in memory or on disk: its series, and the estimates that follow."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from latticemc.analysis.display import printable
from latticemc.analysis.estimates import Estimate
from latticemc.analysis.moments import is_moment
from latticemc.analysis.units import OverDisorder
from latticemc.arrays import Array, Integers, ceil_div
from latticemc.audits.review import Reviewed
from latticemc.core import guesses
from latticemc.core.audit import Audited, Evidence, Fault, of_part
from latticemc.core.checks import is_number
from latticemc.core.declaration import Declaration
from latticemc.core.model import Model, mean_of
from latticemc.core.sampler import PART_MARK, Sampler
from latticemc.core.tuning import described, tuned_in
from latticemc.errors import InputError
from latticemc.results import conversions
from latticemc.results.auditing import AuditedResult, faults_of
from latticemc.results.estimates import Estimates, OfParts, ReadState, where_to_look
from latticemc.results.realizations import RealizationsOf
from latticemc.storage.packing import unpacked
from latticemc.storage.result_file import TRACKS, Header
from latticemc.storage.views import Thinned

Method = tuple[Model, Sampler]


class _ByName(dict[str, Any]):
    def __init__(self, noun: str, arrays: Mapping[str, Any]) -> None:
        super().__init__(arrays)
        self._noun = noun

    def __missing__(self, name: str) -> Any:
        raise KeyError(f"There are no {self._noun} called {name!r}. {where_to_look(name, self)}")


class Result:
    """What `run` and `load` return.

    Attributes:
        series: a (chain, sample) array for each name. From a file it is read only when sliced.
        frames: a (chain, frame, ...) array for each name, if the model asked for any.
        job: the tables "model", "sampler" and "run", with defaults and numbers filled in.
        scan: the scanned keys and their values at this point.
        steps_done: the steps after the warm-up that every chain has made.
        cpu_seconds: the CPU time of all chains, the warm-up included.
        file: where the result lies, or None.
        pooled: the runs that `pool` joined into this one, if it did.

    Example:
        >>> result = lmc.run(lmc.Ising(size=8, temperature=3), "wolff", steps=1000, seed=1)
        >>> result.series["m2"].shape, result.finished
        ((1, 1000), True)
        >>> result.estimates["m2"].error < 0.02
        True
    """

    def __init__(
        self,
        header: Header,
        tracks: Mapping[str, Mapping[str, Any]],
        *,
        state: ReadState,
        method: Callable[[], Method | None],
        file: Path | None = None,
        evidence: Callable[[], Evidence] = dict,
    ) -> None:
        self.series: Mapping[str, Any] = _ByName("series", tracks["series"])
        self.frames: Mapping[str, Any] = _ByName("frames", tracks["frames"])
        self.job, self.scan = header.job, header.scan
        self.steps_done, self.cpu_seconds = header.steps_done, header.cpu_seconds
        self.file = file
        self.pooled: list[Result] = []
        self._header, self._read_state, self._find_method = header, state, method
        self._read_evidence = evidence
        self._inherited_faults: Callable[[], list[Fault]] | None = None
        self._lacks_chains = False
        self._whole: tuple[Result, int] | None = None
        """Of a part: the run with all temperatures, and its place there."""

    @property
    def finished(self) -> bool:
        """Whether every chain has made all its steps."""
        return bool(self.steps_done >= self.job["run"]["steps"]) and not self._lacks_chains

    @property
    def model(self) -> Model | None:
        """The model, or None if the package that defines it is not installed."""
        return self._method and self._method[0]

    @property
    def sampler(self) -> Sampler | None:
        """The sampler, or None if the package that defines it is not installed."""
        return self._method and self._method[1]

    @cached_property
    def declaration(self) -> Declaration:
        """What the model declares of itself. Without the model, a guess from its stored keys."""
        return self.model.declare() if self.model else guesses.of_table(self.job["model"])

    @property
    def state(self) -> Mapping[str, Array]:
        """Where the chains stand, by chain. For spin models, `spins` is the configuration."""
        return unpacked(self._read_state())

    @property
    def choice(self) -> str | None:
        """What `auto` chose, and why. None if the sampler was given."""
        return self.job["auto"]["reason"] if "auto" in self.job else None

    @cached_property
    def tuned(self) -> Mapping[str, Array]:
        """What the warm-up chose for the sampler's open keys, each with the chain as first axis."""
        is_tuned = self._method and self._method[1].tuned_keys(self._method[0])
        return tuned_in(self._read_state()) if is_tuned and self.steps_done else {}

    @cached_property
    def estimates(self) -> Mapping[str, Estimate]:
        """An estimate for each series and each derived quantity, worked out when asked for."""
        if self._part_models:
            pairs = zip(self._part_models, self.parts, strict=True)
            return OfParts({name: part.estimates for name, part in pairs}, self._plain)
        if not self.model:
            return self._plain
        goals = self.job["run"].get("precision", {})
        series = self.model.series()
        return Reviewed(self._plain, self.declaration, series, lambda: self._faults, goals)

    @cached_property
    def _faults(self) -> list[Fault]:
        return self._inherited_faults() if self._inherited_faults else faults_of(self)

    @cached_property
    def _plain(self) -> Estimates:
        bin_size = self.job["run"].get("bin_size")
        own = (k for k in self.series if not (bin_size and is_moment(k.partition(PART_MARK)[0])))
        recipes = {name: mean_of(name) for name in own}
        time_per_step = 1.0
        if self._method and not self._part_models:
            model, sampler = self._method
            recipes, time_per_step = sampler.estimates(model), sampler.time_per_step()
        length = self.job["run"]["chains"] * self.steps_done * time_per_step
        owners = self._owners
        if owners is not None:
            length = len(owners) * self.steps_done * time_per_step
        units = OverDisorder(owners) if owners is not None and owners.any() else None
        known = length if self.job["model"] else None
        return Estimates(recipes, self.series, self._read_state, known, bin_size, units)

    @cached_property
    def _owners(self) -> Integers | None:
        """Under disorder, the realization of each chain."""
        if not self.job["model"] or (self.model and not self.declaration.realizations):
            return None
        each, chains = self.job["run"]["chains"], len(next(iter(self.series.values())))
        return np.arange(chains) // each if self.model or chains > each else None

    @cached_property
    def realizations(self) -> Sequence[Result]:
        """Under disorder, a result for each realization. Its model has the values drawn."""
        return RealizationsOf(self)

    @property
    def _audited(self) -> Audited:
        return AuditedResult(self)

    @property
    def _spacing(self) -> int:
        """Steps between two entries of a series."""
        return int(self.job["run"]["every"] * self.job["run"].get("bin_size", 1))

    @cached_property
    def parts(self) -> list[Result]:
        """One result for each temperature under replica exchange; otherwise just this one."""
        return [self._part(name, model) for name, model in self._part_models.items()] or [self]

    def discard(self, steps: float) -> Result:
        """Lengthen the warm-up after the fact. The file is not changed.

        Args:
            steps: how many more to leave out. A number below 1 is a fraction of the steps.

        Returns:
            A `Result` without those samples.

        Example:
            >>> result = lmc.run(lmc.Ising(size=8, temperature=2.5), "wolff", steps=500, seed=1)
            >>> result.discard(0.2).series["m2"].shape
            (1, 400)
        """
        if not is_number(steps) or not 0 <= steps < math.inf or (steps > 1 and steps % 1):
            raise InputError(f"Discard a whole number of steps, or a share below 1, not {steps!r}.")
        if self.pooled:
            raise InputError("Discard from each run first, and then pool them.")
        run = self.job["run"]
        samples = ceil_div(round(steps * self.steps_done if steps < 1 else steps), self._spacing)
        dropped = samples * self._spacing
        if samples and samples >= self.steps_done // self._spacing:
            raise InputError(
                f"{self.file or 'The result'} has {self.steps_done:,} steps, and none would be "
                f"left after discarding {dropped:,}."
            )
        frames = self._method and self._method[1].frames(self._method[0])
        per_frame = run.get("trajectory_every") or (frames.every if frames else 0)
        tracks = {
            "series": {k: Thinned(v, samples) for k, v in self.series.items()},
            "frames": {
                k: Thinned(v, dropped // per_frame) for k, v in self.frames.items() if per_frame
            },
        }
        run = run | {"steps": run["steps"] - dropped, "warmup": run["warmup"] + dropped}
        return self._changed(
            tracks, job=self.job | {"run": run}, steps_done=self.steps_done - dropped
        )

    def to_xarray(self) -> Any:
        """Convert the series for xarray, which must be installed.

        Returns:
            A Dataset over chain and step.

        Example:
            >>> result = lmc.run(lmc.Ising(size=8, temperature=2.5), "wolff", steps=500, seed=1)
            >>> dict(result.to_xarray().sizes)
            {'chain': 1, 'step': 500}
        """
        return conversions.to_xarray(self)

    def to_arviz(self) -> Any:
        """Convert the series for ArviZ, which must be installed.

        Returns:
            Its data, with the model's series as `posterior` and the sampler's as `sample_stats`.

        Example:
            >>> result = lmc.run(lmc.Ising(size=8, temperature=2.5), "wolff", steps=500, seed=1)
            >>> result.to_arviz().posterior["m2"].shape
            (1, 500)
        """
        return conversions.to_arviz(self)

    def _changed(
        self,
        tracks: Mapping[str, Mapping[str, Any]],
        state: ReadState | None = None,
        **changes: Any,
    ) -> Result:
        header = replace(self._header, **changes)
        other = Result(
            header,
            tracks,
            state=state or self._read_state,
            method=lambda: self._method,
            file=self.file,
            evidence=self._read_evidence,
        )
        other._inherited_faults = self._inherited_faults
        other._part_models, other._lacks_chains = self._part_models, self._lacks_chains
        return other

    @cached_property
    def _method(self) -> Method | None:
        return self._find_method()

    @cached_property
    def _part_models(self) -> dict[str, Model]:
        return self._method[1].parts(self._method[0]) if self._method else {}

    def _part(self, name: str, model: Model) -> Result:
        assert self.sampler is not None
        method, suffix, table = (model, self.sampler), PART_MARK + name, model.table()
        changed = {
            f"model.{k}": value for k, value in table.items() if value != self.job["model"].get(k)
        }
        header = replace(self._header, job=self.job | {"model": table}, scan=self.scan | changed)
        tracks = {
            track: {
                key.removesuffix(suffix): values
                for key, values in getattr(self, track).items()
                if key.endswith(suffix) or PART_MARK not in key
            }
            for track in TRACKS
        }

        def state() -> dict[str, Array]:
            whole = self._read_state()
            return {k.removesuffix(suffix): v for k, v in whole.items() if k.endswith(suffix)}

        part = Result(header, tracks, state=state, method=lambda: method, file=self.file)
        part._part_models, part._owners, part._lacks_chains = {}, self._owners, self._lacks_chains
        place = list(self._part_models).index(name)
        part._whole = self, place
        part._inherited_faults = lambda: of_part(self._faults, place)
        part.pooled = [run._part(name, model) for run in self.pooled]
        return part

    def __reduce__(self) -> tuple[Any, ...]:
        """Let a result pass between processes, as `multiprocessing` needs."""
        tracks = {track: getattr(self, track) for track in TRACKS}
        values = (
            self._header,
            tracks,
            dict(self._read_state()),
            self._method,
            self.file,
            self._faults,
        )
        kept = "_part_models", "_owners", "_lacks_chains", "pooled"
        return _from_values, values, {name: getattr(self, name) for name in kept}

    def __repr__(self) -> str:
        run = self.job["run"]
        if not self.job["model"]:
            return f"<{len(self.series)} series from {self.file}>"
        done = "" if self.steps_done >= run["steps"] else f"{self.steps_done:,} of "
        chains = f"{run['chains']} chain{'s' if run['chains'] > 1 else ''}"
        if self._owners is not None and (count := self._owners.max() + 1) > 1:
            chains = f"{count:,} realizations{' so far' * self._lacks_chains}, {chains}"
        return (
            f"<{self.job['model']['kind']} under {self.job['sampler']['kind']}: "
            f"{chains} of {done}{run['steps']:,} steps>"
        )

    def _repr_html_(self) -> str:
        from latticemc.report.tables import estimates_html
        from latticemc.results.summary import summarise

        return estimates_html(summarise(self))

    def __str__(self) -> str:
        if self._part_models:
            return "\n".join(map(str, self.parts))
        width = max(map(len, self.estimates))
        lines = [", ".join([repr(self)[1:-1], *(f"{k} = {v}" for k, v in self.scan.items())])]
        lines += [f"  {self.choice}"] if self.choice else []
        lines += [f"  {described(self.tuned)}"] if self.tuned else []
        for name, found in self.estimates.items():
            tau = f"tau {round(found.tau, 2):zg}" if math.isfinite(found.tau) else ""
            lines.append(f"  {name:{width}}  {found!s:24} {tau}".rstrip())
            lines += [f"    warning: {sentence}" for sentence in found.warnings]
        return "\n".join(map(printable, lines))


def _from_values(
    header: Header,
    tracks: Any,
    state: Any,
    method: Method | None,
    file: Path | None,
    faults: list[Fault],
) -> Result:
    result = Result(header, tracks, state=lambda: state, method=lambda: method, file=file)
    result._inherited_faults = lambda: faults
    return result
