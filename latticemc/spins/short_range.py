"""Spin models on a lattice or on any graph."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from latticemc.core import checks
from latticemc.core.audit import Audit
from latticemc.core.checks import checked
from latticemc.core.declaration import Declaration, Realizations
from latticemc.geometry import named_cells
from latticemc.geometry.couplings import check_coupling, coupled
from latticemc.geometry.disorder import check_disorder
from latticemc.geometry.graphs import Graph, complete_graph
from latticemc.geometry.lattices import MOST_INDEXED_SITES, Lattice
from latticemc.geometry.named_cells import HYPERCUBIC, hypercubic, named_cell
from latticemc.geometry.unit_cells import MOST_AXES, UnitCell, check_cell
from latticemc.readers.bonds import check_bonds
from latticemc.spins import disorder_audits, extras, overlaps
from latticemc.spins.model import SpinModel
from latticemc.spins.realizations import realization

COMPLETE = "complete"
LATTICES = (*named_cells.NAMES, COMPLETE)
MOST_COMPLETE_SITES = 8192


def _lattice(value: Any) -> str | UnitCell:
    if isinstance(value, UnitCell | Mapping):
        return check_cell(value)
    if isinstance(value, str) and checks.canonical(value) in LATTICES:
        return checks.canonical(value)
    raise ValueError(f"must be {', '.join(LATTICES)}, or a table of vectors, basis and bonds")


def _boundary(value: Any) -> str | tuple[str, ...]:
    word = checks.word("periodic", "open")
    try:
        if not isinstance(value, list | tuple):
            return str(word(value))
        return tuple(map(word, value))
    except ValueError:
        raise ValueError('must be "periodic" or "open", or a list with one for each axis') from None


class ShortRangeModel(SpinModel):
    coupling: Annotated[Any, checked(check_coupling)] = Field(
        1.0,
        description="J, positive for a ferromagnet: a number, a list by shell of neighbours, or a "
        "table by kind of bond",
    )
    lattice: Annotated[Any, checked(_lattice, optional=True)] = Field(
        None,
        description=f"{', '.join(named_cells.NAMES)}, or a table of vectors, basis and bonds; or "
        "complete, which joins all pairs of size sites. By default square",
    )
    boundary: Annotated[Any, checked(_boundary, optional=True)] = Field(
        None, description="periodic (default) or open, or a list with one for each axis"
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
            self._check_sites()
        if not isinstance(self.coupling, float) and (
            self.bonds is not None or self.lattice == COMPLETE
        ):
            raise ValueError(
                "coupling must be one number, since only a lattice has shells and kinds."
            )
        if self.disorder is not None:
            if self.disorder.fields and not self.has_field:
                raise ValueError("disorder has fields, which are factors of field. That is 0.")
            if self.sites > MOST_INDEXED_SITES:
                raise ValueError(f"has disorder, and so can have {MOST_INDEXED_SITES:,} sites.")
            self._fill_in(
                record=extras.with_glass_series(self.record, self.geometry, self._is_binary)
            )
        return self._settle()

    @property
    def geometry(self) -> Lattice | Graph:
        if self.bonds is not None:
            return self.bonds.graph
        if self.lattice == COMPLETE:
            return complete_graph(self.size)
        cell = self.unit_cell
        name = f"a {self.lattice} lattice" if isinstance(self.lattice, str) else "this unit cell"
        cells, boundary = self._cells(cell.dimension, name), self.boundary
        sides = boundary if isinstance(boundary, tuple) else (boundary,) * len(cells)
        if len(sides) != len(cells):
            raise ValueError(f"boundary has {len(sides)} words, and {name} needs {len(cells)}.")
        return coupled(cell, cells, tuple(side == "periodic" for side in sides), self.coupling)

    @property
    def unit_cell(self) -> UnitCell:
        """That of the lattice, also where it is given by its name."""
        if self.lattice in (None, COMPLETE):
            raise AttributeError("A graph has no unit cell.")
        if self.lattice != HYPERCUBIC:
            return named_cell(self.lattice) if isinstance(self.lattice, str) else self.lattice
        if not (isinstance(self.size, tuple) and 0 < len(self.size) <= MOST_AXES):
            raise ValueError(
                f"size must list 1 to {MOST_AXES} sides for hypercubic, as in [8, 8, 8, 8]."
            )
        return hypercubic(len(self.size))

    @property
    def has_vacancies(self) -> bool:
        return self._occupied is not None or bool(self.disorder and self.disorder.site_dilution)

    def is_ferromagnetic(self) -> bool:
        return not (self.disorder and self.disorder.has_both_signs) and super().is_ferromagnetic()

    def _plain_lattice(self) -> str | None:
        """Name the lattice, if its nearest neighbours order as those of a ferromagnet do."""
        if not isinstance(self.lattice, str) or self.lattice == COMPLETE or self.disorder:
            return None
        lattice, cell = self.geometry, self.unit_cell
        assert isinstance(lattice, Lattice)
        is_first_shell = not isinstance(self.coupling, tuple) or bool(self.coupling[0])
        if not is_first_shell or [edge.coupling for edge in lattice.edges] != [1] * len(cell.bonds):
            return None
        large = replace(lattice, cells=(4,) * cell.dimension)
        if self.strength < 0 and not (self._is_mirrored and large.sublattices):
            return None
        if self.lattice != HYPERCUBIC:
            return self.lattice
        return {2: "square", 3: "cubic"}.get(cell.dimension, f"{cell.dimension}d")

    @property
    def _is_mirrored(self) -> bool:
        """Whether turning over one of two sublattices undoes a change in the coupling's sign."""
        return True

    def cautions(self) -> list[str]:
        return [] if self.bonds is None else [*self.bonds.notes, *self.bonds.graph.cautions()]

    def declare(self) -> Declaration:
        declared = replace(super().declare(), instance_keys=("bonds", "field"))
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

    def as_stored(self, stored: Mapping[str, Any]) -> Self:
        former = self.bonds and self.bonds.as_stored(stored.get("bonds"))
        if former is self.bonds:
            return super().as_stored(stored)
        start = self.start if "start" in self.model_fields_set else stored.get("start")
        return self.replace(bonds=former, start=None if isinstance(start, dict) else start)
