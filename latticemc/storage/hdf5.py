"""HDF5 through Python file objects, so that the library takes no locks and meets no full disk."""

import io
import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import h5py
import numpy as np

from latticemc.arrays import SLAB_BYTES, Sliceable, ceil_div, spans
from latticemc.errors import LatticeMCError, StorageError
from latticemc.storage.files import write_all

LIBRARY_VERSION = ("v110", "v110")  # the oldest whose structures all carry checksums
CHUNK_BYTES = 256 << 10

Interrupt = Callable[[], None]
"""Called between pieces of long work; it raises to end that work."""


def never() -> None:
    """The interrupt that lets work run to its end."""


class Draft:
    """An HDF5 file being written.

    HDF5 can crash when a write fails, so it is never told: the failure is kept, and raised from
    Python between pieces of work.
    """

    def __init__(self, file: io.FileIO, interrupt: Interrupt = never) -> None:
        self._sink = _Sink(file)
        self._interrupt = interrupt

    def __enter__(self) -> "Draft":
        self.root = h5py.File(self._sink, "w", libver=LIBRARY_VERSION, rdcc_nbytes=0)
        return self

    def __exit__(self, *_: object) -> None:
        try:
            self.root.close()
        finally:
            self._sink.raise_failure()

    def add(self, group: h5py.Group, name: str, source: Sliceable) -> h5py.Dataset:
        """Copy an array into a new checksummed dataset, a slab at a time."""
        shape, dtype = source.shape, source.dtype
        if 0 in shape:
            return group.create_dataset(escape(name), shape, dtype)
        chunks = _chunk_shape(shape, dtype.itemsize)
        dataset = group.create_dataset(escape(name), shape, dtype, chunks=chunks, fletcher32=True)
        for slab in _slabs(shape, chunks, dtype.itemsize):
            self._interrupt()
            dataset[slab] = source[slab]
            self._sink.raise_failure()
        return dataset


@contextmanager
def reading(path: Path, remedy: str) -> Iterator[tuple[h5py.File, int]]:
    """Open a file, and yield it with its descriptor. Any fault inside counts as damage."""
    try:
        with io.FileIO(path) as file, h5py.File(file, "r") as root:
            yield root, file.fileno()
    except (LatticeMCError, FileNotFoundError, NotADirectoryError):
        raise
    except (PermissionError, IsADirectoryError) as error:
        raise StorageError(f"Cannot read {path}: {error.strerror}.") from error
    except (OSError, KeyError, ValueError, TypeError, RuntimeError, OverflowError) as error:
        raise damaged(path, str(error).strip("'\""), remedy) from error


def damaged(path: Path, cause: str, remedy: str) -> StorageError:
    return StorageError(f"{path} is damaged ({cause}). {remedy}")


def escape(name: str) -> str:
    """Make any text the name of one HDF5 object; a slash would otherwise open a group."""
    if name == ".":
        return "%2E"
    return name.replace("%", "%25").replace("/", "%2F").replace("\0", "%00")


def members(root: h5py.File, group: str) -> dict[str, h5py.Dataset]:
    found = root.get(group, {})
    return {unquote(name): found[name] for name in found}


def _chunk_shape(shape: tuple[int, ...], itemsize: int) -> tuple[int, ...]:
    """Prefer long pieces of one chain, but let a slab hold one chunk's length of all chains."""
    if len(shape) == 1:
        return (_evenly(shape[0], CHUNK_BYTES // itemsize),)
    chunk = list(shape)
    room = CHUNK_BYTES // itemsize
    for axis in range(len(shape) - 1, 1, -1):
        chunk[axis] = _evenly(shape[axis], room)
        room //= chunk[axis]
    per_sample = shape[0] * math.prod(shape[2:]) * itemsize
    chunk[1] = _evenly(shape[1], min(room, SLAB_BYTES // per_sample))
    chunk[0] = _evenly(shape[0], room // chunk[1])
    return tuple(chunk)


def _evenly(total: int, most: int) -> int:
    return ceil_div(total, ceil_div(total, max(most, 1)))


def _slabs(shape: tuple[int, ...], chunks: tuple[int, ...], itemsize: int) -> Iterator[Any]:
    """Yield indices that cover whole chunks, so that none is written twice."""
    if math.prod(shape) * itemsize <= SLAB_BYTES:
        yield np.s_[...]
        return
    axis = min(1, len(shape) - 1)
    per_chunk = math.prod(shape) // shape[axis] * chunks[axis] * itemsize
    for span in spans(shape[axis], chunks[axis] * max(1, SLAB_BYTES // per_chunk)):
        yield (slice(None),) * axis + (span,)


class _Sink:
    def __init__(self, file: io.FileIO) -> None:
        self._file = file
        self._failure: OSError | None = None
        self.seek, self.tell, self.flush = file.seek, file.tell, file.flush
        self.read, self.readinto = file.read, file.readinto

    def write(self, data: memoryview) -> None:
        self._attempt(write_all, self._file.fileno(), data, self._file.tell())

    def truncate(self, size: int) -> None:
        self._attempt(self._file.truncate, size)

    def raise_failure(self) -> None:
        if self._failure:
            raise self._failure

    def _attempt(self, action: Callable[..., object], *arguments: object) -> None:
        try:
            action(*arguments)
        except OSError as error:
            self._failure = self._failure or OSError(error.errno, error.strerror)
