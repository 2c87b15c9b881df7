"""Estimates at temperatures that were not simulated."""

import math
import warnings
from collections.abc import Sequence
from dataclasses import replace
from functools import cache, cached_property
from typing import Any, NamedTuple

import numpy as np

from latticemc.analysis.curves import Curve, stretches
from latticemc.analysis.display import Readable
from latticemc.analysis.estimates import Estimate
from latticemc.analysis.histograms import (
    BLOCKS,
    Ensemble,
    FromMoments,
    Histograms,
    jackknife_deviations,
)
from latticemc.analysis.moments import NeedsSingleSamples
from latticemc.analysis.samples import Samples, as_samples
from latticemc.arrays import Floats
from latticemc.core import checks
from latticemc.core.declaration import Weight
from latticemc.core.guesses import GuessedWeight
from latticemc.core.model import Model, missing_declaration
from latticemc.core.parameters import suggestion, to_json
from latticemc.errors import InputError, LatticeMCWarning
from latticemc.results.estimates import runs_of
from latticemc.results.loading import Source, families, one_family
from latticemc.results.pooling import independent
from latticemc.results.result import Result
from latticemc.results.summary import described
from latticemc.studies.support import Support

USUAL_POINTS = 16  # at most
SAMPLES_PER_BLOCK = 20  # independent ones, which keeps the errors within 2% of unbiased
HOW_TO_DECLARE = "weight=Weight(the series of the energy, what makes it the total)"
TELLING_SHARE = 0.1  # of an average: runs that give less do not pass their warnings on
SURPRISING_Z = 5.0


def reweight(source: Source) -> "Reweighting":
    """Combine runs of one model at one or more temperatures, to estimate at any other near them.

    Args:
        source: a result, a file or a folder, a list of these, or a scan.

    Returns:
        A `Reweighting`, whose `at(temperature)` gives estimates, and `curve(name)` a whole curve.

    Example:
        >>> result = lmc.run(lmc.Ising(size=8, temperature=2.4), "wolff", steps=5000, seed=1)
        >>> round(reweight(result).at(2.5)["energy"].mean, 1)
        -1.2
    """
    return Reweighting(one_family(source, temperature_key))


def reweight_each_model(results: Sequence[Result]) -> list["Reweighting"]:
    return [Reweighting(runs) for runs in families(independent(results), temperature_key)]


def temperature_key(run: Result) -> list[str]:
    """Return the key that holds the run's temperature, if it has one."""
    return [weight.key] if (weight := run.declaration.weight) else []


def why_not_reweightable(run: Result) -> str | None:
    model, sampler, weight = run.model, run.sampler, run.declaration.weight
    if reason := run.declaration.why_no_weight:
        return reason
    if model is None or sampler is None or weight is None:
        problem = "Reweighting needs a model with a temperature and an energy."
        if model is None or type(model).declare is not Model.declare:
            return problem
        return f"{problem} {missing_declaration(model, 'its weight', HOW_TO_DECLARE)}"
    if weight.series not in run.series or not sampler.declare().draws_configurations:
        return f"{sampler.kind} records no energies of single configurations."
    if run.job["run"].get("bin_size"):
        return str(NeedsSingleSamples("Reweighting"))
    if run._owners is not None and run._owners.any():
        return "Each realization has a density of states of its own. Take one of `realizations`."
    if sum(part.size for part in runs_of(run.series[weight.series])) < BLOCKS:
        return f"Reweighting needs at least {BLOCKS} samples in each run."
    return None


class Reweighted(NamedTuple):
    model: dict[str, Any]
    """The model's table, with the temperature of these estimates."""
    estimates: dict[str, Estimate]


class Reweighting(Readable):
    """What `reweight` returns. `names` lists the estimates that it has."""

    def __init__(self, runs: Sequence[Result]) -> None:
        for run in runs:
            if reason := why_not_reweightable(run):
                raise InputError(f"{run.file or 'This run'} cannot be reweighted. {reason}")
        self.results = sorted(runs, key=_temperature)
        self.simulated = list(map(_temperature, self.results))
        """The temperature of each of the `results`."""
        self._model: Any = runs[0].model
        self._declared, self._weight = runs[0].declaration, _weight(runs[0])
        self.key = self._weight.key
        """The model's key that holds the temperature."""
        self._doubts = _doubts_about(self._weight, self._model)
        for sentence in self._doubts:
            warnings.warn(sentence, LatticeMCWarning, stacklevel=3)
        self._histograms = Histograms([self._ensemble(run) for run in self.results])
        self.support = Support(self._histograms, np.array(self.simulated))
        self._table = cache(self._tabulate)
        possible = self._formulas()
        self.names = [n for n in possible if all(n in run.estimates for run in runs)]

    def at(self, temperature: float) -> dict[str, Estimate]:
        """Return the estimates at one temperature.

        Args:
            temperature: T, also for a model whose key holds 1/T.

        Returns:
            An `Estimate` for each of the `names`. It has a warning where the runs do not support
            the temperature, where they disagree, or where those that it rests on have one.

        Example:
            >>> result = lmc.run(lmc.Ising(size=8, temperature=2.4), "wolff", steps=2000, seed=1)
            >>> [len(reweight(result).at(t)["energy"].warnings) for t in (2.45, 9)]
            [0, 1]
        """
        return self.points([temperature])[0].estimates

    def points(self, temperatures: Any = (), names: Sequence[str] = ()) -> list[Reweighted]:
        """Return the estimates at many temperatures.

        Args:
            temperatures: by default a few round ones across what the runs support.
            names: the estimates; by default all.

        Returns:
            For each temperature, the `model`'s table and the `estimates`, as `at` gives them.

        Example:
            >>> result = lmc.run(lmc.Ising(size=8, temperature=2.4), "wolff", steps=2000, seed=1)
            >>> [point.model["temperature"] for point in reweight(result).points([2.3, 2.5])]
            [2.3, 2.5]
        """
        x = _checked(temperatures) if np.size(temperatures) else self._usual_temperatures()
        table = self.results[0].job["model"]
        points = [Reweighted(table | to_json(self._weight.at(t)), {}) for t in x.tolist()]
        for name in names or self.names:
            curve = self._curve(name, x)
            columns = points, curve.mean.tolist(), curve.error.tolist(), self._warnings(name, x)
            for point, mean, error, doubts in zip(*columns, strict=True):
                point.estimates[name] = Estimate(mean, error, warnings=doubts)
        return points

    def curve(self, name: str, temperatures: Any = None) -> Curve:
        """Return one estimate against the temperature.

        Args:
            name: one of the `names`.
            temperatures: by default a fine grid of those that the runs support.

        Returns:
            A `Curve` with the arrays `x`, `mean` and `error`. Its `warnings()` lists what is in
            doubt, and its `peak()` and `crossing(other)` inherit those that touch them.

        Example:
            >>> result = lmc.run(lmc.Ising(size=8, temperature=2.4), "wolff", steps=5000, seed=1)
            >>> position, height = reweight(result).curve("specific_heat").peak()
            >>> abs(position.mean - 2.36) < 0.1
            True
        """
        x = self._some_support() if temperatures is None else np.unique(_checked(temperatures))
        curve, reasons = self._curve(name, x), self.support.objections(x)
        for low, high, reason in stretches(x, reasons):
            place = f"At T = {low:g}" if low == high else f"From T = {low:g} to {high:g}"
            warnings.warn(f"{place}: {reason}", LatticeMCWarning, stacklevel=2)
        grid = np.union1d(x, self.support.grid)  # which has points inside the gaps too
        return replace(
            curve, marked=stretches(grid, self._warnings(name, grid)), is_reweighted=True
        )

    def supports(self, temperature: float) -> bool:
        """Tell whether the runs have sampled the energies that matter at a temperature.

        Args:
            temperature: T.

        Returns:
            False too far beyond the runs, and in a gap between two of them.

        Example:
            >>> result = lmc.run(lmc.Ising(size=8, temperature=2.4), "wolff", steps=2000, seed=1)
            >>> reweight(result).supports(2.45), reweight(result).supports(9)
            (True, False)
        """
        return bool(self.support.holds(_checked([temperature]))[0])

    @cached_property
    def temperatures(self) -> Floats:
        """A fine grid over the runs and a little beyond, without what they do not support."""
        return self.support.grid[self.support.holds(self.support.grid)]

    @cached_property
    def gaps(self) -> list[float]:
        """The points of that grid that lie between two runs and are not supported."""
        lacking = np.setdiff1d(self.support.grid, self.temperatures)
        return lacking[(lacking >= self.simulated[0]) & (lacking <= self.simulated[-1])].tolist()

    @property
    def covers_its_runs(self) -> bool:
        """Whether every run is long enough to support at least its own temperature."""
        return not self.support.is_thin(np.array(self.simulated)).any()

    def _some_support(self) -> Floats:
        if not len(self.temperatures):
            raise InputError("These runs are too short to support any temperature. Run longer.")
        return self.temperatures

    def _usual_temperatures(self) -> Floats:
        """Return round numbers."""
        from matplotlib.ticker import MaxNLocator

        low, high = self._some_support()[[0, -1]]
        rough = MaxNLocator(USUAL_POINTS, steps=[1, 2, 5, 10]).tick_values(low, high)
        ticks = np.array([float(f"{tick:.12g}") for tick in rough])
        return ticks[(ticks >= low) & (ticks <= high)] if low < high else np.array([low])

    def _warnings(self, name: str, temperatures: Floats) -> list[list[str]]:
        # Every reweighted estimate rests on the energies too.
        of_runs = [
            [*run.estimates[name].warnings, *run.estimates[self._weight.series].warnings]
            for run in self.results
        ]
        of_runs = [own + other for own, other in zip(of_runs, self._dissent(name), strict=True)]
        is_marked = np.array(list(map(bool, of_runs)))
        found = [self._doubts + reasons for reasons in self.support.objections(temperatures)]
        # A run that crawls between two phases has little weight, and yet knows more than its
        # neighbours, which seem fast because each stays in one.
        all_shares = self._histograms.run_shares(1 / temperatures, correlated_too=True) * is_marked
        for doubts, shares in zip(found, all_shares, strict=True):
            if shares.sum() > TELLING_SHARE:
                main = np.flatnonzero(shares >= min(TELLING_SHARE, shares.max()))
                doubts += dict.fromkeys(sentence for k in main for sentence in of_runs[k])
        return found

    def _dissent(self, name: str) -> list[list[str]]:
        """Return a warning for each run that is at odds with all runs together."""
        together = self._curve(name, np.array(self.simulated))
        found: list[list[str]] = [[] for _ in self.results]
        for k, run in enumerate(self.results):
            own = run.estimates[name]
            error = math.hypot(own.error, together.error[k])
            if own.error and abs(own.mean - together.mean[k]) > SURPRISING_Z * error:
                found[k].append(
                    f"The runs disagree: that at T = {self.simulated[k]:g} gives {name} = {own}, "
                    f"and all together give {together.mean[k]:.6g} there. Some may be stuck in one "
                    "phase: run longer, or with replica exchange."
                )
        return found

    def _curve(self, name: str, temperatures: Floats) -> Curve:
        def moment(
            series: str, power: float = 1, central: bool = False, absolute: bool = False
        ) -> Floats:
            def mean(power: float, about: float = 0.0) -> Floats:
                table = self._table(series, power, about, absolute)
                return self._histograms.average(table, 1 / temperatures)

            if not central:
                return mean(power)
            about = self._samples(self.results[0], series).first  # so that no digits are lost
            shift, order = mean(1, about), int(power)
            return (-shift) ** order + sum(
                math.comb(order, k) * mean(k, about) * (-shift) ** (order - k)
                for k in range(1, order + 1)
            )

        if name not in self.names:
            raise InputError(f'"{name}" cannot be reweighted. {suggestion(name, self.names)}')
        with np.errstate(all="ignore"):
            replicates = self._formulas()[name](moment, temperatures)
            deviations = jackknife_deviations(replicates, self._blocks(name))
        return Curve(temperatures, replicates[0], deviations)

    def _formulas(self) -> dict[str, FromMoments]:
        def plain(name: str) -> FromMoments:
            return lambda mean, _: mean(name)

        declared = self._declared
        series = [n for n in self._model.series() if declared.observable(n).of_configuration]
        derived = {
            n: one.from_moments for n, one in declared.observables.items() if one.from_moments
        }
        return {name: plain(name) for name in series} | derived

    def _tabulate(self, name: str, power: float, origin: float, absolute: bool) -> Floats:
        series = [self._samples(run, name) for run in self.results]
        if absolute:
            series = [samples.map(np.abs) for samples in series]
        return self._histograms.tabulate([s.map(lambda x: (x - origin) ** power) for s in series])

    def _blocks(self, name: str) -> int:
        """Return as many jackknife blocks as stay much longer than tau."""
        names = {name, self._weight.series, self._model.headline} & self.results[0].estimates.keys()
        sizes = [run.estimates[key].ess for run in self.results for key in names]
        most = min((ess for ess in sizes if math.isfinite(ess)), default=0) / SAMPLES_PER_BLOCK
        return next((count for count in (BLOCKS, BLOCKS // 2, BLOCKS // 4) if count <= most), 8)

    def _ensemble(self, run: Result) -> Ensemble:
        series, scale = self._weight.series, self._weight.scale
        energy, tau = self._samples(run, series), run.estimates[series].tau
        worth = 1 / (1 + 2 * max(tau, 0)) if math.isfinite(tau) else 1 / energy.count
        return Ensemble(energy.map(lambda x: x * scale), 1 / _temperature(run), worth)

    @staticmethod
    def _samples(run: Result, name: str) -> Samples:
        return as_samples(run.series[name], name)

    def __repr__(self) -> str:
        model = described(self.results[0].job["model"] | {self.key: None})
        known = self.temperatures
        support = f"T from {known[0]:.6g} to {known[-1]:.6g}" if len(known) else "no temperature"
        gaps = ", with gaps" if len(known) and self.gaps else ""
        runs = f"{len(self.results)} run{'s' if len(self.results) > 1 else ''}"
        return f"<{model} reweighted from {runs}: {support}{gaps}>"


def _weight(run: Result) -> Weight:
    assert run.declaration.weight is not None
    return run.declaration.weight


def _temperature(run: Result) -> float:
    return _weight(run).temperature(run.job["model"])


def _doubts_about(weight: Weight, model: Any) -> list[str]:
    if not isinstance(weight, GuessedWeight):
        return []
    guess = f"the total energy is taken to be {weight.scale:g} × {weight.series}"
    advice = missing_declaration(model, "its weight", HOW_TO_DECLARE)
    return [f"Reweighting rests on a guess: {guess}. {advice}"]


def _checked(temperatures: Any) -> Floats:
    try:
        return np.array([checks.temperature(value) for value in np.ravel(temperatures).tolist()])
    except ValueError as error:
        raise InputError(f"A temperature {error}.") from None
