"""Keeping a model's sidecar files in step with what is stored of a point."""

import time
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from latticemc.engine.loop import Stopped
from latticemc.engine.point import Point
from latticemc.errors import StorageError
from latticemc.results.opening import open_result
from latticemc.results.result import Result
from latticemc.storage import hdf5
from latticemc.storage.lazy import Reader
from latticemc.storage.result_file import TRACKS
from latticemc.storage.snapshot import Snapshot

GRACE = 2.0  # seconds that a run which was asked to stop may spend on them


def have_sidecars(point: Point, stored: Snapshot) -> bool:
    """Tell whether all sidecar files that the point should have are up to date."""
    return point.sidecars is None or point.sidecars.are_current(_result(point, stored))


def update_sidecars(point: Point, stored: Snapshot, interrupt: hdf5.Interrupt = hdf5.never) -> None:
    if point.sidecars:
        for chunk in stored.checkpoints:
            stored.verify(chunk, interrupt)  # or the first read would, and could not be stopped
        point.sidecars.update(_result(point, stored), stored.workspace.folder, interrupt)


def remove_sidecars(point: Point, stored: Snapshot) -> None:
    if point.sidecars:
        empty = replace(stored.header, steps_done=0)
        reader, method = Reader(stored), (point.model, point.sampler)
        tracks = {track: reader.track(track, 0) for track in TRACKS}
        result = Result(empty, tracks, state=dict, method=lambda: method, file=stored.path)
        point.sidecars.update(result, stored.workspace.folder, hdf5.never)


def catch_up(point: Point, path: Path) -> None:
    """Update them after a stop, as far as time allows. The run that finishes does the rest."""
    deadline = time.monotonic() + GRACE

    def interrupt() -> None:
        if time.monotonic() > deadline:
            raise Stopped

    if point.sidecars:
        with suppress(Stopped, StorageError, FileNotFoundError):
            update_sidecars(point, Snapshot(path), interrupt)


def _result(point: Point, stored: Snapshot) -> Result:
    reader, method = Reader(stored), (point.model, point.sampler)
    return Result(
        stored.header,
        {track: reader.track(track) for track in TRACKS},
        state=lambda: open_result(stored.path, method).state,
        method=lambda: method,
        file=stored.path,
    )
