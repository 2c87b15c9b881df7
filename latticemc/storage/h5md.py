"""Trajectories in H5MD 1.1 (de Buyl, Colberg and Höfling, 2014), one chain to a file.

MDAnalysis asks for more than the standard does: the group `particles/trajectory`, three dimensions,
a box for each frame, steps and times as arrays, and units that it knows. docs/trajectories.md has
the layout.
"""

import json
import math
from collections.abc import Mapping, Sequence
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from latticemc import __version__
from latticemc.arrays import SLAB_BYTES, Array, Floats, Sliceable, spans
from latticemc.errors import StorageError
from latticemc.storage import files, hdf5

SUFFIX = ".h5md"
ORIGIN = "latticemc"  # the root attribute that says what a file was made from
CHUNK_BYTES = 8 << 10  # small, since readers take one frame at a time
OPEN_FILES = 32  # written side by side, since a log holds its chains side by side

# Reduced units go under the names that MDAnalysis does not convert.
LENGTH_UNIT, TIME_UNIT, VELOCITY_UNIT = "Angstrom", "ps", "Angstrom ps-1"


@dataclass(frozen=True)
class Trajectory:
    position: Sliceable
    """(chain, frame, particle, axis), inside the box."""
    image: Sliceable
    edges: Floats
    bonds: Sequence[tuple[int, int]]
    steps_per_frame: int
    time_per_step: float
    job: Mapping[str, Any]
    velocity: Sliceable | None = None

    @property
    def frames(self) -> int:
        return self.position.shape[1]

    @property
    def particles(self) -> int:
        return self.position.shape[2]

    def origin(self, chain: int) -> dict[str, Any]:
        """Return what decides the content of a chain's file."""
        job = {**self.job, "run": self.job["run"] | {"steps": self.frames * self.steps_per_frame}}
        return {**job, "chain": chain}


def read_origin(path: Path) -> Any:
    """Return a file's origin, or None if it is missing, damaged or another program's."""
    with suppress(FileNotFoundError, StorageError), hdf5.reading(path, "") as file:
        return json.loads(file.text(ORIGIN))
    return None


def write(
    trajectory: Trajectory,
    paths: Mapping[int, Path],
    scratch: Path,
    interrupt: hdf5.Interrupt = hdf5.never,
) -> None:
    """Write each of these chains to its path, by way of the folder `scratch`."""
    for first in sorted({chain - chain % OPEN_FILES for chain in paths}):
        near = {chain: paths[chain] for chain in range(first, first + OPEN_FILES) if chain in paths}
        with files.writing(near[min(near)]), ExitStack() as stack:
            streams = {chain: stack.enter_context(files.drafting(scratch)) for chain in near}
            with ExitStack() as open_drafts:
                drafts = {chain: _Draft(stream) for chain, stream in streams.items()}
                for chain, draft in drafts.items():
                    interrupt()
                    open_drafts.enter_context(draft)
                    draft.lay_out(trajectory, chain)
                _copy_frames(trajectory, drafts, interrupt)
            for chain, stream in streams.items():
                files.publish(stream, near[chain])


def _copy_frames(
    trajectory: Trajectory, drafts: Mapping[int, "_Draft"], interrupt: hdf5.Interrupt
) -> None:
    chains = slice(min(drafts), max(drafts) + 1)
    vectors = trajectory.particles, 3
    chunk = _frames_per_chunk(trajectory, vectors)
    chunk_bytes = (chains.stop - chains.start) * chunk * _frame_bytes(vectors)
    for span in spans(trajectory.frames, chunk * max(1, SLAB_BYTES // chunk_bytes)):
        interrupt()
        position, image = trajectory.position[chains, span], trajectory.image[chains, span]
        velocity = None if trajectory.velocity is None else trajectory.velocity[chains, span]
        step = np.arange(span.start + 1, span.stop + 1) * trajectory.steps_per_frame
        for chain, draft in drafts.items():
            row = chain - chains.start
            draft.fill(
                span,
                {
                    "position/step": step,
                    "position/time": step * trajectory.time_per_step,
                    "position/value": _padded(position[row], 0),
                    "image/value": _padded(image[row], 0),
                    "box/edges/value": _padded(trajectory.edges, trajectory.edges.max()),
                },
            )
            if velocity is not None:
                draft.fill(span, {"velocity/value": _padded(velocity[row], 0)})


class _Draft(hdf5.Draft):
    def lay_out(self, trajectory: Trajectory, chain: int) -> None:
        root = h5py.Group(h5py.h5g.open(self._root, b"/"))
        self.set_attributes(**{ORIGIN: json.dumps(trajectory.origin(chain))})
        root.create_group("h5md").attrs["version"] = [1, 1]
        root.create_group("h5md/author").attrs["name"] = np.bytes_("unknown")
        creator = root.create_group("h5md/creator")
        creator.attrs.update(name=np.bytes_("latticemc"), version=np.bytes_(__version__))
        root.create_group("h5md/modules/units").attrs.update(version=[1, 0], system=np.bytes_("SI"))

        group = self._group = root.create_group("particles/trajectory")
        dimension = len(trajectory.edges)
        boundary = [b"periodic"] * dimension + [b"none"] * (3 - dimension)
        group.create_group("box").attrs.update(dimension=3, boundary=np.array(boundary))
        vectors = trajectory.particles, 3
        moving = [] if trajectory.velocity is None else ["velocity"]
        for name, shape, dtype, unit in (
            ("position/step", (), np.int64, None),
            ("position/time", (), np.float64, TIME_UNIT),
            ("position/value", vectors, np.float64, LENGTH_UNIT),
            ("image/value", vectors, np.int32, None),
            ("box/edges/value", (3,), np.float64, LENGTH_UNIT),
            *((f"{name}/value", vectors, np.float64, VELOCITY_UNIT) for name in moving),
        ):
            chunks = _frames_per_chunk(trajectory, shape), *shape
            dataset = group.create_dataset(
                name, (trajectory.frames, *shape), dtype, chunks=chunks, fletcher32=True
            )
            if unit:
                dataset.attrs["unit"] = unit
        for element in ("image", "box/edges", *moving):  # the standard demands hard links
            group[element].update(step=group["position/step"], time=group["position/time"])

        if trajectory.bonds:
            bonds = root.create_dataset(
                "connectivity/bonds", data=trajectory.bonds, fletcher32=True
            )
            bonds.attrs["particles_group"] = group.ref
            is_bonded = np.isin(np.arange(trajectory.particles), trajectory.bonds)
            group.create_dataset("species", data=is_bonded.astype(np.int32), fletcher32=True)
        self._stream.raise_failure()

    def fill(self, frames: slice, values: Mapping[str, Array]) -> None:
        for name, array in values.items():
            dataset = self._group[name]
            shape = (frames.stop - frames.start, *dataset.shape[1:])
            dataset[frames] = np.broadcast_to(array, shape)
            self._stream.raise_failure()


def _frame_bytes(shape: tuple[int, ...]) -> int:
    return math.prod(shape) * 8


def _frames_per_chunk(trajectory: Trajectory, shape: tuple[int, ...]) -> int:
    return max(1, min(trajectory.frames, CHUNK_BYTES // _frame_bytes(shape)))


def _padded(vectors: Array, filler: float) -> Array:
    """Give vectors three components."""
    padded = np.full((*vectors.shape[:-1], 3), filler, vectors.dtype)
    padded[..., : vectors.shape[-1]] = vectors
    return padded
