"""What a model and a sampler state about themselves, so that generic code need not guess."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from latticemc.analysis.histograms import FromMoments
from latticemc.core.checks import is_number
from latticemc.errors import InputError


@dataclass(frozen=True)
class Weight:
    """The Boltzmann weight exp(−`scale` × `series` / T) of a model's configurations.

    Reweighting and replica exchange rest on it.

    Attributes:
        series: the series that holds the energy.
        scale: what makes that the total energy: the number of sites, or 1 if it is the total.
        key: the model's key that holds the temperature.
        is_inverse: whether that key holds 1/T.

    Example:
        >>> Weight("energy", scale=64).temperature({"temperature": 2.5})
        2.5
    """

    series: str
    scale: float
    key: str = "temperature"
    is_inverse: bool = False

    def __post_init__(self) -> None:
        if not (is_number(self.scale) and self.scale and math.isfinite(self.scale)):
            raise InputError(f"A Weight's scale must be a number other than 0, not {self.scale!r}.")

    def temperature(self, table: Mapping[str, Any]) -> float:
        """Return the temperature in a model's table."""
        value = float(table[self.key])
        return inverse(value) if self.is_inverse else value

    def at(self, temperature: float) -> dict[str, float]:
        """Return the key and value that put a model at a temperature."""
        return {self.key: inverse(temperature) if self.is_inverse else temperature}


@dataclass(frozen=True)
class Observable:
    """What is special about one series or estimate. Most need no entry.

    Attributes:
        from_moments: how to reweight a derived estimate. It takes `mean` and the temperatures,
            where `mean(series, power=1, central=False)` returns reweighted moments, and with
            `absolute=True` those of the absolute value.
        of_configuration: False for a series that one configuration does not fix, because it holds
            the temperature or a second replica. Such a series is not reweighted.
        size_power: the power of the linear size that it goes with at a critical point, if that is
            known beforehand: 0 for a Binder cumulant, and 1 for a correlation length.
        peaks: whether `latticemc scaling` looks for its peak by default.
        odd: whether a symmetry of the model changes its sign. Its mean must then be 0, and chains
            that keep to one of the symmetric phases spoil no other estimate.
        distribution: whether a run with `bin_size` keeps one single sample of it for each bin.

    Example:
        >>> variance = Observable(lambda mean, t: mean("height", 2, central=True))
    """

    from_moments: FromMoments | None = None
    of_configuration: bool = True
    size_power: float | None = None
    peaks: bool = False
    odd: bool = False
    distribution: bool = False


@dataclass(frozen=True)
class OrderParameter:
    """The estimates on which finite-size scaling works by default.

    Attributes:
        name: the order parameter, or its square.
        binder: its Binder cumulant, or another estimate whose curves cross at a critical point.
        susceptibility: its susceptibility.
        warning: for all that scaling makes of these, if the model may order in another way.
        length: its correlation length.
        has_peak: whether that susceptibility peaks near a transition.

    Example:
        >>> order = OrderParameter("m2", binder="binder", susceptibility="susceptibility")
    """

    name: str
    binder: str | None = None
    susceptibility: str | None = None
    warning: str | None = None
    length: str | None = None
    has_peak: bool = True


@dataclass(frozen=True)
class InfiniteTemperature:
    """Where population annealing sets out.

    Attributes:
        start: the value of the model's start key that draws every configuration equally often.
        entropy: the logarithm of their number.
        plain_start: one that costs little, for chains whose configuration is about to be replaced.

    Example:
        >>> hot = InfiniteTemperature("random", 64 * np.log(2), plain_start="ordered")
    """

    start: Any
    entropy: float
    plain_start: Any


@dataclass(frozen=True)
class Realizations:
    """A model that stands for many, each with its own quenched disorder.

    Every realization gets the run's `chains`, and estimates are averages over the realizations.

    Attributes:
        count: how many there are.
        make: returns the model with a given number. That must not depend on `count`.
        count_key: the model's key that holds `count`, with a dot for a key inside a table.
        seed_key: likewise for the seed of the disorder. If that is None, it gets the run's.

    Example:
        >>> base = lmc.Ising(size=4, temperature=2)
        >>> fields = Realizations(8, lambda k: base.replace(field=k / 10), "count", "seed")
    """

    count: int
    make: Callable[[int], Any]
    count_key: str
    seed_key: str


@dataclass(frozen=True, kw_only=True)
class Declaration:
    """What `Model.declare` returns. A feature that needs an entry which is left out says so.

    Attributes:
        weight: for reweighting and replica exchange. None if the model has no temperature.
        configuration: the arrays of a simulation's `state` that hold the configuration, and with
            it whatever follows from it, such as a cached energy. Replica exchange and cycles move
            these from one simulation to another, and leave the others where they are.
        linear_size: the side of the system, or one for each axis, for finite-size scaling.
        size_key: the key that sets it.
        start_key: the key that says where the chains start, and so changes no average.
        starts: values of that key which lie in different phases. Short runs from them check that
            the chains have forgotten their own.
        infinite_temperature: for population annealing.
        order_parameter: for finite-size scaling.
        observables: by the name of a series or an estimate.
        realizations: for a model with disorder.
        instance_keys: those in which the user's own instances of one kind of disorder differ.
        title: what figures call the model; by default its kind.
        symbols: for figures, in TeX, by the name of a key, a series or a derived estimate. That of
            a series is put in angle brackets for its mean.
        quantum_key: the key that drives a quantum transition. Finite-size scaling goes along it,
            and lets the temperature fall as a power of the size.
        why_no_weight: a sentence for the features that need `weight` and `configuration`, if the
            model leaves them out on purpose.

    Example:
        >>> facts = Declaration(weight=Weight("energy", 64), configuration=["heights"])
    """

    weight: Weight | None = None
    configuration: tuple[str, ...] | list[str] = ()
    linear_size: float | tuple[float, ...] | None = None
    size_key: str = "size"
    start_key: str = "start"
    starts: tuple[Any, ...] | list[Any] = ()
    infinite_temperature: InfiniteTemperature | None = None
    order_parameter: OrderParameter | None = None
    observables: Mapping[str, Observable] = field(default_factory=dict)
    realizations: Realizations | None = None
    instance_keys: tuple[str, ...] = ()
    title: str | None = None
    symbols: Mapping[str, str] = field(default_factory=dict)
    quantum_key: str | None = None
    why_no_weight: str | None = None

    def __post_init__(self) -> None:
        if isinstance(self.configuration, str):
            object.__setattr__(self, "configuration", (self.configuration,))

    def observable(self, name: str) -> Observable:
        """Return what is declared of a series or an estimate, which may be nothing."""
        return self.observables.get(name, Observable())


@dataclass(frozen=True)
class StepSize:
    """The key that sets how far a sampler moves, which `compare` tunes if it is not given.

    Attributes:
        key: its name.
        acceptance: the series that holds the share of accepted moves. None if none is rejected.
        best_acceptance: the share to tune for.

    Example:
        >>> step = StepSize("sd", acceptance="acceptance", best_acceptance=0.3)
    """

    key: str
    acceptance: str | None = None
    best_acceptance: float = 0.5


@dataclass(frozen=True, kw_only=True)
class SamplerDeclaration:
    """What `Sampler.declare` returns.

    Attributes:
        draws_configurations: whether a sample is one configuration, drawn with the model's weight.
            Only then can a run be reweighted, or the sampler serve as another's update.
        step_size: for tuning.
        anneals: whether the steps are a schedule, which has no warm-up and cannot be extended.
            `Chains.steps` then has their number.

    Example:
        >>> flat_histogram = SamplerDeclaration(draws_configurations=False)
    """

    draws_configurations: bool = True
    step_size: StepSize | None = None
    anneals: bool = False


def inverse(value: float) -> float:
    """Turn a temperature into β, or β into a temperature."""
    return 1 / value if value else math.inf
