"""The density of states that a Wang–Landau run has learnt, and thermodynamics from it."""

import math
from collections.abc import Callable, Mapping

import numpy as np

from latticemc.analysis.estimates import Estimate
from latticemc.arrays import Array, Floats
from latticemc.engine import checks
from latticemc.engine.result import Result
from latticemc.errors import InputError
from latticemc.spins.long_range.model import LongRangeIsing
from latticemc.spins.models import SpinModel
from latticemc.spins.wang_landau.levels import energy_grid, total_event_rate

QUANTITIES = ("energy", "specific_heat", "entropy", "free_energy")
FOLLOWS_TIME = 1  # its column in the `Clock` of _walks.pyx


class DensityOfStates:
    """ln g at the levels that were visited, averaged over chains. Errors are from their scatter.

    Attributes:
        levels: the total energies; for a long-range model, the numbers of events.
        ln_g: normalised so that g counts configurations.
        error: of `ln_g`; NaN with one chain.
        warnings: sentences on why the result may not have converged.
    """

    def __init__(self, model: SpinModel, state: Mapping[str, Array]) -> None:
        self._model = model
        known = state["visits"] > 0
        visited = known.any(axis=0)
        by_chain = np.where(known, state["ln_g"], -np.inf)[:, visited]
        self.levels: Floats = np.flatnonzero(visited).astype(float)
        if isinstance(model, LongRangeIsing):
            by_chain -= by_chain[:, :1]  # no event leaves every configuration possible
        else:
            self.levels = energy_grid(model.hamiltonian(0.0)).energies[visited]
            by_chain -= np.logaddexp.reduce(by_chain, axis=1, keepdims=True)
        self._by_chain = np.ma.masked_invalid(by_chain + model.sites * math.log(model.states))
        self.ln_g: Floats = self._by_chain.mean(axis=0).filled()
        counts = self._by_chain.count(axis=0)
        self.error: Floats = (self._by_chain.std(axis=0, ddof=1) / np.sqrt(counts)).filled(np.nan)

        doubts = {
            "There is one chain, and errors come from the scatter of several.": len(known) == 1,
            "The walk is too short: it has not found every level, or not yet reached the 1/t "
            "schedule. Run longer.": not (
                state["clock"][:, FOLLOWS_TIME].all()
                and (known if isinstance(model, LongRangeIsing) else known[:, visited]).all()
            ),
        }
        self.warnings = [sentence for sentence, applies in doubts.items() if applies]

    def at(self, temperature: float) -> dict[str, Estimate]:
        """Return the energy, specific heat, entropy and free energy, all per site."""
        try:
            beta = 1 / checks.temperature(temperature)
        except ValueError as error:
            raise InputError(f"temperature {error}, not {temperature!r}.") from None
        if not isinstance(self._model, LongRangeIsing):
            found = self._jackknife(lambda ln_g: self._from_energies(ln_g, beta))
        elif beta <= 1 / self._model.kt():
            found = self._jackknife(lambda ln_g: self._from_events(ln_g, beta))
        else:
            raise InputError(
                f"This run covers temperatures from {self._model.kt():g} up. For {temperature:g}, "
                "run again with that as the model's temperature."
            )
        return {
            k: one.scaled(1 / self._model.sites) for k, one in zip(QUANTITIES, found, strict=True)
        }

    def ground_entropy(self) -> Estimate:
        """Return ln g of the lowest level, per site."""
        found = Estimate(float(self.ln_g[0]), float(self.error[0]), warnings=self.warnings)
        return found.scaled(1 / self._model.sites)

    def _from_energies(self, ln_g: Floats, beta: float) -> list[float]:
        lowest = self.levels[np.isfinite(ln_g)][0]
        above = (self.levels - lowest).clip(min=0)
        with np.errstate(over="ignore"):
            ln_z, mean, variance = _moments(ln_g - beta * above, above)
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
        means, chains = evaluate(self.ln_g), len(self._by_chain)
        errors = np.full(len(means), np.nan)
        if chains > 1:
            values, has = self._by_chain.filled(0), ~np.ma.getmaskarray(self._by_chain)
            with np.errstate(invalid="ignore"):
                rest = (values.sum(axis=0) - values) / (has.sum(axis=0) - has)
                left_out = [evaluate(np.nan_to_num(row, nan=-np.inf)) for row in rest]
                errors = np.std(left_out, axis=0) * math.sqrt(chains - 1)
        pairs = zip(means, errors, strict=True)
        return [Estimate(float(m), float(error), warnings=self.warnings) for m, error in pairs]


def density_of_states(result: Result) -> DensityOfStates:
    """Return what a `wang-landau` run has learnt so far."""
    state = result.state
    if not isinstance(result.model, SpinModel) or "ln_g" not in state:
        raise InputError("Only a wang-landau run that has started has a density of states.")
    return DensityOfStates(result.model, state)


def _moments(logs: Floats, values: Floats) -> tuple[float, float, float]:
    """Return the log of the total weight, and the mean and variance under the weights."""
    weights = np.exp(logs - logs.max())
    mean = float(np.average(values, weights=weights))
    variance = float(np.average((values - mean) ** 2, weights=weights))
    return float(logs.max() + np.log(weights.sum())), mean, variance
