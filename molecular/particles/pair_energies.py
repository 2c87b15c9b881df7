"""The energy of a pair of particles: the Lennard-Jones form, or a formula."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from latticemc.arrays import Floats
from latticemc.errors import InputError
from molecular.formula.arrays import written_out
from molecular.formula.calculus import STEPWISE, gradient
from molecular.formula.graph import Node, apply, ordered, variable
from molecular.formula.parse import parse
from molecular.formula.program import Program
from molecular.kernels._routine import Routine
from molecular.kernels.lanes import Lanes
from molecular.models.constants import Constant, as_names

GRID = 4096  # distances at which a formula is tried


@dataclass(frozen=True)
class PairEnergy:
    """ε (1 − 2σ⁶/r⁶)² − `depth`, for r below `reach`."""

    reach: float
    sigma: float
    epsilon: float
    depth: float = 0.0
    is_shifted: bool = True

    @property
    def jump(self) -> float:
        """The energy just inside the cut-off."""
        if self.is_shifted or not self.reach:
            return 0.0
        return self.epsilon * (1 - 2 * (self.sigma / self.reach) ** 6) ** 2 - self.depth

    def inner_jump(self) -> float | None:
        """Return a distance within the cut-off at which the energy jumps, if there is one."""
        return None

    def on_a_tile(self, pairs: int) -> tuple[Routine, Floats] | None:
        """Return a formula's routine, and its rows: r², the energy, and its slope over r."""
        return None


class PairFormula(PairEnergy):
    def __init__(self, text: str, constants: Iterable[tuple[str, Constant]], reach: float) -> None:
        super().__init__(reach, 1.0, 1.0)
        square = variable(0)
        distance = apply("sqrt", square)
        energy = written_out(parse(text, {**as_names(constants), "r": distance}))
        self._energy = _in_even_powers(energy, distance)
        self._program = Program([self._energy, 2 * gradient(self._energy, [square])[0]], 1)
        for r in self.distances[np.isnan(self.energies)][-1:]:
            raise InputError(f"the formula is not a number at r = {r:.4g}, within the cut-off.")

    @cached_property
    def distances(self) -> Floats:
        return self.reach * (1 - 1e-12) * np.arange(1, GRID + 1) / GRID

    @cached_property
    def energies(self) -> Floats:
        return self._at(self.distances)[0]

    @property
    def jump(self) -> float:
        last, scale = self.energies[-1], abs(self.energies[GRID // 2 :]).max()
        return float(last) if abs(last) > 1e-10 * min(scale, 1e3) else 0.0

    def inner_jump(self) -> float | None:
        if not any(node.op in (*STEPWISE, "abs") for node in ordered([self._energy])):
            return None
        near, far = self.distances[:-1], self.distances[1:]
        with np.errstate(all="ignore"):
            for _ in range(30):  # keep the half whose rise the slope explains worse
                middle = (near + far) / 2
                is_lower = ~(self._unexplained(near, middle) <= self._unexplained(middle, far))
                near, far = np.where(is_lower, near, middle), np.where(is_lower, middle, far)
            rounding = 1e-9 * np.fmin(abs(self._at(near)[0]), abs(self._at(far)[0])) + 1e-7
            found = near[self._unexplained(near, far) > rounding]
        return float(found[-1]) if len(found) else None

    def on_a_tile(self, pairs: int) -> tuple[Routine, Floats]:
        lanes = Lanes(pairs, 1)
        tile = lanes.numbers(3)
        tile[0] = self.reach**2 / 2
        return self._program.routine(lanes, tile[:1], tile[1:]), tile

    def _at(self, distances: Floats) -> tuple[Floats, Floats]:
        energies, slopes = self._program(np.square(distances)[:, None]).T
        return energies, slopes * distances

    def _unexplained(self, near: Floats, far: Floats) -> Floats:
        (low, first), (high, second) = self._at(near), self._at(far)
        return np.where(low == high, 0, abs(high - low - (first + second) / 2 * (far - near)))


pair_formula = lru_cache(maxsize=16)(PairFormula)


def _in_even_powers(energy: Node, distance: Node) -> Node:
    """Write (c r^±1)^2n by way of r² or its inverse. Most formulas then need no square root."""
    square = distance.args[0]
    found: dict[Node, Node] = {}
    for node in ordered([energy]):
        args = [found[x] for x in node.args]
        if node.op == "power":
            found[node] = _power(args[0], int(node.value), distance, square)
        elif node.op == "div" and args[1].op == "power" and args[1].args[0] is square:
            found[node] = args[0] * (1 / square) ** args[1].value
        else:
            found[node] = apply(node.op, *args) if args else node
    return found[energy]


def _power(base: Node, exponent: int, distance: Node, square: Node) -> Node:
    if exponent % 2 == 0 and base is distance:
        return square ** (exponent // 2)
    if exponent % 2 == 0 and base.op in ("mul", "div") and base.args[1] is distance:
        factor = square if base.op == "mul" else 1 / square
        return (base.args[0] ** 2 * factor) ** (exponent // 2)
    return base**exponent


def tail_corrections(pair: PairEnergy, density: float, dimension: int) -> tuple[float, float]:
    """Return the energy per particle and the pressure from beyond the cut-off, if g(r) = 1."""
    sphere = 2 * math.pi * (dimension - 1)
    factor = 2 * sphere * density * pair.epsilon * pair.reach**dimension
    twelfth, sixth = ((pair.sigma / pair.reach) ** n / (n - dimension) for n in (12, 6))
    return factor * (twelfth - sixth), factor * density * (12 * twelfth - 6 * sixth) / dimension
