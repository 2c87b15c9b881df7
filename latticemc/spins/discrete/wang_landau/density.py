"""The density of states that a Wang–Landau run has learnt, and thermodynamics from it."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from latticemc.analysis.estimates import Estimate
from latticemc.arrays import Array, Floats
from latticemc.core import checks
from latticemc.errors import InputError
from latticemc.results.result import Result
from latticemc.spins.discrete.long_range.model import LongRangeIsing
from latticemc.spins.discrete.models import DiscreteModel, LikeOrUnlike
from latticemc.spins.discrete.wang_landau.levels import energy_grid, too_cold, total_event_rate

MOST_AT_A_CUT = 1e-5  # of the likeliest level's weight
UNNORMALISED = (
    "Within a range of energies, ln g is known only up to a constant. Take all energies, or for a "
    "ferromagnet those from its ground state up."
)
QUANTITIES = ("energy", "specific_heat", "entropy", "free_energy")
LN_F = 0  # its column in the `Clock` of _walks.pyx


class DensityOfStates:
    """ln g at the levels that were visited, from all chains. Errors are by a jackknife over them.

    Attributes:
        levels: the total energies, or the means of bins if they are not evenly spaced; for
            a long-range model, the numbers of events.
        ln_g: normalised so that g counts configurations.
        error: of `ln_g`; NaN with one chain.
        warnings: sentences on why the result may not have converged.
    """

    def __init__(
        self,
        model: DiscreteModel,
        state: Mapping[str, Array],
        energies: Sequence[float] | None = None,
    ) -> None:
        self._model = model
        self._counts_events = isinstance(model, LongRangeIsing)
        known = state["visits"] > 0
        visited = known.any(axis=0)
        if not known.any(axis=1).all():
            raise InputError("A chain has not reached these energies. Run longer, or widen them.")
        self._cut_below = self._cut_above = False
        self._ground_states: int | None = None
        self.levels: Floats = np.flatnonzero(visited).astype(float)
        self._variances, self._coldest = np.zeros(len(self.levels)), 0.0
        if not self._counts_events:
            grid = energy_grid(model.hamiltonian(0.0), energies)
            self._cut_below, self._cut_above = grid.span[0] > 0, grid.span[1] < grid.count - 1
            is_plain = isinstance(model, LikeOrUnlike) and isinstance(model.lattice, str)
            if (
                is_plain
                and model.is_ferromagnetic()
                and not model.has_field
                and np.ravel(visited)[0]
            ):
                self._ground_states = model.states if isinstance(model.coupling, float) else None
            self.levels = grid.energies[visited]
            if grid.is_binned:
                hits = state["histogram"].sum(axis=0)[visited].clip(min=1)
                mean, square = state["offsets"].sum(axis=0)[visited].T / hits
                self.levels = self.levels + grid.quantum * mean
                self._variances = grid.quantum**2 * (square - mean**2).clip(min=0)
                self._coldest = grid.quantum

        learnt = self._normalised(np.where(known, state["ln_g"], -np.inf)[:, visited])
        counts = state["histogram"][:, visited] * (state["clock"][:, [LN_F]] == 0)
        # Each chain's count times its frozen weight is proportional to g on average, and so is
        # their sum. Adding before any logarithm or ratio keeps the bias below the error.
        is_usable = (counts > 0).sum(axis=0).min() >= min(2, len(counts))
        scale = learnt.max(axis=0)
        shares = np.exp(learnt - scale) * (counts if is_usable else 1)
        with np.errstate(divide="ignore", invalid="ignore"):
            self.ln_g: Floats = self._normalised(scale + np.log(shares.sum(axis=0)))
            self._left_out = self._normalised(scale + np.log(_sums_of_the_others(shares)))
        self.error: Floats = _jackknife_error(self._left_out)

        doubts = {
            "There is one chain, and errors come from the scatter of several.": len(known) == 1,
            "The walk is too short: a chain has not yet crossed all levels with its final weights. "
            "Run longer.": not counts.all() or (self._counts_events and not visited.all()),
        }
        self.warnings = [sentence for sentence, applies in doubts.items() if applies]

    def at(self, temperature: float) -> dict[str, Estimate]:
        """Return the energy, specific heat, entropy and free energy, all per site."""
        try:
            beta = 1 / checks.temperature(temperature)
        except ValueError as error:
            raise InputError(f"temperature {error}, not {temperature!r}.") from None
        if beta * self._coldest > 1:
            raise InputError(too_cold(self._coldest, temperature))
        if not self._counts_events:
            found = self._jackknife(lambda ln_g: self._from_energies(ln_g, beta))
        elif beta <= 1 / self._model.kt():
            found = self._jackknife(lambda ln_g: self._from_events(ln_g, beta))
        else:
            raise InputError(
                f"This run covers temperatures from {self._model.kt():g} up. For {temperature:g}, "
                "run again with that as the model's temperature."
            )
        if self._cut_below or self._cut_above:
            weights = self.ln_g - beta * self.levels
            at_cuts = [*weights[:2][: 2 * self._cut_below], *weights[::-1][: 2 * self._cut_above]]
            if max(at_cuts) - weights.max() > math.log(MOST_AT_A_CUT):
                sentence = f"At T = {temperature:g} the energy leaves the range. Widen energies."
                found = [replace(one, warnings=[*one.warnings, sentence]) for one in found]
            if not self._ground_states:
                found[2:] = [Estimate(math.nan, math.nan, warnings=[UNNORMALISED])] * 2
        return {
            k: one.scaled(1 / self._model.sites) for k, one in zip(QUANTITIES, found, strict=True)
        }

    def ground_entropy(self) -> Estimate:
        """Return ln g of the lowest level, per site."""
        if (self._cut_below or self._cut_above) and not self._ground_states:
            return Estimate(math.nan, math.nan, warnings=[UNNORMALISED])
        found = Estimate(float(self.ln_g[0]), float(self.error[0]), warnings=self.warnings)
        return found.scaled(1 / self._model.sites)

    def _normalised(self, ln_g: Floats) -> Floats:
        """All energies together hold every configuration, and so does the level of no events."""
        if self._cut_above and self._ground_states:
            return ln_g - ln_g[..., :1] + math.log(self._ground_states)
        total = (
            ln_g[..., :1] if self._counts_events else np.logaddexp.reduce(ln_g, -1, keepdims=True)
        )
        return ln_g - total + self._model.sites * math.log(self._model.states)

    def _from_energies(self, ln_g: Floats, beta: float) -> list[float]:
        lowest = self.levels[np.isfinite(ln_g)][0]
        above = (self.levels - lowest).clip(min=0)
        with np.errstate(over="ignore"):
            # Within a bin, two cumulants of the energy will do.
            shifts = beta * self._variances
            logs = ln_g - beta * (above - shifts / 2)
            ln_z, mean, variance = _moments(logs, above - shifts)
            variance += _moments(logs, self._variances)[1]
        free_energy = lowest - ln_z / beta if beta else -math.inf
        return [lowest + mean, beta * (beta * variance), ln_z + beta * mean, free_energy]

    def _from_events(self, ln_g: Floats, beta: float) -> list[float]:
        """Z = exp(−βR/2) Σ g(k) (βR)^k / k!, where R is the total rate."""
        from scipy.special import gammaln

        rate, events = total_event_rate(self._model.hamiltonian()), self.levels
        if not beta * rate:
            return [0.0, 0.0, ln_g[0], -ln_g[0] / beta if beta else -math.inf]
        logs = ln_g + events * math.log(beta * rate) - gammaln(events + 1)
        ln_z, mean, variance = _moments(logs - beta * rate / 2, events)
        energy = rate / 2 - mean / beta
        # A Poisson count varies by its own mean even at a fixed energy.
        return [energy, variance - mean, ln_z + beta * energy, -ln_z / beta]

    def _jackknife(self, evaluate: Callable[[Floats], list[float]]) -> list[Estimate]:
        means, errors = evaluate(self.ln_g), np.full(len(QUANTITIES), np.nan)
        if len(self._left_out) > 1:
            errors = _jackknife_error(np.array([evaluate(ln_g) for ln_g in self._left_out]))
        pairs = zip(means, errors, strict=True)
        return [Estimate(float(m), float(error), warnings=self.warnings) for m, error in pairs]


def density_of_states(result: Result) -> DensityOfStates:
    """Return what a `wang-landau` run has learnt so far.

    Args:
        result: of that run, finished or not.

    Returns:
        A `DensityOfStates`, with `levels`, `ln_g` and `error`. Its `at(temperature)` gives the
        energy, specific heat, entropy and free energy.

    Example:
        >>> result = lmc.run(lmc.Ising(size=4), lmc.WangLandau(), steps=20_000, chains=4, seed=1)
        >>> density = lmc.density_of_states(result)
        >>> float(density.levels[0]), round(np.exp(density.ln_g[0]))
        (-32.0, 2)
    """
    state = result.state
    if not isinstance(result.model, DiscreteModel) or "ln_g" not in state:
        raise InputError("Only a wang-landau run that has started has a density of states.")
    return DensityOfStates(result.model, state, getattr(result.sampler, "energies", None))


def _sums_of_the_others(rows: Floats) -> Floats:
    """Subtracting a row from the total would lose the others where it outweighs them."""
    padded = np.pad(rows, ((1, 1), (0, 0)))
    return padded.cumsum(axis=0)[:-2] + padded[::-1].cumsum(axis=0)[::-1][2:]


def _jackknife_error(left_out: Floats) -> Floats:
    with np.errstate(invalid="ignore"):
        return left_out.std(axis=0) * (math.sqrt(len(left_out) - 1) or math.nan)


def _moments(logs: Floats, values: Floats) -> tuple[float, float, float]:
    """Return the log of the total weight, and the mean and variance under the weights."""
    weights = np.exp(logs - logs.max())
    mean = float(np.average(values, weights=weights))
    variance = float(np.average((values - mean) ** 2, weights=weights))
    return float(logs.max() + np.log(weights.sum())), mean, variance
