"""What all spin models share, whatever their spins and their geometry."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Annotated, Any, ClassVar, Self

import numpy as np
from pydantic import Field

from latticemc.arrays import Array, Floats
from latticemc.core import checks, thermodynamics
from latticemc.core.audit import Audit
from latticemc.core.checks import checked
from latticemc.core.declaration import Declaration, InfiniteTemperature, Observable, Weight
from latticemc.core.inputs import InputArray
from latticemc.core.model import Derived, Drawing, Frames, Model, Simulate
from latticemc.core.parameters import FrozenTable
from latticemc.core.simulation import Simulation
from latticemc.core.streams import Chains
from latticemc.errors import InputError
from latticemc.geometry.all_pairs import Geometry
from latticemc.geometry.couplings import strength_of
from latticemc.geometry.graphs import Graph
from latticemc.readers.site_values import check_site_values
from latticemc.spins import (
    audits,
    correlations,
    extras,
    glass_studies,
    observables,
    overlaps,
    own_observables,
    pictures,
    staggered,
    starts,
    symbols,
    waves,
)
from latticemc.spins.recording import SPINS, with_records
from latticemc.storage.result_file import Form

MOST_SITES = 2**40
CONFIGURATIONS_EVERY = 100
SAMPLERS_SERIES = ("acceptance", "m2_improved", "swap_rate", "round_trips", SPINS)


def _size(value: Any) -> int | tuple[int, ...]:
    side = checks.whole(1, MOST_SITES)
    try:
        is_list = isinstance(value, list | tuple) or np.ndim(value) == 1
        return tuple(map(side, value)) if is_list else side(value)
    except ValueError:
        raise ValueError(
            "must be a positive whole number, or a list with one for each axis"
        ) from None


def _temperature(value: Any) -> float | str:
    if isinstance(value, str) and checks.canonical(value) == "critical":
        return "critical"
    try:
        return checks.temperature(value)
    except ValueError:
        raise ValueError('must be a positive number, inf or "critical"') from None


class SpinModel(Model):
    """Once made, a model holds numbers in place of its defaults.

    A subclass for a kind of spin and one for a geometry together make a model. Kernels keep
    *states*, and users see *spins*.
    """

    headline: ClassVar[str] = "m2"
    _is_quantum: ClassVar[bool] = False
    passive_keys: ClassVar[frozenset[str]] = frozenset(
        {"record", "configurations_every", "wave_vectors", "observables"}
    )

    size: Annotated[Any, checked(_size, optional=True)] = Field(
        None, description="unit cells along every side, or a list with one number for each"
    )
    temperature: Annotated[float | str | None, checked(_temperature, optional=True)] = Field(
        None, description='a positive number, inf, or "critical" where Tc is known'
    )
    coupling: Annotated[Any, checked(checks.finite)] = Field(
        1.0, description="J, positive for a ferromagnet"
    )
    field: Annotated[Any, checked(check_site_values)] = Field(
        0.0, description="h: a number, or a list or a file with one for each site"
    )
    start: Annotated[Any, checked(starts.check, optional=True)] = Field(
        None,
        description='"ordered", "staggered", "random", "both" (every other chain is random), one '
        "spin for all, or an array; by default the model's order, if it has one",
    )
    record: Annotated[Sequence[str], checked(extras.check_names)] = Field(
        (), description=f"any of {', '.join(extras.NAMES)}"
    )
    configurations_every: Annotated[int | None, checked(checks.whole(1), optional=True)] = Field(
        None,
        description=f"steps between recorded configurations; by default {CONFIGURATIONS_EVERY}",
    )
    wave_vectors: Annotated[Any, checked(waves.check_wave_vectors, optional=True)] = Field(
        None,
        description="by name, where to measure the order; in units of the reciprocal vectors",
    )
    observables: Annotated[Any, checked(own_observables.check_observables, optional=True)] = Field(
        None, description="from Python: by name, functions of an array of configurations"
    )

    @property
    def geometry(self) -> Geometry:
        raise NotImplementedError

    @property
    def strength(self) -> float:
        """The factor of the geometry's own couplings."""
        return strength_of(self.coupling)

    @property
    def _alignment(self) -> float:
        """Likewise, but positive if a bond of 1 favours like spins."""
        return self.strength

    @property
    def sites(self) -> int:
        return self.geometry.sites

    @property
    def total_field(self) -> float | Floats:
        """`field` and the fields among the bonds together: one number, if all sites agree."""
        fields = self.field.values.ravel() if isinstance(self.field, InputArray) else self.field
        if isinstance(geometry := self.geometry, Graph) and geometry.fields is not None:
            fields = fields + geometry.fields
        if isinstance(fields, float):
            return fields
        return fields if np.ptp(fields) else float(np.max(fields))

    @property
    def has_field(self) -> bool:
        return isinstance(field := self.total_field, np.ndarray) or bool(field)

    @property
    def has_vacancies(self) -> bool:
        return False

    @property
    def _occupied(self) -> Array | None:
        return getattr(self.geometry, "occupied", None)

    @property
    def _is_binary(self) -> bool:
        """Whether it is an Ising model, but for the unit of energy."""
        return False

    @property
    def _moments(self) -> Floats | None:
        """The vector of each state, whose mean is the magnetization; None if a spin is one."""
        raise NotImplementedError

    @property
    def _has_magnetization(self) -> bool:
        return True

    @property
    def _spin_shape(self) -> tuple[int, ...]:
        return self.geometry.shape

    def is_ferromagnetic(self) -> bool:
        return bool(
            self._alignment and (self._alignment * self.geometry.distinct_couplings > 0).all()
        )

    def critical_temperature(self) -> float | None:
        return None

    def cautions(self) -> list[str]:
        return []

    def kt(self) -> float:
        """Return the temperature, for a sampler that needs one."""
        if self.temperature is None:
            raise InputError('The model needs the key "temperature".')
        return float(self.temperature)

    def series(self) -> list[str]:
        return [*self._standard_series(), *self._requested_series()]

    def _standard_series(self) -> list[str]:
        return ["energy", "m2", *["magnetization"] * self._has_magnetization]

    def _requested_series(self) -> list[str]:
        recorded = (name for name in self.record if name in extras.SERIES)
        at_waves = (f"{name}_m2" for name in self.wave_vectors or ())
        return [*recorded, *at_waves, *(self.observables or ())]

    def derived(self) -> dict[str, Derived]:
        scale: dict[str, Any] = {"sites": self.sites, "temperature": self.kt()}
        found: dict[str, Derived] = {
            "specific_heat": partial(thermodynamics.specific_heat, **scale)
        }
        for prefix in self._order_prefixes():
            found |= observables.derived(**scale, prefix=prefix)
        found |= staggered.derived(self.record, **scale)
        return found | extras.derived(self.record, self.geometry, self.has_field)

    def _order_prefixes(self) -> list[str]:
        return ["", *(f"{name}_" for name in self.wave_vectors or ())]

    def declare(self) -> Declaration:
        known = {"specific_heat": thermodynamics.declared_specific_heat(self.sites)}
        for prefix in self._order_prefixes():
            known |= observables.declared(self.sites, prefix)
        known |= extras.DECLARED | staggered.declared(self.sites)
        for name in self._odd_series():
            known[name] = replace(known.get(name, Observable()), odd=True)
        order = staggered.order_parameter(self.record, self._alignment)
        occupied = self.sites if self._occupied is None else int(self._occupied.sum())
        return Declaration(
            weight=Weight("energy", self.sites),
            configuration=(SPINS,),
            linear_size=self.size,
            infinite_temperature=InfiniteTemperature(
                starts.RANDOM, occupied * self._entropy_of_a_spin(), starts.ORDERED
            ),
            order_parameter=next(map(waves.order_parameter, self.wave_vectors or ()), order),
            observables=known,
            title=symbols.title(
                self.kind, getattr(self, "lattice", None), bool(getattr(self, "disorder", None))
            ),
            symbols=symbols.symbols(self.observables or ()),
        )

    def _entropy_of_a_spin(self) -> float:
        raise NotImplementedError

    def audits(self) -> list[Audit]:
        return self._own_audits()

    def _own_audits(self) -> list[Audit]:
        """Those of one realization."""
        return audits.of_order(self)

    def as_stored(self, stored: Mapping[str, Any]) -> Self:
        """In format 1, every model but a ferromagnet started at random."""
        is_default = self.start == starts.STAGGERED and "start" not in self.model_fields_set
        was_random = is_default and stored.get("start") == starts.RANDOM
        return self.replace(start=starts.RANDOM) if was_random else self

    def _odd_series(self) -> list[str]:
        """Name those whose mean is 0 by symmetry."""
        return [] if self.has_field else ["magnetization"]

    def _stand_in(self, sampler: Any) -> Any:
        """Return what does a sampler's work for these spins. Its own kernels are for states."""
        return sampler

    def with_own_series(self, simulate: Simulate, chains: Chains) -> Simulation:
        if not (self._requested_series() or self.has_vacancies):
            return simulate(self, chains)
        others = tuple(name for name in self.record if name not in extras.SERIES)
        bare = self.model_copy(update={"record": others, "wave_vectors": None, "observables": None})
        twin = simulate(bare, chains.branch("twin")) if "overlap" in self.record else None
        return with_records(self, simulate(bare, chains), twin)

    def figures(self) -> dict[str, Drawing]:
        found: dict[str, Drawing] = {"configuration": pictures.configuration}
        if self.configurations_every and extras.lattice_of(self.geometry):
            found |= correlations.FIGURES
        if overlaps.OVERLAP in self.record:
            found["overlap-distribution"] = glass_studies.draw_overlap_distribution
        if self.declare().realizations:
            found["equilibration"] = glass_studies.draw_equilibration
        return found

    def frames(self) -> Frames | None:
        if self.configurations_every is None:
            return None
        form = Form(self._spin_shape, self.spin_type.str)
        return Frames(self.configurations_every, {"configurations": form})

    @property
    def spin_type(self) -> np.dtype[Any]:
        return self.to_spins(np.zeros(1, np.uint8)).dtype

    def to_spins(self, states: Array) -> Array:
        """Turn the kernels' states into spins as users write them, in place if it can."""
        return states

    def to_states(self, spins: Array) -> Array:
        raise NotImplementedError

    def _check_spins(self, spins: Array) -> None:
        raise NotImplementedError

    def _uniform_states(self, signs: Array | None) -> Array:
        """Return the states of the best order: alike, or in two kinds by the sites' signs."""
        raise NotImplementedError

    def _random_states(self, rng: np.random.Generator) -> Array:
        raise NotImplementedError

    def _cells(self, axes: int, name: str) -> tuple[int, ...]:
        cells = self.size if isinstance(self.size, tuple) else (self.size,) * axes
        if len(cells) != axes:
            raise ValueError(f"size has {len(cells)} numbers, and {name} needs {axes}.")
        return cells

    def _check_sites(self) -> None:
        if self.sites > MOST_SITES:
            raise ValueError(
                f"size gives {self.sites:.2g} sites, which no memory holds: the limit is 2^40."
            )

    def _check_shape(self, key: str, values: Array, shape: tuple[int, ...]) -> None:
        flat = (self.sites, *shape[len(self.geometry.shape) :])
        if values.shape not in (shape, flat):
            raise ValueError(f"{key} has the shape {values.shape}, and the spins have {shape}.")

    def _settle(self) -> Self:
        """Fill in the temperature and the start, once the geometry is sound."""
        if isinstance(self.field, InputArray):
            self._check_shape("field", self.field.values, self.geometry.shape)
        if self.temperature == "critical":
            known = None if self.has_field else self.critical_temperature()
            if not known:
                raise ValueError(
                    'temperature is "critical", but Tc is not known for this model (it is for '
                    "ferromagnets on the usual lattices, with one coupling and no field or "
                    "disorder). Give a number."
                )
            self._fill_in(temperature=known)
        if self.start is None:
            self._fill_in(start=starts.default(self))
        elif isinstance(self.start, InputArray):
            spins, shape = self.start.values, self._spin_shape
            self._check_shape("start", spins, shape)
            self._check_spins(spins)
            self._fill_in(start=InputArray(self.to_spins(self.to_states(spins.reshape(shape)))))
        elif not isinstance(self.start, str):
            self._check_spins(np.array([self.start]))
        self._settle_records()
        return self

    def _settle_records(self) -> None:
        extras.check_model(
            self.record,
            self.geometry,
            self._is_binary,
            self._is_binary or not self._has_magnetization,
        )
        if extras.TIME_CORRELATION in self.record and not self._is_quantum:
            raise ValueError("record has time_correlation, which is for quantum spins.")
        if "configurations" in self.record:
            self._fill_in(configurations_every=self.configurations_every or CONFIGURATIONS_EVERY)
        elif self.configurations_every:
            raise ValueError('has configurations_every, but record lacks "configurations".')
        if named := self.wave_vectors:
            if not (lattice := extras.lattice_of(self.geometry)):
                raise ValueError("has wave_vectors, which need a lattice.")
            fitted = {name: waves.fitted(name, rows, lattice) for name, rows in named.items()}
            self._fill_in(wave_vectors=FrozenTable(fitted))
        if self.wave_vectors or self.observables:
            hot = self.model_copy(update={"temperature": math.inf})
            names = [*self.series(), *hot.derived(), *SAMPLERS_SERIES]
            for name in [name for name in names if names.count(name) > 1][:1]:
                raise ValueError(f'would report "{name}" twice. Choose another name.')
        if self.observables:
            self._fill_in(observables=FrozenTable(map(self._identified, self.observables.items())))

    def _identified(self, named: tuple[str, Any]) -> tuple[str, Any]:
        """The number of examples is that of no axis, so that a function of one of them fails."""
        name, function = named
        if function.code is None:
            return named
        rng, count = np.random.default_rng(0), min({*range(2, 16)} - {*self._spin_shape})
        examples = self.to_spins(np.array([self._random_states(rng) for _ in range(count)]))
        return name, function.with_fingerprint(self._observe(name, function, examples))

    def _observe(self, name: str, function: Any, spins: Array) -> Floats:
        """A realization shows its row of spins on its lattice, with 0 for a vacancy."""
        within = spins.shape[1 + len(self.geometry.shape) :]
        if self._occupied is not None:
            spins = spins * self._occupied.reshape(-1, *[1] * len(within))
        shape = getattr(self.geometry, "origin", self.geometry).shape
        return own_observables.evaluate(name, function, spins.reshape(-1, *shape, *within))
