"""The tasks of a run on disk: running a chunk into its log and checkpoint, and the merge."""

import weakref
from collections.abc import Mapping
from contextlib import ExitStack
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

from latticemc import __version__
from latticemc.arrays import Array, Sliceable, join_chains
from latticemc.audits import probing
from latticemc.core.audit import Evidence
from latticemc.core.simulation import Simulation
from latticemc.engine.loop import Control, run_chunk
from latticemc.engine.point import Point
from latticemc.engine.sidecars import update_sidecars
from latticemc.errors import StorageError
from latticemc.kernels import simd
from latticemc.storage import files, hdf5, result_file
from latticemc.storage.lazy import Reader
from latticemc.storage.log import LogWriter, Mark
from latticemc.storage.recutting import recut
from latticemc.storage.snapshot import Snapshot, identity
from latticemc.storage.spilling import joined_on_disk
from latticemc.storage.workspace import Checkpoint, Plan, Workspace, boundaries

SMALL = 1 << 20  # bytes of series
UNSAVED_SECONDS = 10.0  # a longer run is saved before its probes, which can then be stopped

InHand = tuple[result_file.Header, dict[str, Array], Evidence]


@dataclass(frozen=True)
class DiskTasks:
    """All that a task needs, in a form that can be sent to another rank."""

    point: Point
    path: Path
    chunks: list[range]
    interval: float | None
    begun: bool = False

    def begin(self, stored: Snapshot | None) -> "DiskTasks":
        """Write the plan, and the empty result if there is none or its warm-up has changed."""
        if stored:
            self._write_plan(stored.file.header)
        if stored is None or stored.header.job["run"]["warmup"] != self.point.warmup:
            if stored and max(stored.positions.values()) > self.point.warmup:
                stored.workspace.clear()
            empty = {
                track: {
                    name: np.empty((self.point.chains, 0, *form.shape), form.dtype)
                    for name, form in forms.items()
                }
                for track, forms in self.point.forms.items()
            }
            header = self.point.header(0, 0.0)
            self.write(header, empty, stored.file.version if stored else None)
            self._write_plan(header)
        return replace(self, begun=True)

    def _write_plan(self, continued: result_file.Header) -> None:
        steps, edges = self.point.run.steps, boundaries(self.chunks)
        plan = Plan(identity(continued.job), continued.steps_done, steps, edges)
        Workspace(self.path).write_plan(plan)

    def recut(self, control: Control) -> None:
        recut(Snapshot(self.path), self.chunks, control.check)

    def run(self, chunk: range, until: int, control: Control) -> None:
        control.check()
        run_chunk(self.point, chunk, _Recorder(self, chunk), control, self.interval, until)

    def run_alone(self, control: Control) -> InHand | None:
        recorder = _Recorder(self, self.chunks[0])
        run_chunk(self.point, self.chunks[0], recorder, control, self.interval)
        if recorder.finished is None:
            self.merge(control)
            return None
        header, series, evidence = recorder.finished
        if sum(array.nbytes for array in series.values()) > SMALL:
            return None
        return header, {name: array.copy() for name, array in series.items()}, evidence

    def merge(self, control: Control) -> None:
        stored = Snapshot(self.path)
        if set(stored.positions.values()) != {self.point.end}:
            raise StorageError(f"Another run has changed {self.path}. Run again to continue.")
        for chunk in stored.checkpoints:
            stored.verify(chunk, control.check)
        update_sidecars(self.point, stored, control.check)
        reader = Reader(stored)
        groups: dict[str, Mapping[str, Sliceable]] = {
            track: reader.track(track) for track in result_file.TRACKS
        }
        states = map(stored.read_state, stored.positions)
        run = {k: v for k, v in stored.header.job["run"].items() if k != "precision"}
        run |= {"precision": dict(goals)} if (goals := self.point.run.precision) else {}
        header = replace(stored.header, job=stored.header.job | {"run": run}, version=__version__)
        with ExitStack() as stack:
            state: Mapping[str, Array] = {}
            if self.point.realizations:  # which may outgrow memory; their probes need no state
                on_disk = joined_on_disk(states, stored.file.chains, stored.workspace.folder)
                groups["state"] = stack.enter_context(on_disk)
            else:
                groups["state"] = state = join_chains([*states])
            groups[probing.GROUP] = self.probe(state, control.check)
            groups["inputs"] = stored.file.read_group("inputs")
            self.write(header, groups, stored.file.version, control)
        stored.workspace.clear()

    def probe(self, state: Mapping[str, Array], interrupt: hdf5.Interrupt) -> Evidence:
        point = self.point
        return probing.gather(point.model, point.sampler, dict(point.run), lambda: state, interrupt)

    def write(
        self,
        header: result_file.Header,
        groups: Mapping[str, Mapping[str, Sliceable]],
        replacing: files.Version | None,
        control: Control | None = None,
    ) -> None:
        result_file.write(
            self.path,
            header,
            {"inputs": self.point.inputs(), **groups},
            scratch=Workspace(self.path).folder,
            replacing=replacing,
            interrupt=(control or Control()).check,
        )


class _Recorder:
    def __init__(self, tasks: DiskTasks, chunk: range) -> None:
        self.finished: InHand | None = None
        """Set if the result file was written directly, with no merge."""
        self._tasks, self._chunk = tasks, chunk
        self._workspace = Workspace(tasks.path)
        self._stored = Snapshot(tasks.path, only=chunk) if tasks.begun else None
        self._earlier = self._stored.checkpoints.get(chunk) if self._stored else None
        self._is_first = self._stored is None or not any(self._stored.positions.values())
        forms = self._stored.file.forms if self._stored else tasks.point.forms
        begin = partial(_Recorder._begin, weakref.proxy(self))  # a cycle would keep the buffers
        self._writers = {
            track: LogWriter(
                self._workspace.log(chunk, track, forms),
                self._earlier.marks[track] if self._earlier else Mark(),
                begin,
            )
            for track in forms
        }

    def restore(self, simulation: Simulation, control: Control) -> int:
        if self._stored is None or self._is_first:
            return 0
        self._stored.verify(self._chunk, control.check)
        position = self._stored.positions[self._chunk]
        if position:
            simulation.restore(self._stored.read_state(self._chunk))
        return position

    def capacity(self) -> int:
        return self._writers["series"].capacity

    def reserve(self, track: str, count: int) -> Mapping[str, Array]:
        return self._writers[track].reserve(count)

    def save(self, simulation: Simulation, position: int, cpu_seconds: float) -> None:
        tasks, writers = self._tasks, self._writers
        all_in_hand = self._is_first and not any(w.mark.records for w in writers.values())
        needs_merge = len(tasks.chunks) > 1 or not all_in_hand or tasks.point.sidecars
        is_long = tasks.point.seconds > UNSAVED_SECONDS
        if position == tasks.point.end and not (needs_merge or is_long):
            state = simulation.state
            evidence = tasks.probe(state, hdf5.never)
            groups = {track: writer.unwritten() for track, writer in writers.items()}
            header = tasks.point.header(tasks.point.run.steps, cpu_seconds)
            tasks.write(
                header,
                {**groups, "state": state, probing.GROUP: evidence},
                files.Version.of(tasks.path) if tasks.begun else None,
            )
            self._workspace.clear()
            self.finished = header, groups["series"], evidence
            return

        self._begin()
        for writer in writers.values():
            writer.flush(sync=True)
        earlier = self._earlier
        used = {simd.instruction_set(), *(earlier.instruction_set.split() if earlier else [])}
        checkpoint = Checkpoint(
            position,
            cpu_seconds + (earlier.cpu_seconds if earlier else 0.0),
            {track: writer.mark for track, writer in writers.items()},
            " ".join(sorted(used)),
        )
        self._workspace.save(self._chunk, checkpoint, simulation.state)

    def _begin(self) -> None:
        if not self._tasks.begun:
            self._tasks = self._tasks.begin(None)
