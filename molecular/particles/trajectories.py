"""Trajectories of particles in a periodic box, and their H5MD files.

A model that fits `Particles` gets them with

    def trajectory(self): return frame_forms(self)
    def companions(self): return H5mdFiles()

and a simulation whose `frame` returns `wrapped(position, model.box)`.
"""

from collections.abc import Sequence
from itertools import count, takewhile
from os import PathLike
from pathlib import Path
from typing import Protocol, cast, runtime_checkable

import numpy as np

from latticemc.arrays import Array, Floats
from latticemc.core.checks import whole
from latticemc.errors import InputError, StorageError
from latticemc.results.result import Result
from latticemc.storage import files, h5md
from latticemc.storage.hdf5 import Interrupt
from latticemc.storage.result_file import Form


class Particles(Protocol):
    """What trajectories, their analysis and their plots need of a model."""

    @property
    def particles(self) -> int: ...

    @property
    def dimension(self) -> int: ...

    @property
    def box(self) -> float | tuple[float, ...]: ...

    @property
    def sigma(self) -> float: ...

    @property
    def bonds(self) -> Sequence[tuple[int, int]]: ...


@runtime_checkable
class Bonded(Particles, Protocol):
    """What the free energy needs of a dimer, whose bond has the length `cutoff` + 2 `w` xi."""

    @property
    def cutoff(self) -> float: ...

    @property
    def w(self) -> float: ...

    @property
    def temperature(self) -> float: ...


def sides_of(model: Particles) -> Floats:
    return np.broadcast_to(model.box, model.dimension).astype(float)


def frame_forms(model: Particles) -> dict[str, Form]:
    shape = model.particles, model.dimension
    return {"position": Form(shape), "image": Form(shape, "<i4")}


def wrapped(position: Floats, box: float | Floats) -> dict[str, Array]:
    """Split unwrapped positions into a frame: positions in [0, box), and whole boxes."""
    image, inside = np.divmod(position, box)
    on_edge = inside == box  # what lies a hair below zero rounds up to the box
    return {"position": np.where(on_edge, 0.0, inside), "image": (image + on_edge).astype(np.int32)}


def write_h5md(
    result: Result, path: str | PathLike[str], *, chain: int | None = None
) -> list[Path]:
    """Write the trajectory of any result, finished or not, in the H5MD format.

    Args:
        result: of particles, run with `trajectory_every`.
        path: it ends in ".h5md".
        chain: the one to write. By default `path` gets chain 0, and the others go beside it, as in
            "dimer.chain-1.h5md".

    Returns:
        The files that were written.

    Example:
        >>> fluid = mol.WcaFluid(particles=16, density=0.5)
        >>> result = lmc.run(fluid, mol.Mala(dt=5e-4), steps=1000, trajectory_every=10, seed=1)
        >>> [file.name for file in mol.write_h5md(result, "fluid.h5md")]
        ['fluid.h5md']
    """
    path = Path(path).expanduser()
    if path.suffix != h5md.SUFFIX or path.is_dir():
        raise InputError(f"{path} cannot hold a trajectory. Name a file that ends in .h5md.")
    check_frames(result)
    paths = _paths(path, result)
    if chain is not None:
        paths = {checked_index("chain", chain, len(paths)): path}
    with files.writing(path):
        path.parent.mkdir(parents=True, exist_ok=True)
    h5md.write(_trajectory(result), paths, path.parent)
    return list(paths.values())


class H5mdFiles:
    """Beside "dimer.h5": "dimer.h5md" for chain 0, "dimer.chain-1.h5md", and so on."""

    def are_current(self, result: Result) -> bool:
        return not self._outdated(result)

    def update(self, result: Result, scratch: Path, interrupt: Interrupt) -> None:
        trajectory, outdated = _trajectory(result), self._outdated(result)
        for path in outdated.values():
            if path.exists() and h5md.read_origin(path) is None:
                raise StorageError(
                    f"{path} is where a trajectory goes, but it is damaged or another program's. "
                    "It was left alone: move or delete it, and run again."
                )
        if trajectory.frames:
            h5md.write(trajectory, outdated, scratch, interrupt)
        else:
            self._remove_all(result)

    def _outdated(self, result: Result) -> dict[int, Path]:
        trajectory, paths = _trajectory(result), _paths(_beside(result), result)
        return {
            k: path for k, path in paths.items() if h5md.read_origin(path) != trajectory.origin(k)
        }

    def _remove_all(self, result: Result) -> None:
        """Remove those of an earlier result under this name, which may have had more chains."""
        first = _beside(result)
        further = (_of_chain(first, k) for k in count(result.job["run"]["chains"]))
        for path in [*_paths(first, result).values(), *takewhile(h5md.read_origin, further)][::-1]:
            with files.writing(path):
                path.unlink(missing_ok=True)


def particles_of(result: Result) -> Particles:
    if not isinstance(result, Result):
        raise InputError("Give a result, as latticemc.run and latticemc.load return it.")
    if result.model is None or not result.model.trajectory():
        kind = result.job["model"]["kind"]
        raise InputError(f'This needs a model of particles, and "{kind}" is not known as one.')
    return cast(Particles, result.model)


def check_frames(result: Result) -> None:
    particles_of(result)
    subject = result.file or "The result"
    if len(result.parts) > 1:
        raise InputError(f"{subject} has several temperatures. Take one of its `parts`.")
    if "position" not in result.frames:
        raise InputError(f"{subject} has no trajectory. Run with trajectory_every.")
    if not result.frames["position"].shape[1]:
        raise InputError(f"{subject} has no frames yet. Let the run go on.")


def checked_index(name: str, index: int, length: int) -> int:
    """Return an index from 0. As in a list, a negative one counts from the end."""
    try:
        return int(whole(-length, length - 1)(index)) % length
    except ValueError as error:
        raise InputError(f"{name} {error}, not {index!r}.") from None


def _trajectory(result: Result) -> h5md.Trajectory:
    model = particles_of(result)
    assert result.sampler is not None
    return h5md.Trajectory(
        position=result.frames["position"],
        image=result.frames["image"],
        velocity=result.frames.get("velocity"),
        edges=sides_of(model),
        bonds=model.bonds,
        steps_per_frame=result.job["run"]["trajectory_every"],
        time_per_step=result.sampler.time_per_step(),
        job=result.job,
    )


def _beside(result: Result) -> Path:
    assert result.file is not None
    return result.file.with_name(result.file.name.removesuffix(".h5") + h5md.SUFFIX)


def _paths(first: Path, result: Result) -> dict[int, Path]:
    return {chain: _of_chain(first, chain) for chain in range(result.job["run"]["chains"])}


def _of_chain(first: Path, chain: int) -> Path:
    return first.with_name(f"{first.stem}.chain-{chain}{h5md.SUFFIX}") if chain else first
