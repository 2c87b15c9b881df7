"""Turning a potential's formulas and functions into routines."""

import math
import re
import unicodedata
from collections.abc import Callable, Iterable, Mapping
from functools import cached_property, reduce

from latticemc.arrays import Floats
from latticemc.errors import InputError
from molecular.formula import arrays, calculus
from molecular.formula.array_program import ArrayProgram
from molecular.formula.graph import ONE, Node, apply, ordered, variable
from molecular.formula.parse import Names, parse, parse_condition
from molecular.formula.program import Program
from molecular.formula.shapes import Shaped
from molecular.kernels._routine import Both, Routine
from molecular.kernels.lanes import Lanes, Spread
from molecular.models.constants import Constant, as_names
from molecular.models.functions import Function

COORDINATE = r"x[1-9]\d{0,8}|[xyz]"

Term = str | Function
Wanted = list[tuple[Node | Function, Floats]]


def highest_coordinate(terms: Iterable[Term | None]) -> int:
    return max(_coordinates_in(terms).values(), default=0)


def _coordinates_in(terms: Iterable[Term | None]) -> dict[str, int]:
    texts = [re.sub("#.*", "", term) for term in terms if isinstance(term, str)]
    names = re.findall(rf"\b(?:{COORDINATE})\b", " ".join(texts))
    return {name: int(name[1:] or "xyz".index(name) + 1) for name in names}


class Terms:
    """Each of `energy`, `support` and the `observables` is a Node or a Function.

    Arrays in them stay whole on a `Spread`. For chains side by side they are written out.
    """

    def __init__(
        self,
        shape: tuple[int, ...],
        constants: tuple[tuple[str, Constant], ...],
        energy: Term,
        gradient: Function | None,
        support: Term | None,
        observables: tuple[tuple[str, Term], ...],
    ) -> None:
        self._dimension = math.prod(shape)
        self._names = {"X": Shaped(arrays.coordinates(self._dimension), shape)}
        self._names |= as_names(constants)
        self.energy = self._term("energy", energy, parse)
        self.support = ONE if support is None else self._term("support", support, parse_condition)
        self.observables: Mapping[str, Node | Function] = {
            name: self._term(f"observables.{name}", term, parse) for name, term in observables
        }
        self._gradient = gradient
        self._programs: dict[tuple[object, ...], Program | ArrayProgram] = {}

    @cached_property
    def variables(self) -> list[Node]:
        return list(map(variable, range(self._dimension)))

    def read(self, text: str) -> Node:
        return arrays.written_out(parse(text, self._names_for(text)))

    @cached_property
    def elements(self) -> int:
        """The operations on elements of arrays, if the energy is a formula."""
        terms = self.energy, self.support, *self.observables.values()
        is_formula = isinstance(self.energy, Node)
        return arrays.elements([x for x in terms if isinstance(x, Node)]) if is_formula else 0

    @cached_property
    def cost(self) -> int:
        """A rough count of the operations in a step."""
        nodes = [term for term in (self.energy, self.support) if isinstance(term, Node)]
        return 2 * (len(ordered(nodes)) + arrays.elements(nodes)) + 4 * self._dimension

    @cached_property
    def slopes(self) -> list[Node]:
        """The gradient of an energy that is a formula."""
        assert isinstance(self.energy, Node)
        return calculus.gradient(arrays.written_out(self.energy), self.variables)

    @cached_property
    def _slope_array(self) -> Node:
        assert isinstance(self.energy, Node)
        return calculus.array_gradient(self.energy, self._dimension)

    def routine(
        self, lanes: Lanes, x: Floats, energy: Floats | None, gradient: Floats | None
    ) -> Routine:
        wanted: Wanted = []
        after = []
        if energy is not None:
            if isinstance(self.energy, Node) and isinstance(self.support, Node):
                wanted.append((apply("where", self.support, self.energy, math.inf), energy))
            elif self.support is ONE:
                wanted.append((self.energy, energy))
            else:
                pair = lanes.numbers(2)
                wanted += [(self.support, pair[:1]), (self.energy, pair[1:])]
                masked = apply("where", variable(0), variable(1), math.inf)
                after.append(Program([masked], 2).routine(lanes, pair, energy))
        if gradient is not None and not isinstance(self.energy, Node):
            if not self._gradient:
                raise InputError("The energy is a function, and no gradient was given.")
            after.append(self._gradient.routine(lanes, x, gradient, vector=True))
        elif gradient is not None and isinstance(lanes, Spread):
            return reduce(
                Both, self._writing(lanes, x, wanted, (self._slope_array, gradient)) + after
            )
        elif gradient is not None:
            wanted += zip(self.slopes, gradient[:, None], strict=True)
        return reduce(Both, self._writing(lanes, x, wanted) + after)

    def observer(self, lanes: Lanes, x: Floats, measurements: Floats) -> Routine:
        terms = [self.energy, *self.observables.values()]
        wanted = list(zip(terms, measurements[:, None], strict=True))
        return reduce(Both, self._writing(lanes, x, wanted))

    def field(self, lanes: Lanes, x: Floats, parts: list[Node], out: Floats) -> Routine:
        """Return what writes a vector, given a formula for each coordinate."""
        if isinstance(lanes, Spread):
            whole = arrays.stacked(dict(enumerate(parts)), self._dimension)
            return self._writing(lanes, x, [], (whole, out))[0]
        return self._writing(lanes, x, list(zip(parts, out[:, None], strict=True)))[0]

    def _writing(
        self, lanes: Lanes, x: Floats, wanted: Wanted, *vectors: tuple[Node, Floats]
    ) -> list[Routine]:
        """Write each term into its row. All formulas share one program, and so their parts."""
        routines = [f.routine(lanes, x, row) for f, row in wanted if isinstance(f, Function)]
        numbers = [(term, row) for term, row in wanted if isinstance(term, Node)]
        if not (numbers or vectors):
            return routines
        nodes, rows = zip(*numbers, *vectors, strict=True)
        if (key := (type(lanes), len(vectors), *nodes)) not in self._programs:
            sizes = [1] * len(numbers) + [self._dimension] * len(vectors)
            self._programs[key] = (
                ArrayProgram(nodes, sizes, self._dimension)
                if isinstance(lanes, Spread)
                else Program(nodes, self._dimension)
            )
        return [*routines, self._programs[key].routine(lanes, x, *rows)]

    def _names_for(self, text: str) -> Names:
        """Of the coordinates, name only the first few and those that the text has."""
        first = {f"x{k}": k for k in range(1, 17)}
        wanted = (
            {"x": 1, "y": 2, "z": 3}
            | first
            | _coordinates_in([unicodedata.normalize("NFKC", text)])
        )
        named = {name: variable(k - 1) for name, k in wanted.items() if k <= self._dimension}
        return {**self._names, **named}

    def _term(self, key: str, term: Term, read: Callable[[str, Names], Node]) -> Node | Function:
        number = isinstance(term, str) and read is parse and re.fullmatch(r"x([1-9]\d*)", term)
        if number and int(number[1]) <= self._dimension:  # by default each is an observable
            return variable(int(number[1]) - 1)
        try:
            return read(term, self._names_for(term)) if isinstance(term, str) else term
        except InputError as error:
            raise InputError(f"{key}: {error}") from None
