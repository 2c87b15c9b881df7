"""Quenched disorder: random couplings, random fields and dilution."""

from dataclasses import dataclass
from typing import Annotated, Any, ClassVar, NamedTuple, Self

import numpy as np
from pydantic import Field, model_validator

from latticemc.arrays import Array, Floats, Integers
from latticemc.core import checks
from latticemc.core.checks import checked
from latticemc.core.parameters import ParameterError, Parameters
from latticemc.errors import InputError
from latticemc.geometry.graphs import Graph
from latticemc.geometry.lattices import Lattice

BIMODAL, GAUSSIAN = LAWS = "bimodal", "gaussian"
MOST_REALIZATIONS = 1 << 20


def _probability(value: Any) -> float:
    if not (checks.is_number(value) and 0 <= value <= 1):
        raise ValueError("must be a probability, from 0 to 1")
    return float(value)


class Drawn(NamedTuple):
    """One realization, as factors of the model's own couplings and fields."""

    couplings: Floats
    fields: Floats
    occupied: Array | None


class Disorder(Parameters):
    """The table `disorder` of a model. Estimates are then averages over its realizations.

    Example:
        >>> glass = lmc.Ising(size=4, disorder=Disorder(couplings="bimodal", realizations=64))
        >>> glass.disorder.negative
        0.5
    """

    passive_keys: ClassVar[frozenset[str]] = frozenset({"realizations"})

    couplings: Annotated[str | None, checked(checks.word(*LAWS), optional=True)] = Field(
        None, description='each bond times ±1 if "bimodal", or a standard normal if "gaussian"'
    )
    negative: Annotated[float | None, checked(_probability, optional=True)] = Field(
        None, description="for bimodal couplings, the probability of −1; by default 0.5"
    )
    fields: Annotated[str | None, checked(checks.word(*LAWS), optional=True)] = Field(
        None, description="likewise, each site's field"
    )
    bond_dilution: Annotated[float, checked(_probability)] = Field(
        0.0, description="the probability that a bond is missing"
    )
    site_dilution: Annotated[float, checked(_probability)] = Field(
        0.0, description="the probability that a site is vacant"
    )
    realizations: Annotated[int, checked(checks.whole(1, MOST_REALIZATIONS))] = Field(
        1, description="how many; each gets the run's chains"
    )
    seed: Annotated[int | None, checked(checks.whole(0, 10**39), optional=True)] = Field(
        None, description="of the disorder alone; by default the run's"
    )

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if self.couplings == BIMODAL:
            self._fill_in(negative=0.5 if self.negative is None else self.negative)
        elif self.negative is not None:
            raise ValueError('has "negative", which only couplings = "bimodal" can have.')
        diluted = {"bond_dilution", "site_dilution"} & self.model_fields_set
        if not (self.couplings or self.fields or diluted):
            raise ValueError("needs one of couplings, fields, bond_dilution and site_dilution.")
        if self.site_dilution == 1:
            raise ValueError("has site_dilution = 1, which leaves no spin.")
        return self

    def table(self) -> dict[str, Any]:
        """Return the values."""
        return dict(self)

    @property
    def has_both_signs(self) -> bool:
        """Whether some couplings change their sign."""
        return self.couplings == GAUSSIAN or bool(self.negative)

    def _draw(self, number: int, pairs: Integers, sites: int) -> Drawn:
        """Each kind of disorder has a stream of its own, so adding one leaves the others alone."""
        if self.seed is None:
            raise InputError("The disorder has no seed yet. Give it one, or take a result's model.")

        def uniform(stream: int, count: int) -> Floats:
            # Raw words, since NumPy is free to change how it draws from a distribution.
            seeds = np.random.SeedSequence(self.seed, spawn_key=(sites, number, stream))
            return ((np.random.PCG64(seeds).random_raw(count) >> np.uint64(12)) + 0.5) * 2.0**-52

        def factors(law: str | None, stream: int, count: int, negative: float) -> Floats:
            if law == GAUSSIAN:
                from scipy.special import ndtri

                return np.asarray(ndtri(uniform(stream, count)))
            return np.where(uniform(stream, count) < negative, -1.0, 1.0) if law else np.ones(count)

        couplings = factors(self.couplings, 0, len(pairs), self.negative or 0.0)
        fields, occupied = factors(self.fields, 1, sites, 0.5), None
        if self.bond_dilution:
            couplings *= uniform(2, len(pairs)) >= self.bond_dilution
        if self.site_dilution:
            occupied = uniform(3, sites) >= self.site_dilution
            couplings *= occupied[pairs].all(axis=1)
            fields *= occupied
        return Drawn(couplings, fields, occupied)


def check_disorder(value: Any) -> Disorder:
    if isinstance(value, Disorder):
        return value
    if not isinstance(value, dict) or not all(isinstance(key, str) for key in value):
        raise ValueError('must be a table, such as { couplings = "bimodal", realizations = 100 }')
    try:
        return Disorder(**value)
    except ParameterError as error:
        raise InputError(f"the table {error.problem}") from None


@dataclass(frozen=True, eq=False, kw_only=True)
class DrawnGraph(Graph):
    """The bonds of one realization, which remember what they were drawn on."""

    origin: Lattice | Graph
    occupied: Array | None
    drawn: Floats
    """The couplings of the origin's pairs, of which some may be 0."""

    def cautions(self) -> list[str]:
        return []
