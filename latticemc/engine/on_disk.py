"""Running a point into a result file, so that it can be stopped or killed and then go on.

The result file appears at the start, with the job and no samples. Each chunk then keeps a log and
a checkpoint in the workspace, and a merge replaces the file with the finished one. A point so short
that it never needs a checkpoint goes straight to the finished file. A model's sidecar files
are written ahead of the merge, so that a finished result always has them.
"""

import warnings
from collections.abc import Generator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from latticemc.engine import spreading
from latticemc.engine.disk_tasks import DiskTasks, InHand
from latticemc.engine.extending import append, further_realizations
from latticemc.engine.loop import Control, Stopped, Task
from latticemc.engine.point import Point
from latticemc.engine.sidecars import catch_up, have_sidecars, update_sidecars
from latticemc.engine.work import Stages
from latticemc.errors import InputError, LatticeMCWarning, StorageError
from latticemc.results.opening import open_result
from latticemc.results.result import Result
from latticemc.storage import result_file
from latticemc.storage.snapshot import Snapshot
from latticemc.storage.workspace import Workspace

BRIEF = 0.05  # seconds of work, below which a point is not announced before it is finished


class DiskWork:
    """Making one checks the point against what is stored, and writes nothing."""

    grows = False

    def __init__(self, point: Point, path: Path, interval: float | None) -> None:
        if path.is_dir():
            raise InputError(f"{path} is a folder. Name a file for the result.")
        self.point, self.path, self.label = point, path, path.stem
        self.done = 0.0
        self.stored_seed: int | None = None
        self.fresh_seed = 0
        """Used if neither the user nor a stored result gives one."""
        self._asked, self._interval = point, interval
        self._in_hand: InHand | None = None
        with suppress(StorageError):  # a damaged file fails its own point, when its turn comes
            self._look()

    def stages(self, chunks: int) -> Stages:
        workspace = Workspace(self.path)
        if self.done == 1 and not workspace.folder.exists():
            return
        with workspace.locked():
            yield from self._run_as_stored(workspace, chunks)
            if self._lacks_realizations():
                yield from self._add_realizations(chunks)

    def _add_realizations(self, chunks: int) -> Stages:
        """They run into a file of their own, so that the result stays whole until they join it."""
        assert self._asked.realizations is not None
        whole = self.point.with_realizations(self._asked.realizations.count)
        further = further_realizations(whole, self.point.chains)
        path = self.path.with_name(f"{self.path.name}.from-{further.first_chain}")
        work = DiskWork(further, path, self._interval)
        yield from work.stages(chunks)
        if work.point.run.steps == whole.run.steps:
            yield [
                partial(
                    append, work.point, path, self.path, further.first_chain - whole.first_chain
                )
            ]
        else:  # an earlier attempt has asked for more steps
            self._asked = self._asked.with_run(steps=work.point.run.steps)
            yield from self._run_as_stored(Workspace(self.path), chunks)
            yield from self._add_realizations(chunks)
        self._in_hand = None
        self._look()

    def _lacks_realizations(self) -> bool:
        return self._asked.chains > self.point.chains

    def _run_as_stored(self, workspace: Workspace, chunks: int) -> Stages:
        stored = self._look()
        if stored and stored.has_stray_work:
            warnings.warn(
                f"The work in {workspace.folder} has lost its plan.json, or belongs to another "
                f"result. It is discarded, and the run goes on from what {self.path} holds.",
                LatticeMCWarning,
                stacklevel=1,
            )
        if stored is None or stored.plan is None:
            workspace.clear()
        if stored and self._is_merged(stored):
            if not have_sidecars(self.point, stored):
                yield [partial(_restore_sidecars, self.point, self.path)]
            return
        point = self.point = self.point.settled(self.fresh_seed)
        split = point.chunks(chunks)
        tasks = DiskTasks(point, self.path, split, self._interval)
        try:
            if stored and stored.plan:
                tasks = yield from _resume(tasks, stored, chunks)
            elif stored or len(split) > 1 or point.seconds > BRIEF or point.sidecars:
                tasks = tasks.begin(stored)
            if stored is None and point.sidecars:  # a deleted result may have left some
                update_sidecars(point, Snapshot(self.path))
            if len(tasks.chunks) == 1:
                (self._in_hand,) = yield [tasks.run_alone]
            else:
                saved = Snapshot(self.path).positions if stored else {}
                if unfinished := [k for k in tasks.chunks if saved.get(k) != point.end]:
                    yield [partial(tasks.run, chunk, point.end) for chunk in unfinished]
                yield [tasks.merge]
        except Stopped:
            catch_up(point, self.path)
            raise
        except (FileNotFoundError, result_file.Replaced) as error:
            raise StorageError(
                f"{self.path} was changed by something else during the run. Run again."
            ) from error
        except Exception:
            _remove_if_empty(workspace)
            raise

    def take_small_result(self) -> Result | None:
        """Hand over the series of a small point that has just finished, to spare reading them."""
        in_hand, self._in_hand = self._in_hand, None
        if in_hand is None:
            return None
        method = self.point.model, self.point.sampler
        header, series, evidence = in_hand
        return Result(
            header,
            {"series": series, "frames": {}},
            state=lambda: open_result(self.path, method).state,
            method=lambda: method,
            file=self.path,
            evidence=lambda: evidence,
        )

    def _look(self) -> Snapshot | None:
        """Read what is stored, and adopt its seed, any greater length, and its warm-up.

        A default warm-up that is not over follows the steps that are now asked for.
        """
        try:
            stored = Snapshot(self.path)
        except (FileNotFoundError, NotADirectoryError):
            self.point, self.done = self._asked, 0.0
            return None
        point = self._asked.continuing(stored.header.job, self.path)
        point = point.recording(stored.file.forms["series"])
        furthest = max(stored.positions.values())
        if self._asked.run.warmup is None and _is_in_default_warm_up(stored):
            self.point = point.with_run(warmup=self._asked.warmup)
        else:
            self.point = point.with_run(steps=max(point.run.steps, furthest - point.warmup))
        self.stored_seed = point.run.seed
        if self._is_merged(stored) and have_sidecars(self.point, stored):
            self.done = 1.0
        elif self.point.warmup < furthest <= point.warmup:
            self.done = 0.0  # the warm-up has become shorter than it is, and starts afresh
        else:
            self.done = min(stored.progress(self.point.end), 0.999)
        self.done *= min(1, self.point.chains / self._asked.chains)
        return stored

    def _is_merged(self, stored: Snapshot) -> bool:
        return stored.file.header.steps_done == self.point.run.steps


def _is_in_default_warm_up(stored: Snapshot) -> bool:
    run = stored.file.header.job["run"]  # as it was asked for when the warm-up was chosen
    is_default = run["warmup"] == run["steps"] // 10
    return bool(is_default and max(stored.positions.values()) <= run["warmup"])


def _resume(
    tasks: DiskTasks, stored: Snapshot, workers: int
) -> Generator[list[Task], list[Any], DiskTasks]:
    """Bring saved work into the chunks of `tasks`, whatever chunks it was saved in."""
    point, wanted = tasks.point, tasks.chunks
    tasks = replace(tasks, chunks=list(stored.positions)).begin(stored)
    positions = Snapshot(tasks.path).positions
    take_turns = len(positions) > workers and len(wanted) > workers
    if take_turns or spreading.is_balanced(positions, wanted, point.end):
        return tasks
    # Chains can share a chunk only if they have made the same number of steps.
    front = max(positions.values())
    behind = spreading.catching_up(positions, point.needs.group, workers)
    if behind:
        level = [chunk for chunk, position in positions.items() if position == front]
        tasks = replace(tasks, chunks=sorted(level + behind, key=lambda chunk: chunk.start))
        yield [tasks.recut]
        yield [partial(tasks.run, chunk, front) for chunk in behind]
    if front < point.end:
        tasks = replace(tasks, chunks=wanted)
        yield [tasks.recut]
    return tasks


def _restore_sidecars(point: Point, path: Path, control: Control) -> None:
    update_sidecars(point, Snapshot(path), control.check)


def _remove_if_empty(workspace: Workspace) -> None:
    """A point that failed before it saved anything must not block its corrected job."""
    with suppress(OSError):
        if workspace.is_locked() and not workspace.has_checkpoints():  # or a rival may be at work
            workspace.clear()
            if result_file.ResultFile(workspace.result).header.steps_done == 0:
                workspace.result.unlink()
