"""A result's estimates, each worked out when it is first asked for."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from latticemc.analysis.estimates import Estimate
from latticemc.analysis.samples import Samples, as_samples
from latticemc.arrays import SLAB_BYTES, Array
from latticemc.engine.parameters import suggestion
from latticemc.engine.simulation import Derived

ReadState = Callable[[], Mapping[str, Array]]


class Estimates(Mapping[str, Estimate]):
    """`length` is that of all chains together, in the unit of the asymptotic variance."""

    def __init__(
        self,
        recipes: dict[str, Derived],
        series: Mapping[str, Any],
        state: ReadState,
        length: float,
    ) -> None:
        self._recipes, self._length = recipes, length
        self._recorded = _Recorded(series, state)
        self._is_empty = not any(values.size for values in series.values())
        self._found: dict[str, Estimate] = {}

    def __getitem__(self, name: str) -> Estimate:
        if name not in self._recipes:
            raise KeyError(f"There is no estimate {name!r}. {suggestion(str(name), self._recipes)}")
        if self._is_empty:
            return Estimate(math.nan, math.nan, warnings=["The run has no samples yet."])
        if name not in self._found:
            found = self._recipes[name](self._recorded)
            variance = found.error * found.error * self._length
            self._found[name] = replace(found, asymptotic_variance=variance)
            if len(self._found) == len(self._recipes):
                self._recorded.kept.clear()
        return self._found[name]

    def __contains__(self, name: object) -> bool:
        return name in self._recipes

    def __iter__(self) -> Iterator[str]:
        return iter(self._recipes)

    def __len__(self) -> int:
        return len(self._recipes)

    def __repr__(self) -> str:
        return "{" + ", ".join(f"{name!r}: {found}" for name, found in self.items()) + "}"


class _Recorded:
    """Short series are read once and kept, since derived estimates pass over them again."""

    def __init__(self, series: Mapping[str, Any], state: ReadState) -> None:
        self._series, self._read_state = series, state
        self.kept: dict[str, Samples] = {}

    def __getitem__(self, name: str) -> Samples:
        if name not in self.kept:
            values = self._series[name]
            is_short = values.nbytes <= SLAB_BYTES
            self.kept[name] = as_samples(np.asarray(values) if is_short else values, name)
        return self.kept[name]

    @cached_property
    def state(self) -> Mapping[str, Array]:
        return self._read_state()
