"""The border of the analysis: whatever holds a series, it is read here, a slab at a time."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any, Literal, Protocol

import numpy as np

from latticemc.analysis.moments import Moment
from latticemc.arrays import SLAB_BYTES, Floats, Sliceable, spans
from latticemc.errors import InputError


@dataclass(frozen=True)
class Block:
    """Chains of equal length."""

    source: Sliceable
    first_chain: int = 0
    transform: Callable[[Floats], Floats] | None = None

    @property
    def chains(self) -> int:
        return self.source.shape[0] if len(self.source.shape) == 2 else 1

    @property
    def length(self) -> int:
        return self.source.shape[-1]

    def read(self, span: slice, chains: slice = slice(None)) -> Floats:
        """Return these samples, by default of every chain."""
        raw = self.source[chains, span] if len(self.source.shape) == 2 else self.source[span]
        slab = np.atleast_2d(np.ascontiguousarray(raw, np.float64))
        return slab if self.transform is None else self.transform(slab)

    def slabs(self) -> Iterator[tuple[int, Floats]]:
        """Yield the index of each slab's first sample, and the slab."""
        for span in spans(self.length, max(1, SLAB_BYTES // (8 * self.chains))):
            yield span.start, self.read(span)


@dataclass(frozen=True)
class BinMeans:
    """Says that each entry of a series is the mean of `size` samples."""

    size: int
    moment: Moment
    find: Callable[[Moment], Samples]
    """Returns another moment of the same run, or raises NeedsSingleSamples."""


class Units(Protocol):
    """Independent parts of a run, such as realizations of disorder, whose scatter is the error."""

    @property
    def noun(self) -> str: ...

    @property
    def remedy(self) -> str:
        """For too few of them."""

    def values(self, samples: Samples) -> Floats:
        """Return one for each unit. Their mean is the estimate."""

    def variances(self, centred: Samples, squares: Samples) -> Floats | None:
        """Return the same for the thermal variance, if that is not the variance over all units."""


@dataclass(frozen=True)
class Samples:
    """One series, from one chain or many. Empty chains are left out."""

    blocks: list[Block]
    label: str
    binned: BinMeans | None = None
    units: Units | None = None

    @property
    def per_entry(self) -> int:
        """How many samples each entry stands for."""
        return self.binned.size if self.binned else 1

    @property
    def count(self) -> int:
        return sum(block.chains * block.length for block in self.blocks)

    @property
    def chains(self) -> int:
        return sum(block.chains for block in self.blocks)

    @property
    def first(self) -> float:
        return float(self.blocks[0].read(slice(0, 1))[0, 0])

    def slabs(self) -> Iterator[Floats]:
        return (slab for block in self.blocks for _, slab in block.slabs())

    def map(self, transform: Callable[[Floats], Floats]) -> Samples:
        """Return a function of each sample, worked out as the slabs are read.

        Of a run with `bin_size`, only np.square, np.sqrt and np.abs can be taken.
        """
        if self.binned:
            return self.binned.find(self.binned.moment.mapped(transform))
        return self.of_entries(transform)

    def of_entries(self, transform: Callable[[Floats], Floats]) -> Samples:
        """Return a function of each entry, whether that is a sample or the mean of a bin."""
        return replace(self, blocks=[_mapped(block, transform) for block in self.blocks])

    def statistic(self, statistic: Literal["var", "last"]) -> Samples:
        """Return the variance within each bin, or its last sample."""
        assert self.binned
        return self.binned.find(self.binned.moment._replace(statistic=statistic))

    def about_first(self) -> tuple[Samples, Samples]:
        """Return the samples less the first entry, so that no digit is lost, and their squares."""
        origin = self.first
        centred = self.of_entries(lambda x: x - origin)
        squares = centred.of_entries(np.square)
        if self.binned:
            squares = squares.plus(self.statistic("var"))
        return centred, squares

    def plus(self, other: Samples, factor: float = 1) -> Samples:
        """Add a multiple of another series of the same chains, entry by entry."""
        pairs = zip(self.blocks, other.of_entries(lambda x: factor * x).blocks, strict=True)
        return replace(self, blocks=[Block(_Sum(*two), two[0].first_chain) for two in pairs])

    def locate(self, place: int) -> tuple[Block, int, int]:
        """Return the block, chain and index of a sample, if all chains were laid end to end."""
        for block in self.blocks:
            if place < block.chains * block.length:
                break
            place -= block.chains * block.length
        return block, *divmod(place, block.length)

    def describe(self, place: int) -> str:
        block, chain, index = self.locate(place)
        where = f" of chain {block.first_chain + chain}" if self.chains > 1 else ""
        return f"index {index}{where}"

    def refuse_if_not_finite(self, block: Block, first: int, slab: Floats) -> None:
        if np.isfinite(slab).all():
            return
        chain, index = np.argwhere(~np.isfinite(slab))[0]
        where = f" of chain {block.first_chain + chain}" if self.chains > 1 else ""
        value = "NaN" if np.isnan(slab[chain, index]) else "an infinity"
        raise InputError(
            f"{self.label} has {value} at index {first + index}{where}. "
            "Only finite numbers can be averaged."
        )


@dataclass(frozen=True)
class _Sum:
    one: Block
    other: Block
    dtype = np.dtype(float)

    @property
    def shape(self) -> tuple[int, int]:
        return self.one.chains, self.one.length

    def __getitem__(self, index: tuple[slice, slice]) -> Floats:
        return self.one.read(*index[::-1]) + self.other.read(*index[::-1])


def as_samples(series: Any, name: str | None = None) -> Samples:
    """Accept (sample,) or (chain, sample), in memory or on disk, or a list of either."""
    if isinstance(series, Samples):
        return series
    name = name or getattr(series, "name", None)
    label = f'The series "{name}"' if name else "The series"
    blocks: list[Block] = []
    for part in series if _is_ragged(series) else [series]:
        source = _numeric(part, label)
        if len(source.shape) not in (1, 2):
            raise InputError(
                f"{label} has the shape {source.shape}. Give (sample,) or (chain, sample)."
            )
        blocks.append(Block(source, blocks[-1].first_chain + blocks[-1].chains if blocks else 0))
    blocks = [block for block in blocks if block.chains and block.length]
    if not blocks:
        raise InputError(f"{label} has no samples.")
    return Samples(blocks, label)


def _mapped(block: Block, transform: Callable[[Floats], Floats]) -> Block:
    before = block.transform
    both = transform if before is None else lambda x: transform(before(x))
    return Block(block.source, block.first_chain, both)


def _is_ragged(series: Any) -> bool:
    if not isinstance(series, list | tuple) or not series or np.isscalar(series[0]):
        return False
    if not all(hasattr(part, "__len__") for part in series):
        return False
    return len({getattr(part, "shape", None) or (len(part),) for part in series}) > 1


def _numeric(series: Any, label: str) -> Sliceable:
    if np.ma.is_masked(series):
        series = series.astype(float).filled(np.nan)
    if not isinstance(getattr(series, "dtype", None), np.dtype):
        try:
            series = np.asarray(series)
        except ValueError:
            series = np.empty(0, object)
    if series.dtype.kind not in "biuf":
        raise InputError(f"{label} must hold real numbers only.")
    sliceable: Sliceable = series
    return sliceable
