"""Spin models with a coupling between every pair."""

import math
from typing import Annotated, Self

from pydantic import Field, model_validator

from latticemc.core import checks
from latticemc.core.checks import checked
from latticemc.geometry.all_pairs import AllPairs
from latticemc.geometry.couplings import coupled
from latticemc.geometry.lattices import MOST_INDEXED_SITES
from latticemc.geometry.named_cells import named_cell
from latticemc.spins.model import SpinModel

STEEPEST = 100


def _exponent(value: object) -> float:
    if checks.is_number(value) and 0 <= (number := checks.finite(value)) <= STEEPEST:
        return number
    raise ValueError(f"must be a number from 0 to {STEEPEST}")


class LongRangeModel(SpinModel):
    lattice: Annotated[str, checked(checks.word("chain", "square", "cubic"))] = Field(
        "chain", description="chain, square or cubic"
    )
    exponent: Annotated[float, checked(_exponent)] = Field(
        description="the full power of the distance; 0 is the mean-field model"
    )
    images: Annotated[str, checked(checks.word("nearest", "all"))] = Field(
        "nearest", description="nearest, or all: which periodic images of a pair interact"
    )

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if self.size is None:
            raise ValueError('needs the key "size".')
        if self.sites > MOST_INDEXED_SITES:
            raise ValueError(
                f"size gives {self.sites:,} sites, and a long-range model can number only "
                f"{MOST_INDEXED_SITES:,}. Take a smaller lattice."
            )
        if self.images == "all" and self.exponent <= len(self.geometry.cells):
            raise ValueError(
                f'has images = "all", whose sum diverges unless exponent is above '
                f'{len(self.geometry.cells)}. Raise the exponent, or use "nearest".'
            )
        return self._settle()

    @property
    def geometry(self) -> AllPairs:
        cell = named_cell(self.lattice)
        cells = self._cells(cell.dimension, f"a {self.lattice} lattice")
        lattice = coupled(cell, cells, (True,) * len(cells), 1.0)
        return AllPairs(lattice, self.exponent, self.images == "all")

    def cautions(self) -> list[str]:
        excess = 1 - self.exponent / len(self.geometry.cells)
        growth = self.sites**excess if excess else math.log(self.sites)
        if excess < 0 or abs(self.coupling) * growth <= 1 + 1e-9:
            return []
        remedy = f"N^{excess:.3g}" if excess else "ln N"
        return [
            f"With exponent {self.exponent:g} on a {self.lattice} lattice the energy is not "
            f"extensive. To compare sizes, divide the coupling by {remedy}."
        ]
