"""The Ising and Potts models, on a lattice or on any graph."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Annotated, Any, ClassVar, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, model_validator

from latticemc.arrays import Array, Floats
from latticemc.core import checks, thermodynamics
from latticemc.core.audit import Audit
from latticemc.core.checks import checked
from latticemc.core.declaration import (
    Declaration,
    InfiniteTemperature,
    Observable,
    Realizations,
    Weight,
)
from latticemc.core.inputs import InputArray
from latticemc.core.model import Derived, Drawing, Frames, Model, Simulate
from latticemc.core.simulation import Simulation
from latticemc.core.streams import Chains
from latticemc.errors import InputError
from latticemc.geometry.disorder import check_disorder
from latticemc.geometry.graphs import Graph, complete_graph
from latticemc.geometry.lattices import MOST_INDEXED_SITES, UNIT_CELLS, Lattice, dimension
from latticemc.readers.bonds import Bonds, check_bonds
from latticemc.readers.site_values import check_site_values
from latticemc.spins import (
    audits,
    disorder_audits,
    extras,
    glass_studies,
    observables,
    overlaps,
    pictures,
    staggered,
    starts,
)
from latticemc.spins.critical_points import critical_potts_temperature
from latticemc.spins.discrete.hamiltonian import Geometry, Hamiltonian
from latticemc.spins.realizations import DrawnBonds, realization
from latticemc.spins.recording import SPINS, Recording
from latticemc.storage.result_file import Form

MOST_SITES = 2**40
COMPLETE = "complete"
LATTICES = (*UNIT_CELLS, COMPLETE)
MOST_COMPLETE_SITES = 8192
CONFIGURATIONS_EVERY = 100
States = NDArray[np.uint8]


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
    """What all spin models share. Once made, a model holds numbers in place of its defaults."""

    headline: ClassVar[str] = "m2"
    passive_keys: ClassVar[frozenset[str]] = frozenset({"record", "configurations_every"})
    gap: ClassVar[int] = 2
    """What a unit coupling or field puts between like and unlike states: 2 for spins of ±1."""

    size: Annotated[Any, checked(_size, optional=True)] = Field(
        None, description="unit cells along every side, or a list with one number for each"
    )
    temperature: Annotated[float | str | None, checked(_temperature, optional=True)] = Field(
        None, description='a positive number, inf, or "critical" where Tc is known'
    )
    coupling: Annotated[float, checked(checks.finite)] = Field(
        1.0, description="J, positive for a ferromagnet"
    )
    field: Annotated[Any, checked(check_site_values)] = Field(
        0.0, description="h: a number, or a list or a file with one for each site"
    )
    start: Annotated[Any, checked(starts.check, optional=True)] = Field(
        None,
        description='"ordered", "staggered", "random", "both" (every other chain is random) or an '
        "array; by default the model's order, if it has one",
    )
    record: Annotated[Sequence[str], checked(extras.check_names)] = Field(
        (), description=f"any of {', '.join(extras.NAMES)}"
    )
    configurations_every: Annotated[int | None, checked(checks.whole(1), optional=True)] = Field(
        None,
        description=f"steps between recorded configurations; by default {CONFIGURATIONS_EVERY}",
    )

    @property
    def geometry(self) -> Geometry:
        raise NotImplementedError

    @property
    def states(self) -> int:
        return 2

    @property
    def sites(self) -> int:
        return self.geometry.sites

    @property
    def total_field(self) -> float | Floats:
        """`field` and the fields among the bonds together: one number, if all sites agree."""
        fields = self.field.values.ravel() if isinstance(self.field, InputArray) else self.field
        if isinstance(geometry := self.geometry, Graph) and geometry.fields is not None:
            fields = fields + geometry.fields
        return fields if np.ptp(fields) else float(np.max(fields))

    @property
    def has_field(self) -> bool:
        return bool(np.any(self.total_field))

    @property
    def has_vacancies(self) -> bool:
        return False

    def is_ferromagnetic(self) -> bool:
        return self.coupling > 0

    def critical_temperature(self) -> float | None:
        return None

    def cautions(self) -> list[str]:
        return []

    def kt(self) -> float:
        """Return the temperature, for a sampler that needs one."""
        if self.temperature is None:
            raise InputError('The model needs the key "temperature".')
        return float(self.temperature)

    def hamiltonian(self, beta: float | None = None) -> Hamiltonian:
        coupling, fields = self.gap * self.coupling, self.gap * self.total_field
        field, by_site = (0.0, fields) if isinstance(fields, np.ndarray) else (fields, None)
        beta = 1 / self.kt() if beta is None else beta
        return Hamiltonian(self.geometry, self.states, coupling, field, beta, self.gap, by_site)

    def series(self) -> list[str]:
        signed = ["magnetization"] if self.gap == 2 else []
        return ["energy", "m2", *signed, *(name for name in self.record if name in extras.SERIES)]

    def derived(self) -> dict[str, Derived]:
        scale: dict[str, Any] = {"sites": self.sites, "temperature": self.kt()}
        standard: dict[str, Derived] = {
            "specific_heat": partial(thermodynamics.specific_heat, **scale),
            "susceptibility": partial(observables.susceptibility, **scale),
            "binder": observables.binder,
            "abs_magnetization": observables.abs_magnetization,
        }
        standard |= staggered.derived(self.record, **scale)
        return standard | extras.derived(self.record, self.geometry, self.has_field)

    def declare(self) -> Declaration:
        known = observables.declared(self.sites) | extras.DECLARED | staggered.declared(self.sites)
        for name in self._odd_series():
            known[name] = replace(known.get(name, Observable()), odd=True)
        return Declaration(
            weight=Weight("energy", self.sites),
            configuration=(SPINS,),
            linear_size=self.size,
            infinite_temperature=self._infinite_temperature(self.sites),
            order_parameter=staggered.order_parameter(self.record, self.coupling),
            observables=known,
        )

    def audits(self) -> list[Audit]:
        return audits.of_model(self)

    def as_stored(self, stored: Mapping[str, Any]) -> Self:
        """In format 1, every model but a ferromagnet started at random."""
        is_default = self.start == starts.STAGGERED and "start" not in self.model_fields_set
        was_random = is_default and stored.get("start") == starts.RANDOM
        return self.replace(start=starts.RANDOM) if was_random else self

    def _odd_series(self) -> list[str]:
        if self.states > 2:
            return []
        if not self.has_field:
            return ["magnetization", "overlap", staggered.SERIES]
        # In a uniform field, a shift still swaps the sublattices.
        is_uniform = not np.ndim(self.total_field) and getattr(self.geometry, "periodic", False)
        return [staggered.SERIES] if is_uniform else []

    def with_own_series(self, simulate: Simulate, chains: Chains) -> Simulation:
        if not (extras.SERIES & set(self.record) or self.has_vacancies):
            return simulate(self, chains)
        bare = self._bare()
        twin = simulate(bare, chains.branch("twin")) if "overlap" in self.record else None
        return Recording(self, simulate(bare, chains), twin)

    def _infinite_temperature(self, spins: int) -> InfiniteTemperature:
        return InfiniteTemperature(starts.RANDOM, spins * math.log(self.states), starts.ORDERED)

    def _bare(self) -> Self:
        """Return the model as the kernels measure it."""
        others = tuple(name for name in self.record if name not in extras.SERIES)
        return self.model_copy(update={"record": others})

    def figures(self) -> dict[str, Drawing]:
        found: dict[str, Drawing] = {"configuration": pictures.configuration}
        if overlaps.OVERLAP in self.record:
            found["overlap-distribution"] = glass_studies.draw_overlap_distribution
        if self.declare().realizations:
            found["equilibration"] = glass_studies.draw_equilibration
        return found

    def frames(self) -> Frames | None:
        if self.configurations_every is None:
            return None
        form = Form(self.geometry.shape, self.spin_type.str)
        return Frames(self.configurations_every, {"configurations": form})

    @property
    def spin_type(self) -> np.dtype[Any]:
        return self.to_spins(np.zeros(1, np.uint8)).dtype

    def to_spins(self, states: States) -> Array:
        """Turn the kernels' states into spins as users write them, in place."""
        spins = states.view(np.int8)
        spins *= -2
        spins += 1
        return spins

    def to_states(self, spins: Array) -> States:
        return (spins < 0).view(np.uint8)

    def _check_spins(self, spins: Array) -> None:
        if not (abs(spins) == 1).all():
            raise ValueError("start must hold only the spins 1 and -1.")

    def _cells(self, lattice: str) -> tuple[int, ...]:
        return self.size if isinstance(self.size, tuple) else (self.size,) * dimension(lattice)

    def _check_size(self, lattice: str, shortest: int) -> None:
        cells, axes = self._cells(lattice), dimension(lattice)
        if len(cells) != axes:
            raise ValueError(
                f"size has {len(cells)} numbers, and a {lattice} lattice needs {axes}."
            )
        if min(cells) < shortest:
            raise ValueError(f"size must be at least {shortest} along every periodic side.")
        if self.sites > MOST_SITES:
            raise ValueError(
                f"size gives {self.sites:.2g} sites, which no memory holds: the limit is 2^40."
            )

    def _check_shape(self, key: str, values: Array) -> None:
        if values.shape not in (shape := self.geometry.shape, (self.sites,)):
            raise ValueError(f"{key} has the shape {values.shape}, and the spins have {shape}.")

    def _settle(self) -> Self:
        """Fill in the temperature and the start, once the geometry is sound."""
        if isinstance(self.field, InputArray):
            self._check_shape("field", self.field.values)
        if self.temperature == "critical":
            known = None if self.has_field else self.critical_temperature()
            if not known:
                raise ValueError(
                    'temperature is "critical", but Tc is not known for this model (it is for '
                    "planar ferromagnets and the cubic Ising model, with no field or disorder). "
                    "Give a number."
                )
            self._fill_in(temperature=known)
        extras.check_model(self.record, self.geometry, self.states)
        if "configurations" in self.record:
            self._fill_in(configurations_every=self.configurations_every or CONFIGURATIONS_EVERY)
        elif self.configurations_every:
            raise ValueError('has configurations_every, but record lacks "configurations".')
        if self.start is None:
            self._fill_in(start=starts.default(self))
        elif isinstance(self.start, InputArray):
            spins, shape = self.start.values, self.geometry.shape
            self._check_shape("start", spins)
            self._check_spins(spins)
            canonical = self.to_spins(self.to_states(spins.reshape(shape)))
            self._fill_in(start=InputArray(canonical))
        return self


class ShortRangeModel(SpinModel):
    lattice: Annotated[str | None, checked(checks.word(*LATTICES), optional=True)] = Field(
        None,
        description="chain, square (default), triangular, honeycomb or cubic; or complete, which "
        "joins all pairs of size sites",
    )
    boundary: Annotated[str | None, checked(checks.word("periodic", "open"), optional=True)] = (
        Field(None, description="periodic (default) or open")
    )
    bonds: Annotated[Any, checked(check_bonds, optional=True)] = Field(
        None,
        description="in place of a lattice: rows of i, j and J, with sites from 0; a file; or "
        "{ file, header, base, renumber }",
    )
    disorder: Annotated[Any, checked(check_disorder, optional=True)] = Field(
        None,
        description="a table of couplings, negative, fields, bond_dilution, site_dilution, "
        "realizations and seed",
    )

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if self.bonds is not None:
            for key in ("size", "lattice", "boundary"):
                if getattr(self, key) is not None:
                    raise ValueError(f'has both "bonds" and "{key}". Bonds replace the lattice.')
        elif self.size is None:
            raise ValueError('needs the key "size", or else "bonds".')
        elif self.lattice == COMPLETE:
            if not (isinstance(self.size, int) and 2 <= self.size <= MOST_COMPLETE_SITES):
                raise ValueError(
                    f"size must be one number from 2 to {MOST_COMPLETE_SITES:,}: the sites of the "
                    'complete graph. Without disorder, "long-range-ising" takes any size.'
                )
            if self.boundary is not None:
                raise ValueError('has "boundary", and the complete graph has none.')
        else:
            self._fill_in(lattice=self.lattice or "square", boundary=self.boundary or "periodic")
            self._check_size(str(self.lattice), 2 if self.boundary == "periodic" else 1)
        if self.disorder is not None:
            if self.disorder.fields and not self.has_field:
                raise ValueError("disorder has fields, which are factors of field. That is 0.")
            if self.sites > MOST_INDEXED_SITES:
                raise ValueError(f"has disorder, and so can have {MOST_INDEXED_SITES:,} sites.")
            self._fill_in(record=extras.with_glass_series(self.record, self.geometry, self.states))
        return self._settle()

    @property
    def geometry(self) -> Lattice | Graph:
        if self.bonds is not None:
            return self.bonds.graph
        if self.lattice == COMPLETE:
            return complete_graph(self.size)
        name = str(self.lattice)
        return Lattice(name, self._cells(name), self.boundary == "periodic")

    @property
    def has_vacancies(self) -> bool:
        if isinstance(self.bonds, DrawnBonds) and self.bonds.occupied is not None:
            return True
        return bool(self.disorder and self.disorder.site_dilution)

    def is_ferromagnetic(self) -> bool:
        if self.disorder and self.disorder.has_both_signs:
            return False
        geometry = self.geometry
        couplings = geometry.distinct_couplings if isinstance(geometry, Graph) else np.ones(1)
        return bool((self.coupling * couplings > 0).all())

    def critical_temperature(self) -> float | None:
        # On a bipartite lattice, two states order the same way under either sign.
        mirrored = self.states == 2 and self.lattice != "triangular"
        if (
            self.lattice in (None, COMPLETE)
            or self.disorder
            or (self.coupling < 0 and not mirrored)
        ):
            return None
        known = critical_potts_temperature(str(self.lattice), self.states)
        return known and known * self.gap * abs(self.coupling)

    def cautions(self) -> list[str]:
        return [] if self.bonds is None else [*self.bonds.notes, *self.bonds.graph.cautions()]

    def declare(self) -> Declaration:
        declared = replace(super().declare(), instance_keys=("bonds", "field"))
        if isinstance(self.bonds, DrawnBonds) and (occupied := self.bonds.occupied) is not None:
            hot = self._infinite_temperature(int(occupied.sum()))
            declared = replace(declared, infinite_temperature=hot)
        if self.disorder is None:
            return declared
        keys = "disorder.realizations", "disorder.seed"
        drawn = Realizations(self.disorder.realizations, partial(realization, self), *keys)
        is_glass = self.disorder.has_both_signs and overlaps.OVERLAP in self.record
        order = overlaps.ORDER_PARAMETER if is_glass else declared.order_parameter
        return replace(declared, realizations=drawn, order_parameter=order)

    def audits(self) -> list[Audit]:
        return disorder_audits.of_model(self) if self.disorder else super().audits()

    def _odd_series(self) -> list[str]:
        return [] if self.disorder and self.has_field else super()._odd_series()

    def _bare(self) -> Self:
        bare = super()._bare()
        return (
            bare.model_copy(update={"bonds": Bonds(self.bonds.values)})
            if self.has_vacancies
            else bare
        )

    def as_stored(self, stored: Mapping[str, Any]) -> Self:
        former = self.bonds and self.bonds.as_stored(stored.get("bonds"))
        if former is self.bonds:
            return super().as_stored(stored)
        start = self.start if "start" in self.model_fields_set else stored.get("start")
        return self.replace(bonds=former, start=None if isinstance(start, dict) else start)


class Ising(ShortRangeModel):
    """The Ising model: H = −Σ J s s′ − h Σ s, with s = ±1.

    Example:
        >>> round(lmc.Ising(size=16, temperature="critical").temperature, 4)
        2.2692
        >>> lmc.Ising(bonds=[[0, 1, 1.0], [1, 2, -1.0]], beta=2).sites
        3
    """


class Potts(ShortRangeModel):
    """The Potts model: H = −Σ J δ(s, s′) − h Σ δ(s, 0), with s = 0 … q − 1.

    Example:
        >>> lmc.Potts(size=[8, 4], q=3, lattice="honeycomb", temperature=0.7).sites
        64
    """

    gap: ClassVar[int] = 1

    q: Annotated[int, checked(checks.whole(2, 255))] = Field(description="states, from 2 to 255")

    @property
    def states(self) -> int:
        return self.q

    def to_spins(self, states: States) -> Array:
        return states

    def to_states(self, spins: Array) -> States:
        return spins.astype(np.uint8, copy=False)

    def _check_spins(self, spins: Array) -> None:
        if not ((spins >= 0) & (spins < self.q) & (spins % 1 == 0)).all():
            raise ValueError(f"start must hold only whole numbers from 0 to {self.q - 1}.")
