"""Estimates with the warnings of the whole run: a fault marks every estimate that it spoils."""

import math
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Protocol

import numpy as np

from latticemc.analysis.bins import to_bins
from latticemc.analysis.diagnostics import SURPRISING_Z, Cause, Doubt
from latticemc.analysis.display import html_table, printable
from latticemc.analysis.estimates import COLUMNS, Estimate
from latticemc.analysis.samples import Samples
from latticemc.core.audit import Fault
from latticemc.core.declaration import Declaration
from latticemc.core.precision import Goal, short_of

OF_THE_CHAINS = (Cause.DRIFTING, Cause.DISAGREEING, Cause.STUCK, Cause.TOO_SHORT)
MOST_SUSPECTS = 12  # series; each may raise a false alarm, and must be read
BINS_PER_CHAIN = 32


class Plain(Protocol):
    """Estimates that carry only the warnings of their own series."""

    def __getitem__(self, name: str, /) -> Estimate: ...

    def __iter__(self) -> Iterator[str]: ...

    def __len__(self) -> int: ...

    def __contains__(self, name: object, /) -> bool: ...

    def sources(self, name: str) -> Sequence[str]:
        """Name the series that an estimate reads."""

    def samples(self, series: str) -> Samples: ...


class EstimatesByName(Mapping[str, Estimate]):
    """A subclass works each out when it is asked for."""

    def __init__(self, names: Collection[str]) -> None:
        self._names = names

    def __contains__(self, name: object) -> bool:
        return name in self._names

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)

    def __repr__(self) -> str:
        return "{" + ", ".join(f"{name!r}: {found}" for name, found in self.items()) + "}"

    def _repr_html_(self) -> str:
        rows = [[printable(name), *found._cells()] for name, found in self.items()]
        notes = dict.fromkeys(sentence for found in self.values() for sentence in found.warnings)
        return html_table([["estimate", *COLUMNS], *rows], notes=notes)


class Reviewed(EstimatesByName):
    """`of_model` names the series that measure the configuration, as opposed to the sampler."""

    def __init__(
        self,
        plain: Plain,
        declared: Declaration,
        of_model: Sequence[str],
        faults: Callable[[], Sequence[Fault]],
        goals: Mapping[str, Goal],
    ) -> None:
        super().__init__(plain)
        self._plain, self._declared, self._faults = plain, declared, faults
        self._goals = goals
        self._even = [name for name in of_model if name in plain and not self._is_odd(name)]
        self._found: dict[str, Estimate] = {}

    def __getitem__(self, name: str) -> Estimate:
        if name not in self._found:
            found = self._plain[name]
            if math.isfinite(found.mean):
                added = [*self._from_audits(name), *self._from_symmetry(name), *self._shared(name)]
                if added := [sentence for sentence in added if sentence not in found.warnings]:
                    found = replace(found, warnings=[*found.warnings, *added])
            if name in self._goals and (doubt := short_of(found, self._goals[name])):
                found = replace(found, warnings=[*found.warnings, doubt])
            self._found[name] = found
        return self._found[name]

    def _is_odd(self, name: str) -> bool:
        return self._declared.observable(name).odd

    def _rests_on(self, name: str) -> list[str]:
        """An even function of an odd series is the same in all phases that the symmetry relates."""
        sources = (s for s in self._plain.sources(name) if s in self._plain and not self._is_odd(s))
        return list(dict.fromkeys([name, *sources]))

    def _from_audits(self, name: str) -> list[str]:
        return [
            fault.sentence
            for fault in self._faults()
            if any(fault.spoils(one, self._plain[one].error) for one in self._rests_on(name))
        ]

    def _from_symmetry(self, name: str) -> list[str]:
        found = self._plain[name]
        if not self._is_odd(name) or not abs(found.mean) > SURPRISING_Z * found.error:
            return []
        return [
            "By symmetry its mean is 0, but the chains have kept to one of the symmetric phases. "
            "Use an even estimate, such as its square, or a sampler that passes between them."
        ]

    def _shared(self, name: str) -> list[str]:
        """Pass on a fault that another series shows, unless this estimate shows one itself."""
        if _of_the_chains(self._plain[name]):
            return []
        own = self._rests_on(name)
        for other, doubt in self._doubted:
            if other in (*self._witnesses, *own) or any(self._follows(one, other) for one in own):
                return [Doubt(f"It shares the fault of {other}. {doubt}", doubt.cause)]
        return []

    @cached_property
    def _witnesses(self) -> list[str]:
        """Every estimate is taken to depend on the energy and the order parameter."""
        weight, order = self._declared.weight, self._declared.order_parameter
        names = [weight.series if weight else None, order.name if order else None]
        return [name for name in names if name and name in self._plain and not self._is_odd(name)]

    @cached_property
    def _doubted(self) -> list[tuple[str, Doubt]]:
        suspects = dict.fromkeys([*self._witnesses, *self._even[:MOST_SUSPECTS]])
        return [(name, doubt) for name in suspects if (doubt := _of_the_chains(self._plain[name]))]

    def _follows(self, name: str, other: str) -> bool:
        """Tell whether the slow changes of two series go together."""
        if name not in self._plain.sources(name):
            return False
        pair = self._plain.samples(name), self._plain.samples(other)
        size = max(1, min(block.length for block in pair[0].blocks) // BINS_PER_CHAIN)
        one, two = (np.concatenate(to_bins(s, size).deviations, axis=None) for s in pair)
        if len(one) != len(two) or not one.std() * two.std() > 0:
            return False
        explained = np.corrcoef(one, two)[0, 1] ** 2
        return bool(explained * (len(one) - 2) > SURPRISING_Z**2 * (1 - explained))


def _of_the_chains(found: Estimate) -> Doubt | None:
    doubts = [
        one for one in found.warnings if isinstance(one, Doubt) and one.cause in OF_THE_CHAINS
    ]
    return min(doubts, key=lambda doubt: OF_THE_CHAINS.index(doubt.cause), default=None)
