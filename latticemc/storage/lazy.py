"""Series that stay on disk until they are sliced."""

import math
import operator
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from latticemc.arrays import SLAB_BYTES, Array, spans
from latticemc.errors import StorageError
from latticemc.storage.result_file import Replaced
from latticemc.storage.snapshot import Snapshot, identity

T = TypeVar("T")


class Reader:
    """Reads what a snapshot saw, even after the run has merged or extended its files."""

    def __init__(self, snapshot: Snapshot) -> None:
        self.first = self._latest = snapshot

    @property
    def path(self) -> Path:
        return self.first.path

    def use(self, read: Callable[[Snapshot], T]) -> T:
        try:
            return read(self._latest)
        except (Replaced, FileNotFoundError):
            self._latest = self._successor()
        return self.use(read)

    def _successor(self) -> Snapshot:
        gone = StorageError(f"{self.path} was removed or replaced after it was loaded.")
        try:
            latest = Snapshot(self.path)
        except FileNotFoundError:
            raise gone from None
        if (
            latest.file.version == self._latest.file.version
            or identity(latest.header.job) != identity(self.first.header.job)
            or latest.header.steps_done < self.first.header.steps_done
        ):
            raise gone
        return latest

    def track(self, track: str) -> dict[str, "StoredSeries"]:
        return {name: StoredSeries(self, track, name) for name in self.first.file.forms[track]}


class StoredSeries(NDArrayOperatorsMixin):
    """A read-only (chain, sample) array. Slicing reads only that part; anything else reads all."""

    def __init__(self, reader: Reader, track: str, name: str) -> None:
        snapshot = reader.first
        form = snapshot.file.forms[track][name]
        self.name = name
        self.shape = (snapshot.file.chains, snapshot.lengths[track], *form.shape)
        self.dtype = np.dtype(form.dtype)
        self.ndim = len(self.shape)
        self.size = math.prod(self.shape)
        self.nbytes = self.size * self.dtype.itemsize
        self._reader, self._track = reader, track

    def __getitem__(self, key: Any) -> Any:
        key = key if isinstance(key, tuple) else (key,)
        if any(part is Ellipsis for part in key) and not any(part is None for part in key):
            at = [part is Ellipsis for part in key].index(True)
            key = key[:at] + (slice(None),) * (self.ndim - len(key) + 1) + key[at + 1 :]
        key += (slice(None),) * (2 - len(key))
        if not all(map(_is_simple, key[:2])):
            return np.asarray(self)[key]
        chains, samples = (_as_range(key[axis], self.shape[axis]) for axis in range(2))
        values = self._gather(chains, samples)
        return values[tuple(slice(None) if isinstance(k, slice) else 0 for k in key[:2]) + key[2:]]

    def _gather(self, chains: range, samples: range) -> Array:
        if not chains or not samples:
            return np.empty((len(chains), len(samples), *self.shape[2:]), self.dtype)
        per_sample = self.nbytes // self.shape[1] // self.shape[0] * _extent(chains)
        count = max(1, SLAB_BYTES // (per_sample * abs(samples.step)))
        if count >= len(samples):
            return np.ascontiguousarray(self._read(chains, samples))
        values = np.empty((len(chains), len(samples), *self.shape[2:]), self.dtype)
        for span in spans(len(samples), count):
            values[:, span] = self._read(chains, samples[span])
        return values

    def _read(self, chains: range, samples: range) -> Array:
        rows, columns = _cover(chains), _cover(samples)
        values = self._reader.use(lambda saved: saved.read(self._track, self.name, rows, columns))
        return values[:: chains.step, :: samples.step]

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        return np.asarray(self[:, :], dtype)

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        arrays = [np.asarray(x) if isinstance(x, StoredSeries) else x for x in inputs]
        return getattr(ufunc, method)(*arrays, **options)

    def __len__(self) -> int:
        return self.shape[0]

    def __iter__(self) -> Iterator[Array]:
        return (self[chain] for chain in range(len(self)))

    def mean(self, *arguments: Any, **options: Any) -> Any:
        return np.asarray(self).mean(*arguments, **options)

    def __repr__(self) -> str:
        return f"<series {self.name!r} {self.shape} in {self._reader.path}>"


def _is_simple(index: Any) -> bool:
    return isinstance(index, slice | int | np.integer) and not isinstance(index, bool)


def _as_range(index: Any, length: int) -> range:
    if isinstance(index, slice):
        return range(length)[index]
    if not -length <= index < length:
        raise IndexError(f"index {index} is out of bounds for an axis of size {length}")
    start = operator.index(index) % length
    return range(start, start + 1)


def _cover(indices: range) -> slice:
    return slice(min(indices[0], indices[-1]), max(indices[0], indices[-1]) + 1)


def _extent(indices: range) -> int:
    return abs(indices[-1] - indices[0]) + 1
