"""Carrying out `latticemc run`, alone or on the ranks of an MPI job."""

import os
import sys
import traceback
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from latticemc.batch import launchers, mpi
from latticemc.batch.folder import Folder
from latticemc.batch.job_file import read_job
from latticemc.batch.mpi_world import APART, World, connect
from latticemc.batch.scheduler import execute
from latticemc.batch.stopping import RESUMABLE, Abandoned, StopRequest
from latticemc.batch.workers import Workers, usable_cores
from latticemc.cli.messages import BAD_INPUT, FAILED, say, warn
from latticemc.engine.on_disk import DiskWork
from latticemc.errors import InputError, LatticeMCError, StorageError
from latticemc.kernels import simd
from latticemc.planning.pursuit import WORTH_TELLING, Pursuit
from latticemc.report.progress import showing_progress
from latticemc.report.tables import estimates_table, warnings_of
from latticemc.results.opening import open_result
from latticemc.results.result import Result
from latticemc.results.summary import Summary, summarise, summarise_briefly


@dataclass(frozen=True)
class Request:
    job: Path
    folder: Path
    workers: int | None
    overrides: list[str]
    time_limit: float | None
    interval: float | None
    shard: tuple[int, int]

    def work(self) -> dict[str, str]:
        """Return what decides which points are run, by the argument that sets it."""
        return {
            "the job file": os.path.realpath(self.job),
            "--output": os.path.realpath(self.folder),
            "--set": " ".join(self.overrides) or "nothing",
            "--shard": "/".join(map(str, self.shard)),
        }


def launch(read_request: Callable[[], Request], stop: StopRequest, *, use_mpi: bool) -> int:
    """Return the exit status.

    The options are read only once the ranks have met: one that left before would keep the others
    waiting for ever.
    """
    # Every rank says why it cannot connect: a launcher may end the others when one has failed.
    world = connect(launchers.launch()) if use_mpi else None
    if world is None:
        request = read_request()
        return _lead(request, Workers(request.workers or usable_cores()), stop)
    try:
        return _take_part(world, read_request, stop)
    except Exception:
        traceback.print_exc()
        world.abort(FAILED)  # or the other ranks would wait for ever


def _take_part(world: World, read_request: Callable[[], Request], stop: StopRequest) -> int:
    try:
        request, problem = read_request(), None
    except InputError as error:
        request, problem = None, str(error)
    problem = next(filter(None, world.gather(problem)), None)
    if problem or request is None:
        if world.rank == 0:
            say(problem)
        return BAD_INPUT
    works, threads = zip(*world.gather((request.work(), request.workers or 1)), strict=True)
    if world.rank:
        return mpi.serve(world, threads[world.rank], stop)
    if difference := _first_difference(works):
        say(f"The ranks share one job, but {difference}. Give all the same arguments. {APART}")
        status = BAD_INPUT
    else:
        status = _lead(request, mpi.Ranks(world, list(threads)), stop)
    sys.stdout.flush()
    mpi.dismiss(world, status)
    return status


def _first_difference(works: Sequence[dict[str, str]]) -> str | None:
    for rank, work in enumerate(works):
        for argument, value in work.items():
            if value != works[0][argument]:
                return f"{argument} is {works[0][argument]} on rank 0 and {value} on rank {rank}"
    return None


def _lead(request: Request, workers: Workers, stop: StopRequest) -> int:
    stop.limit(request.time_limit)
    folder = Folder(request.folder)
    try:
        with stop.abandoning():
            points = read_job(request.job, request.overrides)
        works = folder.plan(points, request.job.stem, request.shard, request.interval, stop.check)
        with stop.abandoning():
            cautions = [c for w in works for c in w.point.cautions()]
        warn(list(dict.fromkeys(cautions)))
        folder.announce(points)
    except Abandoned:
        assert stop.signal is not None
        say(f"Stopped by {stop.signal.name} before any work. Run the same command to go on.")
        return RESUMABLE
    except (InputError, StorageError) as error:
        say(error)
        return BAD_INPUT if isinstance(error, InputError) else FAILED

    if request.folder.suffix == ".h5":
        warn([f"-o names a folder, so the results are files inside {request.folder}."])
    left = sum(work.done < 1 for work in works)
    say(
        f"{request.job}: {left} of {_count(len(works), 'point')} to run into {request.folder}, "
        f"on {_count(workers.count, 'worker')} ({simd.instruction_set()})."
    )
    for work in works:
        if isinstance(work, Pursuit):
            work.tell = partial(_tell, work.label, len(works) == 1)
    stop.allow_some_work()
    table = _Table(summarise_briefly if len(works) > 1 else summarise)
    with workers, showing_progress() as show:
        outcome = execute(works, workers, stop, show, table.add_if_quick)
    folder.tidy()

    for failed, failure in outcome.failed:
        say(f"{failed.label} failed: {_explained(failure)}")
    finished = set(map(id, outcome.finished))
    unfinished = len(works) - len(finished) - len(outcome.failed)
    if unfinished:
        cause = f"Stopped by {stop.signal.name}" if stop.signal else "Stopped"
        say(
            f"{cause} with {_count(unfinished, 'point')} unfinished. Run the same command to go on."
        )
        return RESUMABLE
    status = table.print([work for work in works if id(work) in finished], stop)
    return FAILED if outcome.failed else status


def _tell(label: str, is_alone: bool, seconds: float, sentence: str) -> None:
    if is_alone:
        say(sentence)
    elif not 0 < seconds < WORTH_TELLING:
        say(f"{label}: {sentence}")


class _Table:
    """The estimates that end a run."""

    def __init__(self, summarise: Callable[[Result], list[Summary]]) -> None:
        self._summarise = summarise
        self._ready: dict[Path, list[Summary]] = {}

    def add_if_quick(self, work: DiskWork | Pursuit) -> None:
        if result := work.take_small_result():
            with suppress(LatticeMCError):  # `print` meets it again, and reports it
                self._ready[work.path] = self._summarise(result)

    def print(self, works: list[DiskWork | Pursuit], stop: StopRequest) -> int:
        summaries: list[Summary] = []
        status = 0
        for work in works:
            if stop.signal:
                say("The runs have ended. `latticemc analyze` prints their estimates.")
                return status
            try:
                summaries += self._ready.get(work.path) or self._summarise(
                    open_result(work.path, (work.point.model, work.point.sampler))
                )
            except LatticeMCError as error:
                say(error)
                status = FAILED
        if summaries:
            print(estimates_table(summaries), flush=True)
            warn(warnings_of(summaries))
        return status


def _explained(error: Exception) -> str:
    if isinstance(error, LatticeMCError):
        return str(error)
    if isinstance(error, MemoryError):
        return "It ran out of memory. Lower size, chains or --workers."
    return "\n" + "".join(traceback.format_exception(error))


def _count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' if number != 1 else ''}"
