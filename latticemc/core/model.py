"""What a model supplies: a distribution, and what to measure on it."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, Protocol, Self

from latticemc.analysis.estimates import Estimate, estimate
from latticemc.analysis.samples import Samples
from latticemc.arrays import Array
from latticemc.core import guesses
from latticemc.core.audit import Audit
from latticemc.core.checks import is_number
from latticemc.core.declaration import Declaration, inverse
from latticemc.core.keys import Key
from latticemc.core.other_starts import OtherStarts
from latticemc.core.parameters import ParameterError, Parameters, comparable, shown, to_json
from latticemc.core.simulation import Simulation
from latticemc.core.streams import Chains
from latticemc.storage.hdf5 import Interrupt
from latticemc.storage.result_file import Form

TEMPERATURE, BETA = "temperature", "beta"


class Recorded(Protocol):
    """What a run has left, as estimates see it."""

    def __getitem__(self, series: str, /) -> Samples: ...

    @property
    def state(self) -> Mapping[str, Array]: ...


Derived = Callable[[Recorded], Estimate]

Drawing = Callable[[Any, Any], Any]
"""Takes a result and matplotlib axes, draws, and returns the axes."""

Simulate = Callable[["Model", Chains], Simulation]


def mean_of(name: str) -> Derived:
    return lambda recorded: estimate(recorded[name])


@dataclass(frozen=True)
class Frames:
    """Whole arrays, such as configurations, that are recorded at an interval of their own."""

    every: int
    forms: Mapping[str, Form]


class Sidecars(Protocol):
    """Files beside a result that hold its trajectory in another format.

    The engine updates them before it finishes the result, so a kill between the two leaves an
    unfinished point. They must follow from the result alone. They may be sent to another rank.
    """

    def are_current(self, result: Any, /) -> bool: ...

    def update(self, result: Any, /, scratch: Path, interrupt: Interrupt) -> None:
        """Make the files match a result, even an empty one. Drafts go in the folder `scratch`."""


class Model(Parameters):
    """A probability distribution, and what to measure on it.

    A subclass lists its keys as annotated attributes, and supplies `series` and `declare`. If one
    of the keys is `temperature`, it also takes `beta` in its place.

    Example:
        >>> class Oscillator(Model):
        ...     temperature: float = 1.0
        ...     def series(self):
        ...         return ["energy"]
        >>> Oscillator(beta=4).table()
        {'kind': 'oscillator', 'temperature': 0.25}
    """

    _entry_point_group: ClassVar[str | None] = "latticemc.models"

    headline: ClassVar[str] = "energy"
    """The estimate by which tables and figures compare samplers."""

    def series(self) -> list[str]:
        """Name the series that every sampler records."""
        raise NotImplementedError

    def declare(self) -> Declaration:
        """State the weight, the linear size and so on. Without this, they are guessed."""
        return guesses.of_model(self)

    def derived(self) -> dict[str, Derived]:
        """Name further estimates. Each is a function of a mapping that holds the series."""
        return {}

    def frames(self) -> Frames | None:
        """Name whole arrays to record at an interval of their own."""
        return None

    def trajectory(self) -> Mapping[str, Form] | None:
        """Name the arrays that `trajectory_every` records, if the model has a trajectory."""
        return None

    def companions(self) -> Sidecars | None:
        """Return what keeps sidecar files beside a result that has a trajectory."""
        return None

    def figures(self) -> dict[str, Drawing]:
        """Name the figures that only this model has, for `latticemc plot --figure`."""
        return {}

    def audits(self) -> list[Audit]:
        """Return what looks for states that a run has missed: by default, its other starts."""
        declared = self.declare()
        own = getattr(self, declared.start_key, None)
        starts = [
            start for start in declared.starts if comparable(start) != comparable(to_json(own))
        ]
        remedy = "Run from each start and compare, or use replica-exchange."
        return [OtherStarts(starts, remedy)] if starts else []

    def with_own_series(self, simulate: Simulate, chains: Chains) -> Simulation:
        """Return `simulate(self, chains)`, or wrap it to add series that no sampler records."""
        return simulate(self, chains)

    def _candidates(self) -> list[Any] | None:
        """Return the exact samplers that `auto` should try, with the likeliest first."""
        return None

    def _recording(self, series: Collection[str]) -> Self:
        """Return the model of a stored run with these series, which may be older than some."""
        return self

    @classmethod
    def described_keys(cls) -> list[Key]:
        """Return the name, default and description of each key."""
        keys = super().described_keys()
        if cls._takes_beta():
            after = 1 + list(cls.model_fields).index(TEMPERATURE)
            keys.insert(after, Key(BETA, None, "1/T, in place of temperature"))
        return keys

    @classmethod
    def replaced_by(cls, key: str) -> tuple[str, ...]:
        """Return the keys that must go when this one is set, since they say the same thing."""
        rivals = {BETA: (TEMPERATURE,), TEMPERATURE: (BETA,)} if cls._takes_beta() else {}
        return rivals.get(key, ())

    @classmethod
    def _takes_beta(cls) -> bool:
        return TEMPERATURE in cls.model_fields and BETA not in cls.model_fields

    @classmethod
    def _as_fields(cls, values: dict[str, Any]) -> dict[str, Any]:
        if BETA not in values or not cls._takes_beta():
            return values
        values = dict(values)
        if (beta := values.pop(BETA)) is None:
            return values
        if values.get(TEMPERATURE) is not None:
            raise ParameterError(cls.__name__, 'has both "temperature" and "beta". Give only one.')
        if not (is_number(beta) and 0 <= beta <= 1e300):
            raise ParameterError(
                cls.__name__, f"beta must be zero or a positive number, not {shown(beta)}."
            )
        return values | {TEMPERATURE: inverse(float(beta))}

    if not TYPE_CHECKING:

        def __getattr__(self, name):
            """A property would get in the way of subclasses that have a key of this name."""
            if name == BETA and self._takes_beta():
                return None if self.temperature is None else inverse(self.temperature)
            return super().__getattr__(name)


def missing_declaration(model: Model, what: str, example: str) -> str:
    """Return a sentence on what a model must declare."""
    return model.declare().why_no_weight or (
        f'The model "{model.kind}" does not declare {what}. Give it a method `declare` that '
        f"returns a latticemc.Declaration with {example}."
    )
