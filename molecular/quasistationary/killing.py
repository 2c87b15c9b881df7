"""The killing rate φ of a formula, and the search for its least value."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from latticemc.arrays import Floats
from latticemc.errors import InputError
from molecular.formula.arrays import written_out
from molecular.formula.calculus import divergence, gradient
from molecular.formula.graph import Node, total, variable
from molecular.formula.intervals import enclosure
from molecular.formula.kinks import find_kink
from molecular.formula.program import Program
from molecular.kernels.lanes import Lanes
from molecular.models.potential import Potential
from molecular.models.probing import written
from molecular.posteriors.posterior import Posterior
from molecular.quasistationary._hazards import FormulaHazard

REACHES = 4.0 ** np.arange(-3, 11)  # half widths of the boxes that are searched
TRIALS = 256  # random points in each box
DESCENTS = 4  # from the best of them
STRIDES = REACHES[-1] * 0.5 ** np.arange(160)  # that are tried along each axis
DEEPENING = 1.5  # factor by which φ must fall, from box to box or sweep to sweep
SWEEPS = 10  # over the axes, which must all deepen φ to show a funnel
NARROWEST = 1e-12  # relative width of a feature that rounding still lets a particle resolve
MARGIN = 1e-3  # by which the bound lies below the least value found, relatively

WAY_OUT = 'Quasi-stationary sampling needs φ to be bounded below. Use "mala".'


@dataclass(frozen=True)
class KillingRate:
    phi: Node
    centre: tuple[float, ...]
    """Where the search starts."""

    @classmethod
    def of(cls, slopes: Sequence[Node], centre: Floats, temperature: float = 1) -> "KillingRate":
        """Take the gradient of the energy."""
        variables = [variable(k) for k in range(len(slopes))]
        square = total(slope**2 for slope in slopes) / temperature
        return cls((square - divergence(slopes, variables)) / (2 * temperature), tuple(centre))

    def hazard(self) -> FormulaHazard:
        lanes = Lanes(1, len(self.centre))
        x, out = lanes.vectors(), lanes.numbers()
        routine = Program([self.phi], lanes.dimension).routine(lanes, x, out)
        return FormulaHazard(enclosure(self.phi), routine, x, out)

    @cached_property
    def least(self) -> float:
        """A little below the least φ in ever larger boxes. Events check it as they go."""
        found = self._descend()
        values, (value, place) = np.array([value for value, _ in found]), found[-1]
        if value == np.inf:
            raise InputError("The energy has no finite derivatives anywhere near the start.")
        if value < 0 and (_falls_to_the_last(values) or _follows_a_ridge(values)):
            raise _endless_fall(found)
        if self._is_singular(place, value):
            raise InputError(
                f"The killing rate φ falls without end towards {written(place)}, where the energy "
                f"is not smooth. {WAY_OUT}"
            )
        for start in (place, np.array(self.centre)):
            if funnel := self._funnel_from(start):
                raise _endless_fall(funnel)
        if value >= 0:  # under any density, φ averages to zero
            raise InputError(
                "The killing rate φ is nowhere negative, so exp(-energy/T) has no finite integral, "
                "or its peak was missed. Correct the energy, or give a start near the peak."
            )
        return value * (1 + MARGIN)

    def _descend(self) -> list[tuple[float, Floats]]:
        """Return the least value so far, and its place, after each box."""
        from scipy.optimize import minimize

        ceiling, rng, d = _ceiling_of(self.phi), np.random.default_rng(0), len(self.centre)
        centre, nudges = np.array(self.centre), np.vstack([np.zeros(d), np.eye(d), -np.eye(d)])

        def objective(u: Floats, reach: float) -> tuple[float, Floats]:
            values = np.arcsinh(ceiling(centre + reach * (u + 1e-8 * nudges)).clip(max=1e300))
            return values[0], (values[1 : d + 1] - values[d + 1 :]) / 2e-8

        best, found = (np.inf, centre), []
        for reach in REACHES:
            trials = rng.uniform(-1, 1, (TRIALS, d))
            chosen = trials[np.argsort(ceiling(centre + reach * trials))[:DESCENTS]]
            for start in [(best[1] - centre) / reach, *chosen]:
                options = {"maxfun": 300, "ftol": 1e-12}
                end = minimize(
                    objective, start, (reach,), jac=True, bounds=[(-1, 1)] * d, options=options
                )
                place = centre + reach * end.x
                best = min(best, (float(ceiling(place[None])[0]), place), key=lambda pair: pair[0])
            found.append(best)
        return found

    def _funnel_from(self, place: Floats) -> list[tuple[float, Floats]]:
        """Return a path on which φ keeps deepening, one axis at a time, or none.

        The neck of a funnel soon gets too narrow for the finite differences of a descent.
        """
        ceiling, moves = _ceiling_of(self.phi), np.concatenate([[0], STRIDES, -STRIDES])
        path: list[tuple[float, Floats]] = []
        for _ in range(SWEEPS):
            for axis in np.eye(len(place)):
                trials = place + np.outer(moves, axis)
                ceilings = ceiling(trials)
                value, place = float(ceilings.min()), trials[ceilings.argmin()]
            path.append((value, place))
            if value < 0 and (-value) ** -0.5 < NARROWEST * np.abs(place).max():
                return path
            if len(path) > 1 and not value < DEEPENING * min(path[-2][0], 0):
                return []
        return path

    def _is_singular(self, place: Floats, value: float) -> bool:
        """A descent into a pole stops very near it, where no cube has a lower bound."""
        half_width = 1e-6 * (np.abs(place).max() + REACHES[0])
        return value < -1e3 and enclosure(self.phi)(place[None], half_width)[0, 0] == -np.inf


def _ceiling_of(formula: Node) -> Callable[[Floats], Floats]:
    """Return the upper bound at points, since far out the value may be all rounding error."""
    bounds = enclosure(formula)
    return lambda points: bounds(points, 0)[:, 1]


def _endless_fall(path: list[tuple[float, Floats]]) -> InputError:
    value, place = path[-1]
    nearer, near = next((pair for pair in path if value < pair[0] < 0), (None, place))
    before = "" if nearer is None else f"{nearer:.3g} at {written(near)} and "
    return InputError(
        f"The killing rate φ falls without end: it is {before}{value:.3g} at {written(place)}. "
        f"{WAY_OUT}"
    )


def _falls_to_the_last(least: Floats) -> bool:
    """Tell whether the least values in the largest boxes keep falling, and ever faster."""
    with np.errstate(invalid="ignore"):
        falls = -np.diff(least[-4:])
    return bool(falls.min() > 1e-6 * abs(least[-1]) and falls[-1] > 0.9 * falls[-2])


def _follows_a_ridge(least: Floats) -> bool:
    """Tell whether φ deepened in three boxes running, each far wider than the feature in it.

    φ is about -1/width² on a peak or a ridge, so a ridge on which it falls grows ever narrower,
    and the search loses it before the last box.
    """
    is_wide = least[1:] < -100 / REACHES[1:] ** 2
    deepens = is_wide & (least[:-1] < 0) & (least[1:] / DEEPENING < least[:-1])
    return bool((deepens[:-2] & deepens[1:-1] & deepens[2:]).any())


def of_potential(model: Potential) -> KillingRate:
    if not isinstance(model.terms.energy, Node):
        raise InputError('"qsmc" bounds the energy from its formula, so it cannot take a function.')
    if model.support is not None:
        raise InputError('"qsmc" needs a smooth density with no edge. Drop support, or use "mala".')
    energy = written_out(model.terms.energy)
    return _of_energy(energy, tuple(model.starts()[0]), model.temperature)


@lru_cache(maxsize=8)
def of_posterior(model: Posterior) -> KillingRate:
    model.check_smooth()
    return KillingRate.of(model.slopes(), np.zeros(model.space().dimension))


@lru_cache(maxsize=256)
def _of_energy(energy: Node, start: tuple[float, ...], temperature: float) -> KillingRate:
    rng, variables = np.random.default_rng(0), [variable(k) for k in range(len(start))]
    ends = start + np.resize(REACHES[:8], (1024, 1)) * rng.standard_normal((2, 1024, len(start)))
    if (kink := find_kink(energy, variables, *ends)) is not None:
        raise InputError(
            f"The energy has a kink or a jump at {written(kink.round(9) + 0.0)}, which the killing "
            'rate cannot see. Smooth it, or use "mala" or "random-walk".'
        )
    # The particles would settle all the same, into a density that is not the model's.
    trials = start + REACHES[:, None, None] * rng.uniform(-1, 1, (TRIALS, len(start)))
    ceilings = np.array(list(map(_ceiling_of(energy), trials)))
    if _falls_to_the_last(ceilings.min(axis=1)) or ceilings.min() < -1e300:
        raise InputError(
            f"The energy falls without end, towards {written(trials[-1, ceilings[-1].argmin()])}, "
            "so exp(-energy/T) has no finite integral. Correct it, or give a start near its peak."
        )
    return KillingRate.of(gradient(energy, variables), np.array(start), temperature)
