"""The self-contained result file, format 1. docs/file-format.md describes it."""

import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import h5py
import numpy as np

from latticemc.arrays import Array, Sliceable
from latticemc.errors import InputError
from latticemc.storage import files, hdf5

FORMAT_VERSION = 1
TRACKS = ("series", "frames")
"""The groups that grow with the run. Their datasets are (chain, sample, ...)."""

_REMEDY = "Restore it from a copy, or delete it to run this point again."
_NETCDF_DIMENSION = "This is a netCDF dimension but not a netCDF variable."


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
            draft.root.attrs.update(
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
                    group = draft.root.create_group(title, track_order=True)
                    datasets = [draft.add(group, name, array) for name, array in arrays.items()]
                    if title == "series":
                        _name_dimensions(draft.root, datasets)
        files.publish_over(file, path, replacing)


def _name_dimensions(root: h5py.File, datasets: list[h5py.Dataset]) -> None:
    """Let xarray see (chain, sample). The scales hold no data, and stay out of `series`."""
    for axis, name in enumerate(("chain", "sample")):
        length = datasets[0].shape[axis]
        scale = root.create_dataset(name, (length,), "f4")
        scale.make_scale(f"{_NETCDF_DIMENSION}{length:10}")
        for dataset in datasets:
            h5py.h5ds.attach_scale(dataset.id, scale.id, axis)


class Replaced(Exception):
    """The file is no longer the one that was opened."""


class ResultFile:
    """One version of a result file. It holds nothing open between reads."""

    def __init__(self, path: Path) -> None:
        self.path = path
        with hdf5.reading(path, _REMEDY) as (root, descriptor):
            self.version = files.Version.of(descriptor)
            self.header = _read_header(path, root.attrs)
            self.chains = int(self.header.job["run"]["chains"])
            self.forms: dict[str, dict[str, Form]] = {}
            self.lengths: dict[str, int] = {}
            for track in TRACKS:
                datasets = hdf5.members(root, track)
                shapes = {name: dataset.shape for name, dataset in datasets.items()}
                self.forms[track] = {
                    name: Form(shapes[name][2:], dataset.dtype.str)
                    for name, dataset in datasets.items()
                }
                self.lengths[track] = min((shape[1] for shape in shapes.values()), default=0)
            if not self.forms["series"]:
                raise KeyError("it has no series")

    def read(self, group: str, name: str, index: Any = np.s_[...]) -> Array:
        with self._open() as root:
            values: Array = root[group][hdf5.escape(name)][index]
            return values

    def read_group(self, group: str, index: Any = np.s_[...]) -> dict[str, Array]:
        with self._open() as root:
            return {name: dataset[index] for name, dataset in hdf5.members(root, group).items()}

    @contextmanager
    def _open(self) -> Iterator[h5py.File]:
        with hdf5.reading(self.path, _REMEDY) as (root, descriptor):
            if files.Version.of(descriptor) == self.version:
                yield root
                return
        raise Replaced(self.path)


def _read_header(path: Path, attributes: h5py.AttributeManager) -> Header:
    if "format_version" not in attributes:
        raise InputError(f"{path} is not a latticemc result: it has no format_version.")
    if (found := int(attributes["format_version"])) != FORMAT_VERSION:
        raise InputError(
            f"{path} has format {found}, and this latticemc reads format {FORMAT_VERSION}. "
            "Upgrade latticemc."
        )
    job = json.loads(attributes["job"])
    return Header(
        job={table: dict(job[table]) for table in ("model", "sampler", "run")},
        scan=dict(json.loads(attributes["scan"])),
        steps_done=int(attributes["steps_done"]),
        cpu_seconds=float(attributes["cpu_seconds"]),
        version=str(attributes["version"]),
        instruction_set=str(attributes["instruction_set"]),
    )
