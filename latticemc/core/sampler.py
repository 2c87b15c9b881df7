"""What a sampler supplies: its keys, and a simulation for each model that it takes."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import ClassVar, TypeVar

from latticemc.core import guesses
from latticemc.core.audit import Audit
from latticemc.core.declaration import SamplerDeclaration
from latticemc.core.fusion import Outline, Runner
from latticemc.core.model import Derived, Drawing, Frames, Model, mean_of
from latticemc.core.parameters import Parameters
from latticemc.core.simulation import Simulation
from latticemc.core.streams import Chains
from latticemc.storage.result_file import Form

PART_MARK = "@"

T = TypeVar("T")


@dataclass(frozen=True)
class Needs:
    """What a simulation asks of whoever spreads the work. Rough figures will do.

    Attributes:
        group: chains that advance together. Work is split only at multiples of this.
        seconds_per_step: for one chain.
        bytes_per_chain: the memory of each chain.
        shared_bytes: the memory that all chains have in common.

    Example:
        >>> Needs(seconds_per_step=1e-4).group
        1
    """

    group: int = 1
    seconds_per_step: float = 1e-6
    bytes_per_chain: float = 0
    shared_bytes: float = 0


class Sampler(Parameters):
    """A way to move through a model's states.

    A subclass lists its keys as annotated attributes, and supplies `simulation`.
    `latticemc.testing.check` tells whether it keeps the engine's rules.

    Example:
        >>> class RandomSteps(Sampler):
        ...     width: float = 0.5
        >>> RandomSteps(width=2).table()
        {'kind': 'random-steps', 'width': 2.0}
    """

    _entry_point_group: ClassVar[str | None] = "latticemc.samplers"
    _chooses: ClassVar[bool] = False
    """Whether it stands for a choice among the others, which is made before the run."""

    @classmethod
    def declare(cls) -> SamplerDeclaration:
        """State what a sample is, and which key is the step size."""
        return guesses.of_sampler(cls.model_fields)

    def check(self, model: Model) -> None:
        """Raise InputError if this sampler cannot sample the model correctly."""

    def cautions(self, model: Model) -> list[str]:
        """Return a sentence for each reason why the run is probably not what the user wants."""
        return []

    def simulation(self, model: Model, chains: Chains) -> Simulation:
        """Start these chains of a model."""
        raise NotImplementedError

    def needs(self, model: Model, chains: int) -> Needs:
        """Guess the time and the memory of a point with so many chains."""
        return Needs()

    def series(self, model: Model) -> list[str]:
        """Name what a simulation records: the model's series, and any of the sampler's own."""
        return model.series()

    def estimates(self, model: Model) -> dict[str, Derived]:
        """Name what a result reports. In a run with `parts`, each part's model is passed."""
        return {name: mean_of(name) for name in self.series(model)} | model.derived()

    def frames(self, model: Model) -> Frames | None:
        """Name whole arrays to record at an interval of their own."""
        return model.frames()

    def figures(self, model: Model) -> dict[str, Drawing]:
        """Name the figures of this run, for `latticemc plot --figure`."""
        return model.figures()

    def audits(self, model: Model) -> list[Audit]:
        """Return what checks a whole run for faults that no single series shows."""
        return model.audits()

    def for_probes(self) -> "Sampler":
        """Return what makes the short runs from other starts: another, if those would be costly."""
        return self

    def parts(self, model: Model) -> dict[str, Model]:
        """Name the models of a run that samples several at once; a series is then `name@part`."""
        return {}

    def tuned_keys(self, model: Model) -> list[str]:
        """Name the keys that the warm-up fills in. A state holds each as `tuned_` and its name."""
        return []

    def _unreached(self, model: Model) -> str | None:
        """Say why it is not ergodic, if it is fit only for a cycle with another."""
        return None

    def _trajectory(self, model: Model) -> Mapping[str, Form] | None:
        return model.trajectory()

    def _outline(self) -> Outline | None:
        return Outline([(self, 1)])

    def _fused(self, model: Model, outline: Outline, chains: int) -> Runner | None:
        """Return a kernel for an outline that begins with this sampler, if there is one."""
        return None

    def time_per_step(self) -> float:
        """Return the unit of `asymptotic_variance`: dt, for a sampler that has one."""
        return 1.0


def plain_names(names: Collection[str]) -> set[str]:
    """Undo `by_part`."""
    return {name.partition(PART_MARK)[0] for name in names}


def by_part(named: Mapping[str, T], parts: Collection[str]) -> Mapping[str, T]:
    """Repeat each name for every part of a run, if it has parts."""
    return {f"{name}{PART_MARK}{part}": v for part in parts for name, v in named.items()} or named
