"""The self-contained result file. docs/file-format.md describes it."""

import json
import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from latticemc.arrays import Array, Sliceable
from latticemc.errors import InputError
from latticemc.storage import files, hdf5

FORMAT_VERSION = 2
TRACKS = ("series", "frames")
"""The groups that grow with the run. Their datasets are (chain, sample, ...)."""
DIMENSIONS = {"series": ("chain", "sample"), "frames": ("chain", "frame")}
EAGER_BYTES = 1 << 20

_REMEDY = "Restore it from a copy, or delete it to run this point again."


class Form(NamedTuple):
    """What one chain records for one sample."""

    shape: tuple[int, ...] = ()
    dtype: str = "<f8"


Forms = Mapping[str, Mapping[str, Form]]
"""By track, and then by name."""


@dataclass(frozen=True)
class Header:
    job: dict[str, dict[str, Any]]
    scan: dict[str, Any]
    steps_done: int
    cpu_seconds: float
    version: str
    instruction_set: str


def write(
    path: Path,
    header: Header,
    groups: Mapping[str, Mapping[str, Sliceable]],
    *,
    scratch: Path,
    replacing: files.Version | None,
    interrupt: hdf5.Interrupt = hdf5.never,
) -> None:
    """Write the file by way of the folder `scratch`. `groups` has the tracks, state and inputs."""
    with files.writing(path), files.drafting(scratch) as file:
        with hdf5.Draft(file, interrupt) as draft:
            draft.set_attributes(
                format_version=FORMAT_VERSION,
                job=json.dumps(header.job, allow_nan=False),
                scan=json.dumps(header.scan, allow_nan=False),
                steps_done=header.steps_done,
                cpu_seconds=header.cpu_seconds,
                version=header.version,
                instruction_set=header.instruction_set,
            )
            for title, arrays in groups.items():
                if arrays:
                    draft.add_group(title, arrays, DIMENSIONS.get(title, ()))
        files.publish_over(file, path, replacing)


class Replaced(Exception):
    """The file is no longer the one that was opened."""


class NotAResult(InputError):
    """An HDF5 file that another program wrote."""


class ResultFile:
    """One version of a result file. It holds nothing open between reads.

    To open the file costs more than to read a short series, so `eager` reads those at once.
    """

    def __init__(self, path: Path, eager: bool = False) -> None:
        self.path = path
        self._short: dict[tuple[str, str], Array] = {}
        room = EAGER_BYTES if eager else 0
        with hdf5.reading(path, _REMEDY) as file:
            self.version = files.Version.of(file.descriptor)
            self.header = _read_header(path, file)
            self.format = file.number("format_version", int)
            self.chains = 0  # of all realizations
            self.forms: dict[str, dict[str, Form]] = {track: {} for track in TRACKS}
            self.lengths = dict.fromkeys(TRACKS, 0)
            for track in TRACKS:
                for name in file.names(track):
                    dataset = file.dataset(track, name)
                    shape, dtype = dataset.shape, dataset.dtype
                    self.chains, self.lengths[track], *rest = shape
                    self.forms[track][name] = Form(tuple(rest), dtype.str)
                    room -= math.prod(shape) * dtype.itemsize
                    if track == "series" and room > 0:
                        self._short[track, name] = hdf5.read_into(np.empty(shape, dtype), dataset)
            if not self.forms["series"]:
                raise KeyError("it has no series")

    def read(self, group: str, name: str, index: tuple[slice, ...] = ()) -> Array:
        if (group, name) in self._short:
            return self._short[group, name][index]
        with self._open() as file:
            return file.read(group, name, index)

    def read_group(self, group: str, index: tuple[slice, ...] = ()) -> dict[str, Array]:
        with self._open() as file:
            return file.read_group(group, index)

    def read_all_but_tracks(self) -> dict[str, dict[str, Array]]:
        with self._open() as file:
            return {group: file.read_group(group) for group in file.groups() if group not in TRACKS}

    @contextmanager
    def _open(self) -> Iterator[hdf5.Opened]:
        with hdf5.reading(self.path, _REMEDY) as file:
            if files.Version.of(file.descriptor) == self.version:
                yield file
                return
        raise Replaced(self.path)


def _read_header(path: Path, file: hdf5.Opened) -> Header:
    if not file.has_attribute("format_version"):
        raise NotAResult(f"{path} is not a latticemc result: it has no format_version.")
    found = 0
    with suppress(TypeError, OSError):  # another program's may be text
        found = file.number("format_version", int)
    if found > FORMAT_VERSION:
        raise InputError(
            f"{path} has format {found}, and this latticemc reads formats up to {FORMAT_VERSION}. "
            "Upgrade latticemc."
        )
    if not file.has_attribute("job") and not file.has_attribute("steps_done"):
        raise NotAResult(f"{path} is not a latticemc result: it has no job.")
    job = json.loads(file.text("job"))
    tables = ["model", "sampler", "run", *["auto"] * ("auto" in job)]
    return Header(
        job={table: dict(job[table]) for table in tables},
        scan=dict(json.loads(file.text("scan"))),
        steps_done=file.number("steps_done", int),
        cpu_seconds=file.number("cpu_seconds", float),
        version=file.text("version"),
        instruction_set=file.text("instruction_set"),
    )
