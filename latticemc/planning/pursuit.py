"""Carrying out a point whose sampler or length is open, as a series of plain runs."""

import math
import warnings
from collections.abc import Callable, Generator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from latticemc.engine.in_memory import MemoryWork
from latticemc.engine.loop import Control, Task
from latticemc.engine.on_disk import DiskWork
from latticemc.engine.point import Point, Run
from latticemc.engine.sidecars import remove_sidecars
from latticemc.engine.work import Stages
from latticemc.errors import InputError, LatticeMCWarning, StorageError
from latticemc.planning import lengths, pilots
from latticemc.planning.auto import candidates
from latticemc.planning.verdicts import Verdict, verdict_on
from latticemc.results.opening import open_result
from latticemc.results.result import Result
from latticemc.storage import files
from latticemc.storage.snapshot import Snapshot
from latticemc.storage.workspace import Workspace

SHORTEST_CHUNK = 0.02  # seconds
WORTH_TELLING = 5.0  # seconds to come


class Pursuit:
    """`point` is the run at hand, and at first a guess. Without a `path`, it stays in memory.

    `tell` gets the choice of the sampler, and the CPU seconds expected, each with a sentence.
    """

    done = 0.0
    grows = True

    def __init__(
        self, asked: Point, path: Path | None = None, interval: float | None = None
    ) -> None:
        if path and path.is_dir():
            raise InputError(f"{path} is a folder. Name a file for the result.")
        self._asked, self._file, self._interval = asked, path, interval
        self.label = path.stem if path else asked.sampler.kind
        self.tell: Callable[[float, str], None] = lambda seconds, sentence: None
        self.fresh_seed = 0
        self._in_memory: MemoryWork | None = None
        first = candidates(asked)[0] if asked.sampler._chooses else asked
        self.point, stored = lengths.scout(first, 0) if asked.run.precision else first, None
        with suppress(StorageError):  # a damaged file fails its own point, when its turn comes
            stored = self._stored()
        self.point = stored or self.point
        self.stored_seed = stored.run.seed if stored else None

    @property
    def path(self) -> Path:
        assert self._file is not None
        return self._file

    def stages(self, chunks: int) -> Stages:
        asked, point = self._asked, self._stored()
        if point is None:
            point = yield from self._begin()
        asked = replace(asked, sampler=point.sampler)
        while True:
            yield from self._run(point, chunks)
            if not asked.run.precision:
                return
            (verdict,) = yield [self._judging()]
            following = lengths.following(asked, self.point, verdict)
            if following.point is None:
                return self._end(following.reason)
            point = following.point
            self._announce(point, verdict, following.starts_afresh)
            if following.starts_afresh:
                self._discard()
            try:
                point.check()
                self._prepare(point)
            except InputError as error:
                return self._end(str(error))

    def result(self) -> Result:
        """Also of a run that was stopped before it had begun."""
        if self._file and self._file.exists():
            return open_result(self._file, (self.point.model, self.point.sampler))
        empty = self.point.settled(self.fresh_seed).with_run(steps=self.point.spacing)
        return (self._in_memory or MemoryWork(empty)).result()

    def take_small_result(self) -> None:
        return None

    def _begin(self) -> Generator[list[Task], list[Any], Point]:
        seed = self.fresh_seed if self._asked.run.seed is None else self._asked.run.seed
        point, memory = self._asked.with_disorder_seed(seed), 0.0
        point = replace(point, run=point.run.model_copy(update={"seed": seed}))
        if point.sampler._chooses:
            ((point, memory),) = yield [partial(pilots.choose, point)]
            self.tell(0, str(point.choice))
        point = lengths.scout(point, memory) if point.run.precision else point.settled(seed)
        self._prepare(point)
        return point

    def _stored(self) -> Point | None:
        """Return the stored run as far as it was meant to go, or further if `steps` says so."""
        if self._file is None:
            return None
        try:
            job = Snapshot(self._file).header.job
        except (FileNotFoundError, NotADirectoryError):
            return None
        asked = self._asked
        point = asked.continuing(job, self._file)
        if asked.sampler._chooses:
            if (sampler := open_result(self._file).sampler) is None:
                raise InputError(
                    f"{self._file} holds a run that auto cannot continue. Name its sampler."
                )
            point = replace(point, sampler=sampler)
        run = Run(**job["run"] | {"precision": asked.run.precision})
        if not asked.run.precision:
            run = run.replace(steps=asked.run.steps)
        point = replace(point, run=run, choice=job.get("auto", {}).get("reason"))
        if (
            (drawn := asked.realizations)
            and point.realizations
            and drawn.count > point.realizations.count
        ):
            point = point.with_realizations(drawn.count)
        point.check()
        return point

    def _prepare(self, point: Point) -> None:
        """A run in memory goes on from the last, unless it has more realizations."""
        if self._file is None:
            earlier = self._in_memory
            goes_on = earlier and earlier.point.chains == point.chains
            self._in_memory = MemoryWork(point, earlier if goes_on else None)

    def _run(self, point: Point, chunks: int) -> Stages:
        work = self._in_memory or DiskWork(point, self.path, self._interval)
        self.point = point
        yield from work.stages(max(1, min(chunks, int(point.seconds / SHORTEST_CHUNK))))
        self.point = work.point

    def _judging(self) -> Task:
        return partial(_judge, self._in_memory or self.path, self.point)

    def _discard(self) -> None:
        """Only a scout is ever discarded. Running the job again would make it anew."""
        self._in_memory = None
        if self._file:
            with Workspace(self._file).locked(), files.writing(self._file):
                remove_sidecars(self.point, Snapshot(self._file))
                self._file.unlink()

    def _announce(self, point: Point, verdict: Verdict, starts_afresh: bool) -> None:
        made, work = self.point.end * self.point.chains, point.end * point.chains
        is_forecast = math.isfinite(verdict.shortfall) and not (
            verdict.doubts or verdict.is_about_zero
        )
        if is_forecast:  # the next stride may aim short of the goal
            work = max(work, round(verdict.shortfall * self.point.run.steps * self.point.chains))
        seconds = verdict.cpu_seconds * (work / made - (not starts_afresh))
        ahead = f"about {_duration(seconds)} more of CPU time"
        if is_forecast:
            self.tell(seconds, f"The precision is expected to take {ahead}.")
        else:
            self.tell(seconds, f"The run cannot be trusted yet, and gets {ahead}.")

    def _end(self, reason: str | None) -> None:
        if reason:
            where = f"{self.label}: " if self._file else ""
            sentence = f"{where}The precision was not reached. {reason}".strip()
            warnings.warn(sentence, LatticeMCWarning, stacklevel=1)


def _judge(source: MemoryWork | Path, point: Point, control: Control) -> Verdict:
    control.check()
    result = (
        open_result(source, (point.model, point.sampler))
        if isinstance(source, Path)
        else source.result()
    )
    return verdict_on(result, point, point.run.precision)


def _duration(seconds: float) -> str:
    for length, unit in ((86400, "days"), (3600, "hours"), (60, "minutes")):
        if seconds >= 2 * length:
            return f"{seconds / length:.0f} {unit}"
    return f"{seconds:.2g} s" if seconds < 10 else f"{seconds:.0f} s"
