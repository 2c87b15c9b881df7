"""A point as it stands on disk: its result file, followed by whatever its checkpoints add."""

import hashlib
import json
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from latticemc.arrays import Array
from latticemc.errors import StorageError
from latticemc.storage import files, hdf5
from latticemc.storage.log import Log
from latticemc.storage.result_file import TRACKS, Header, Replaced, ResultFile
from latticemc.storage.workspace import Checkpoint, Plan, Workspace


def identity(job: dict[str, dict[str, Any]]) -> str:
    """Return a digest that stays the same when a run is extended."""
    run = {key: value for key, value in job["run"].items() if key != "precision"}
    text = json.dumps(job | {"run": run | {"steps": None}}, sort_keys=True)
    return hashlib.sha256(text.encode()).hexdigest()


class Snapshot:
    """Safe to take while a run is writing. It counts the samples that every chain has."""

    def __init__(self, path: Path, eager: bool = False, only: range | None = None) -> None:
        """With `only`, it knows of that chunk alone."""
        self.path = path
        self.workspace = Workspace(path)
        self._verified: set[range] = set()
        self._logs: dict[tuple[range, str], Log] = {}
        while True:
            self.file = ResultFile(path, eager)
            self._found = self.workspace.read_plan()
            self.plan = self._found if self._found and self._continues(self._found) else None
            self._chunks = self.plan.chunks if self.plan else []
            chunks = [only] if only in self._chunks and only else self._chunks
            self.checkpoints = {chunk: self.workspace.read_checkpoint(chunk) for chunk in chunks}
            # Checkpoints are removed only after the file or the plan has been replaced.
            if not self._is_replaced():
                break
        if self._found and not self._found.is_verified:
            self._check_without_checksum(self._found)
        self.lengths = {
            track: self.file.lengths[track] + min(self.logged(track), default=0) for track in TRACKS
        }

    @property
    def version(self) -> object:
        """Changes whenever samples move from one file to another."""
        return self.file.version, list(self.checkpoints)

    @property
    def has_stray_work(self) -> bool:
        """Whether there are checkpoints that neither count nor have been merged."""
        is_merged = self._found is not None and self._was_merged(self._found)
        return self.plan is None and not is_merged and self.workspace.has_checkpoints()

    @property
    def positions(self) -> dict[range, int]:
        """Steps made by each chunk, the warm-up included."""
        header = self.file.header
        merged = header.steps_done and header.steps_done + header.job["run"]["warmup"]
        chunks = self.checkpoints or {range(self.file.chains): None}
        return {chunk: saved.position if saved else merged for chunk, saved in chunks.items()}

    def progress(self, end: int) -> float:
        """Return the fraction of all chains' steps that is saved, if each is to make `end`."""
        made = sum(len(chunk) * position for chunk, position in self.positions.items())
        return made / (self.file.chains * end)

    @property
    def header(self) -> Header:
        header = self.file.header
        if self.plan is None:
            return header
        saved = [checkpoint for checkpoint in self.checkpoints.values() if checkpoint]
        used = {name for checkpoint in saved for name in checkpoint.instruction_set.split()}
        used.update(header.instruction_set.split() if header.steps_done or not used else [])
        return replace(
            header,
            job=header.job | {"run": header.job["run"] | {"steps": self.plan.steps}},
            steps_done=max(0, min(self.positions.values()) - header.job["run"]["warmup"]),
            cpu_seconds=header.cpu_seconds + sum(checkpoint.cpu_seconds for checkpoint in saved),
            instruction_set=" ".join(sorted(used)),
        )

    def read(self, track: str, name: str, chains: slice, samples: slice) -> Array:
        """Return a rectangle of one series. The slices have a start, a stop and no step."""
        form, merged = self.file.forms[track][name], self.file.lengths[track]
        if samples.stop <= merged:
            return self.file.read(track, name, np.s_[chains, samples])
        shape = (chains.stop - chains.start, samples.stop - samples.start, *form.shape)
        values = np.empty(shape, form.dtype)
        from_file = max(0, merged - samples.start)
        if from_file:
            values[:, :from_file] = self.file.read(track, name, np.s_[chains, samples.start :])
        skipped = max(0, samples.start - merged)
        for chunk in self.checkpoints:
            first, stop = max(chunk.start, chains.start), min(chunk.stop, chains.stop)
            if first < stop:
                self._read_log(
                    chunk,
                    track,
                    name,
                    slice(first - chunk.start, stop - chunk.start),
                    skipped,
                    values[first - chains.start : stop - chains.start, from_file:],
                )
        if self._is_replaced():
            raise Replaced(self.path)
        return values

    def read_state(self, chunk: range) -> dict[str, Array]:
        """Return the latest state of a chunk, or nothing if it has not started."""
        if self.checkpoints.get(chunk):
            return self.workspace.read_state(chunk)
        return self.file.read_group("state", (slice(chunk.start, chunk.stop),))

    def verify(self, chunk: range, interrupt: hdf5.Interrupt = hdf5.never) -> None:
        checkpoint: Checkpoint | None = self.checkpoints.get(chunk)
        if checkpoint is None or chunk in self._verified:
            return
        for track, mark in checkpoint.marks.items():
            with self._log(chunk, track) as log:
                log.verify(mark, self.workspace.remedy(chunk), interrupt)
        self._verified.add(chunk)

    def read_records(self, chunk: range, track: str, records: slice) -> dict[str, Array]:
        """Return (chain, record, ...) arrays from a chunk's log."""
        self.verify(chunk)
        with self._log(chunk, track) as log:
            return log.columns(log.read(records, self.workspace.remedy(chunk)))

    @contextmanager
    def _log(self, chunk: range, track: str) -> Iterator[Log]:
        if (log := self._logs.get((chunk, track))) is None:
            log = self._logs[chunk, track] = self.workspace.log(chunk, track, self.file.forms)
        try:
            yield log
        except (FileNotFoundError, StorageError) as error:
            if self._is_replaced():
                raise Replaced(self.path) from error
            if isinstance(error, StorageError):
                raise
            raise hdf5.damaged(log.path, "it is missing", self.workspace.remedy(chunk)) from error

    def _read_log(
        self, chunk: range, track: str, name: str, chains: slice, skipped: int, into: Array
    ) -> None:
        self.verify(chunk)
        with self._log(chunk, track) as log:
            for span in log.pieces(into.shape[1]):
                wanted = slice(skipped + span.start, skipped + span.stop)
                into[:, span] = log.read_series(name, wanted, self.workspace.remedy(chunk))[chains]

    def logged(self, track: str) -> list[int]:
        return [saved.marks[track].records if saved else 0 for saved in self.checkpoints.values()]

    def _continues(self, plan: Plan) -> bool:
        header = self.file.header
        return (plan.identity, plan.continues) == (identity(header.job), header.steps_done)

    def _was_merged(self, plan: Plan) -> bool:
        """A run that is killed just after its merge leaves such a plan behind."""
        header = self.file.header
        return plan.identity == identity(header.job) and plan.steps <= header.steps_done

    def _check_without_checksum(self, plan: Plan) -> None:
        """Damage shows in a plan that does not fit the files around it."""
        is_whole = (plan.boundaries[0], plan.boundaries[-1]) == (0, self.file.chains)
        is_misfit = not is_whole or self.workspace.has_checkpoints(apart_from=plan.chunks)
        if (is_misfit if self.plan else self.has_stray_work) and not self._is_replaced():
            raise self.workspace.damaged_plan(f"it does not fit {self.path.name} and its work")

    def _is_replaced(self) -> bool:
        if files.Version.of(self.path) != self.file.version:
            return True
        plan = self.plan and self.workspace.read_plan()
        return plan is not None and plan.chunks != self._chunks
