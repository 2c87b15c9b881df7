"""A density that the user writes down."""

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import lru_cache
from typing import Annotated, Any, ClassVar, Self

import numpy as np
from pydantic import Field, model_validator

from latticemc.arrays import Floats
from latticemc.core.audit import Audit
from latticemc.core.checks import checked, finite, is_number, positive, whole
from latticemc.core.declaration import Declaration, Weight
from latticemc.core.inputs import InputArray
from latticemc.core.sampler import PART_MARK, Needs
from latticemc.core.streams import Chains
from latticemc.errors import InputError
from molecular.audits.basins import Basins
from molecular.formula.calculus import STEPWISE
from molecular.formula.graph import Node, ordered
from molecular.kernels._routine import Routine
from molecular.kernels.lanes import BLOCK, Lanes, Spread
from molecular.models import probing
from molecular.models.checks import array_or_file, one_or_each
from molecular.models.constants import Constant, named_constants
from molecular.models.continuous import ContinuousModel, Space
from molecular.models.functions import Function
from molecular.models.terms import COORDINATE, Term, Terms, highest_coordinate

MOST_COORDINATES = 100_000
MOST_IN_SHAPE = 1 << 24
MOST_RECORDED_IN_SHAPE = 128  # coordinates, by default
FEW_ELEMENTS = 24, 400  # of arrays, that run faster written out: for one chain, and for a block
WIDEST_GROUP = 64
GROUP_BYTES = 24 << 10  # so that a group stays in the first cache
JUMPING = (*STEPWISE, "abs", "atan", "atan2")  # as in x / abs(x), or atan(y / x)
TAKEN_NAMES = ("energy", "acceptance", "skipped", "skip_share")


def _term(value: Any) -> Term:
    if is_number(value):
        return repr(finite(value))
    if found := value if isinstance(value, str) else Function.of(value):
        return found
    raise ValueError("must be a formula or, from Python, a function")


def _function(value: Any) -> Function:
    if found := Function.of(value):
        return found
    raise ValueError("must be a function (a formula's gradient is derived)")


def _period(value: Any) -> float:
    return 0.0 if value in (0, math.inf) and is_number(value) else positive(value)


def _start(value: Any) -> float | InputArray:
    demand = "must be a number, a list of coordinates, or a row of them for each chain"
    return finite(value) if is_number(value) else array_or_file(demand, *range(1, 10))(value)


def _shape(value: Any) -> tuple[int, ...]:
    demand = f"must be a list of up to 8 lengths, for at most {MOST_IN_SHAPE:,} coordinates"
    lengths = list(value) if isinstance(value, list | tuple | np.ndarray) else [value]
    try:
        shape = tuple(map(whole(1), lengths))
    except ValueError:
        raise ValueError(demand) from None
    if not 0 < len(shape) <= 8 or math.prod(shape) > MOST_IN_SHAPE:
        raise ValueError(demand)
    return shape


def _observables(value: Any) -> dict[str, Term]:
    if not isinstance(value, Mapping):
        raise ValueError("must map names to formulas")
    for name in value:
        if not isinstance(name, str) or not name.strip() or PART_MARK in name:
            raise InputError(f'"{name}" must be a name without {PART_MARK}.')
        if name in TAKEN_NAMES:
            raise InputError(f'"{name}" is recorded already. Choose another name.')
    try:
        return {name: _term(term) for name, term in value.items()}
    except ValueError:
        raise ValueError("must map names to formulas") from None


class Potential(ContinuousModel):
    """Any density exp(−energy/T), given by formulas or, from Python, by functions.

    In formulas, X is the array of all coordinates. It takes indices, slices, `@`, `.T`, `sum`,
    `mean` and `roll` as in NumPy.

    A Python function takes all chains at once, as a (chain, *shape) array. A compiled one
    (a `scipy.LowLevelCallable`, or numba's cfunc) takes one point: `double f(int d, double *x)`,
    and for the gradient `void g(int d, double *x, double *out)`.

    Example:
        >>> well = mol.Potential(energy="k * x**2", constants={"k": 2}, observables={"xx": "x**2"})
        >>> result = lmc.run(well, mol.Mala(dt=0.2), steps=10_000, chains=16, seed=1)
        >>> round(result.estimates["xx"].mean, 2)
        0.25
    """

    passive_keys: ClassVar[frozenset[str]] = frozenset({"observables"})

    energy: Annotated[Term, checked(_term)] = Field(
        description="V, a formula in x1, x2, ... (or x, y, z), or in the array X"
    )
    dimension: Annotated[int, checked(whole(1, MOST_IN_SHAPE), optional=True)] = Field(
        None,
        description="by default that of shape or start, or the highest coordinate in the formulas",
    )  # type: ignore[assignment]
    temperature: Annotated[float, checked(positive)] = Field(1.0, description="T")
    support: Annotated[Term | None, checked(_term, optional=True)] = Field(
        None, description="a condition, outside of which the density is zero"
    )
    period: Annotated[
        float | tuple[float, ...] | None,
        checked(one_or_each(_period, "must be a positive number or a list"), optional=True),
    ] = Field(None, description="of every coordinate, or a list in which 0 means none")
    start: Annotated[float | InputArray | None, checked(_start, optional=True)] = Field(
        None, description="a point, or one for each chain; by default the origin"
    )
    constants: Annotated[dict[str, Constant], checked(named_constants(COORDINATE))] = Field(
        {}, description="names for numbers and arrays, for use in the formulas"
    )
    observables: Annotated[dict[str, Term], checked(_observables)] = Field(
        {}, description="formulas to record, by name; by default the coordinates"
    )
    gradient: Annotated[Function | None, checked(_function, optional=True)] = Field(
        None, description="from Python: the gradient of an energy that is a function"
    )

    shape: Annotated[tuple[int, ...] | None, checked(_shape, optional=True)] = Field(
        None, description="of X, the array of all coordinates; by default [dimension]"
    )

    @classmethod
    def replaced_by(cls, key: str) -> tuple[str, ...]:
        return ("dimension",) if key == "shape" else super().replaced_by(key)

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if self.gradient and isinstance(self.energy, str):
            raise ValueError("takes no gradient with a formula, since it derives its own.")
        self._fill_in(dimension=self.dimension or self._evident_dimension())
        if self.dimension > MOST_COORDINATES and not self.shape:
            raise ValueError(f'has over {MOST_COORDINATES:,} coordinates. Give them a "shape".')
        for key, length in self._lengths().items():
            if length != self.dimension:
                raise ValueError(f"has dimension {self.dimension}, and {length} values in {key}.")
        self._identify_functions()
        self.terms  # noqa: B018  (reading the formulas checks them)
        return self

    @property
    def terms(self) -> Terms:
        """The energy, support and observables, read and ready to compile."""
        given = (self.energy, self.gradient, self.support, self._recorded())
        build = Terms if self._functions() else _remembered_terms
        return build(self._shape, tuple(self.constants.items()), *given)

    def formula(self, text: str) -> Node:
        """Read a formula in this model's coordinates and constants."""
        return self.terms.read(text)

    def series(self) -> list[str]:
        return ["energy", *self.terms.observables]

    def declare(self) -> Declaration:
        return replace(super().declare(), weight=Weight("energy", 1), symbols={"energy": "V"})

    def audits(self) -> list[Audit]:
        crosses = '"skipping" or "replica-exchange"' if self.support else '"replica-exchange"'
        return [Basins(f"Use {crosses}, which can reach it.")]

    def has_gradient(self) -> bool:
        return isinstance(self.energy, str) or self.gradient is not None

    def inner_jump(self) -> str | None:
        energy = self.terms.energy
        if isinstance(energy, Node) and not any(x.op in JUMPING for x in ordered([energy])):
            return None
        points = probing.jumps(self, self.starts()[0])
        return probing.written(points[0].round(6) + 0.0) if len(points) else None

    def space(self) -> Space:
        periods = np.broadcast_to(self.period or 0.0, self.dimension)
        shortest = periods[periods > 0].min(initial=math.inf)
        return Space(
            self._shape,
            self.temperature,
            periods=tuple(periods.tolist()) if periods.any() else None,
            has_boundary=self.support is not None,
            longest_move=shortest if periods.all() else math.inf,
        )

    def starts(self) -> Floats:
        """Return the start as rows: one for all chains, or one for each."""
        given = np.asarray(0.0 if self.start is None else self.start)
        given = given.reshape(-1, self.dimension if given.ndim else 1)
        return probing.wrapped(np.broadcast_to(given, (len(given), self.dimension)), self.space())

    def first_positions(self, chains: Chains) -> Floats:
        rows = np.broadcast_to(self.starts(), (chains.total, self.dimension))
        return rows[chains.numbers.start : chains.numbers.stop]

    def routine(
        self, lanes: Lanes, x: Floats, energy: Floats | None, gradient: Floats | None
    ) -> Routine:
        return self.terms.routine(lanes, x, energy, gradient)

    def observer(self, lanes: Lanes, x: Floats, measurements: Floats) -> Routine:
        return self.terms.observer(lanes, x, measurements)

    def check(self, *, gradient: bool) -> None:
        for function in self._functions():
            function.check_present()
        if gradient and not self.has_gradient():
            raise InputError(
                "This sampler needs the gradient. Give the potential one, write its energy as a "
                'formula, or use "random-walk".'
            )
        probing.check_start(self, self.starts(), gradient)
        probing.check_periodic(self, self.starts()[0])
        if gradient and self.gradient:
            probing.check_gradient(self, self.starts()[0])

    def needs(self, chains: int) -> Needs:
        if (rows := len(self.starts())) not in (1, chains):
            raise InputError(f"start has {rows} rows, and the run has {chains} chains.")
        if self._holds_the_gil():
            return super().needs(chains)
        if self._is_spread(chains):
            return Needs(1, 5e-8 + 1e-10 * self.terms.cost, 8 * self._rows())
        return Needs(BLOCK, 1e-8 + 5e-10 * self.terms.cost, 8 * self._rows())

    def lane_groups(self, chains: int, total: int) -> list[Lanes]:
        if self._is_spread(total):
            return [Spread(1, self.dimension)] * chains
        fitting = BLOCK * max(1, GROUP_BYTES // (8 * BLOCK * self._rows()))
        size = chains if self._holds_the_gil() else min(fitting, WIDEST_GROUP)
        return self._groups_of(size, chains)

    @property
    def _shape(self) -> tuple[int, ...]:
        return self.shape or (self.dimension,)

    def _recorded(self) -> tuple[tuple[str, Term], ...]:
        if self.observables or (self.shape and self.dimension > MOST_RECORDED_IN_SHAPE):
            return tuple(self.observables.items())
        return _coordinates(self.dimension)

    def _is_spread(self, chains: int) -> bool:
        return self.terms.elements > FEW_ELEMENTS[chains >= BLOCK]

    def _rows(self) -> int:
        """Guess how many numbers a kernel keeps for each chain."""
        return 10 * self.dimension + self.terms.cost // 2

    def _functions(self) -> list[Function]:
        terms = (self.energy, self.gradient, self.support, *self.observables.values())
        return [term for term in terms if isinstance(term, Function)]

    def _holds_the_gil(self) -> bool:
        return any(function.holds_the_gil for function in self._functions())

    def _lengths(self) -> dict[str, int]:
        lengths = {"shape": math.prod(self.shape)} if self.shape else {}
        if isinstance(self.start, InputArray):
            given = self.start.values.shape
            if self.shape and self.shape in (given, given[1:]):
                given = (math.prod(self.shape),)
            if len(given) > 2:
                raise ValueError(f"has a start of the shape {given}, which is not that of X.")
            lengths["start"] = given[-1]
        return lengths | ({"period": len(self.period)} if isinstance(self.period, tuple) else {})

    def _evident_dimension(self) -> int:
        found = next(iter(self._lengths().values()), 0)
        if self.shape:
            return found
        if isinstance(self.energy, str):
            found = max(found, highest_coordinate([self.energy, self.support]))
        if not 0 < found <= MOST_COORDINATES:
            raise ValueError('needs the key "dimension", or "shape".')
        return found

    def _identify_functions(self) -> None:
        if not self._functions():
            return
        points = probing.around(self.starts()[0], self.space(), count=7)

        def identified(term: Term | None, vector: bool = False) -> Term | None:
            if not isinstance(term, Function):
                return term
            return replace(term, shape=self._shape).identified(points, vector=vector)

        self._fill_in(
            energy=identified(self.energy),
            gradient=identified(self.gradient, vector=True),
            support=identified(self.support),
            observables={name: identified(term) for name, term in self.observables.items()},
        )


@lru_cache(maxsize=4)
def _coordinates(dimension: int) -> tuple[tuple[str, Term], ...]:
    return tuple((f"x{k}", f"x{k}") for k in range(1, dimension + 1))


_remembered_terms = lru_cache(maxsize=16)(Terms)
