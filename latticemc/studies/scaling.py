"""Finite-size scaling: crossings, peaks and the collapse, from runs of several sizes."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from latticemc.analysis.collapse import GOOD_QUALITY
from latticemc.analysis.curves import Curve, Stretch
from latticemc.analysis.display import Readable
from latticemc.analysis.estimates import Estimate, UnitsEstimate
from latticemc.arrays import Floats
from latticemc.core.checks import is_number
from latticemc.core.declaration import Declaration
from latticemc.core.model import TEMPERATURE
from latticemc.core.parameters import suggestion
from latticemc.errors import InputError
from latticemc.results.loading import Source, one_family, results_in
from latticemc.results.result import Result
from latticemc.results.summary import check_names
from latticemc.studies.collapse import Collapse, collapse_of
from latticemc.studies.reweighting import Reweighting, temperature_key, why_not_reweightable


def finite_size_scaling(source: Source, along: str | None = None) -> "Scaling":
    """Take runs of one model that differ in their size, and in one more key.

    Args:
        source: a folder, a list of files or results, or a scan.
        along: that key; by default the temperature, or a quantum model's field if that varies.

    Returns:
        A `Scaling`, with the methods `crossings`, `peaks` and `collapse`.

    Example:
        >>> models = [lmc.Ising(size=n, temperature=t) for n in (8, 16) for t in (2.2, 2.35)]
        >>> runs = [lmc.run(model, "wolff", steps=5000, seed=1) for model in models]
        >>> (crossing,) = finite_size_scaling(runs).crossings()
        >>> abs(crossing.position.mean - 2.27) < 0.1
        True
    """
    along = along and along.removeprefix("model.")

    runs = results_in(source)
    declared = runs[0].declaration if runs else Declaration()
    if not along and len({run.job["model"].get(declared.quantum_key or "") for run in runs}) > 1:
        along = declared.quantum_key
    is_quantum = along is not None and along == declared.quantum_key

    def varying(run: Result) -> list[str]:
        key = along or next(iter(temperature_key(run)), TEMPERATURE)
        rivals = run.model.replaced_by(key) if run.model else ()
        return [run.declaration.size_key, key, *rivals, *[TEMPERATURE] * is_quantum]

    runs = one_family(runs, varying)
    scaling = Scaling(runs, varying(runs[0])[1])
    if is_quantum:
        _check_temperatures(scaling.results)
    return scaling


def _check_temperatures(results: dict[int, list[Result]]) -> None:
    """The extent in imaginary time must keep its shape, as L^z, or else stay fixed."""
    by_size = [{run.job["model"][TEMPERATURE] for run in runs} for runs in results.values()]
    logs = np.log([list(results), [min(temperatures) for temperatures in by_size]])
    powers = np.diff(logs[1]) / np.diff(logs[0])
    if max(map(len, by_size)) > 1 or np.ptp(powers) > 0.05:
        raise InputError(
            "Each size needs one temperature: the same for all, or one that falls as a power of "
            'the size. Scan them with together = [["model.size", "model.beta"]].'
        )


class Crossing(NamedTuple):
    sizes: tuple[int, int]
    position: Estimate
    value: Estimate


class Peak(NamedTuple):
    size: int
    position: Estimate
    height: Estimate


class Findings(NamedTuple):
    along: str
    crossings: dict[str, list[Crossing]]
    peaks: dict[str, list[Peak]]
    collapses: list[Collapse]


class Usual(NamedTuple):
    crossings: list[str]
    peaks: list[str]
    collapses: list[str]


class Scaling(Readable):
    """What `finite_size_scaling` returns. `results` has the runs of each size."""

    def __init__(self, runs: list[Result], along: str) -> None:
        self.along, self._runs = along, runs
        self.results: dict[int, list[Result]] = {}
        self.declared = runs[0].declaration
        for run in runs:
            if not run.declaration.linear_size:
                raise InputError(
                    'Finite-size scaling needs a model with the key "size", or one that declares '
                    "its linear_size."
                )
            if math.isfinite(self.place(run)):
                self.results.setdefault(min(_sides(run)), []).append(run)
        self.results = dict(sorted(self.results.items()))
        if len(self.results) < 2:
            raise InputError("Finite-size scaling needs runs of at least two sizes.")
        if len({_shape(run) for run in runs}) > 1:
            raise InputError("The sizes differ in shape. Take those with one ratio of the sides.")

    def place(self, run: Result) -> float:
        """Return a run's value of the key `along`."""
        table = run.job["model"]
        value = table[self.along] if self.along in table else getattr(run.model, self.along, None)
        if value != "inf" and not is_number(value):
            numbers = [k for k, v in table.items() if is_number(v) and k != self.declared.size_key]
            hint = suggestion(self.along, numbers)
            raise InputError(f'The model has no number "{self.along}". {hint}')
        return float(value)  # type: ignore[arg-type]

    def usual(self) -> "Usual":
        """Name the estimates to work on by default, as the model declares them."""
        order = self.declared.order_parameter
        binder, susceptibility = (order.binder, order.susceptibility) if order else (None, None)
        peaked = [name for name, one in self.declared.observables.items() if one.peaks]
        choices = (
            [binder, order.length if order else None],
            [susceptibility if order and order.has_peak else None, *peaked],
            [binder, susceptibility],
        )
        return Usual(*(self.known(list(filter(None, dict.fromkeys(names)))) for names in choices))

    def to_cross(self, name: str | None = None) -> str:
        """Return a name, or without one that of the order parameter's Binder cumulant."""
        order = self.declared.order_parameter
        return _named(name or (order and order.binder), "Binder cumulant to cross")

    def is_invariant(self, name: str) -> bool:
        """Tell whether an estimate is the same for all sizes at the critical point."""
        return self.declared.observable(name).size_power == 0 or name in self.usual().crossings

    def known(self, names: Sequence[str]) -> list[str]:
        """Return those of the names that these runs estimate."""
        estimates = next(iter(self.results.values()))[0].estimates
        return [name for name in names if name in estimates]

    def curves(self, name: str) -> dict[int, Curve]:
        """Return an estimate for each size: reweighted where that is possible, else as measured.

        Args:
            name: of the estimate.

        Returns:
            By size, a `Curve` with the arrays `x`, `mean` and `error`, and its `warnings()`.

        Example:
            >>> models = [lmc.Ising(size=n, temperature=t) for n in (4, 8) for t in (2.2, 2.4)]
            >>> runs = [lmc.run(model, "wolff", steps=3000, seed=1) for model in models]
            >>> list(finite_size_scaling(runs).curves("m2"))
            [4, 8]
        """
        curves = {size: self._curve(size, name) for size in self.results}
        order = self.declared.order_parameter
        if order and order.warning and name in (order.name, order.binder, order.susceptibility):
            everywhere = Stretch(-math.inf, math.inf, order.warning)
            return {size: replace(c, marked=(everywhere, *c.marked)) for size, c in curves.items()}
        return curves

    def crossings(self, name: str | None = None) -> list[Crossing]:
        """Return where the curves of successive sizes cross; for a correlation length, ξ/L.

        Args:
            name: of the estimate; by default the order parameter's Binder cumulant.

        Returns:
            For each pair its `sizes`, `position` and `value`. These belong to the finite sizes, and
            drift towards the critical point as they grow: `collapse` estimates the limit.

        Example:
            >>> models = [lmc.Ising(size=n, temperature=t) for n in (4, 8, 16) for t in (2.2, 2.4)]
            >>> runs = [lmc.run(model, "wolff", steps=3000, seed=1) for model in models]
            >>> [crossing.sizes for crossing in finite_size_scaling(runs).crossings()]
            [(4, 8), (8, 16)]
        """
        name = self.to_cross(name)
        curves = self.curves(name)
        if power := self.declared.observable(name).size_power:
            curves = {size: curve.scaled(1 / size**power) for size, curve in curves.items()}
        return [
            Crossing((small, large), *one.crossing(other))
            for (small, one), (large, other) in pairwise(curves.items())
        ]

    def peaks(self, name: str | None = None) -> list[Peak]:
        """Return the maximum of each size's curve.

        Args:
            name: of the estimate; by default the order parameter's susceptibility.

        Returns:
            For each `size`, the `position` and the `height`. They are NaN if the curve has no peak.

        Example:
            >>> models = [lmc.Ising(size=n, temperature=t) for n in (8, 16) for t in (2.2, 2.4)]
            >>> runs = [lmc.run(model, "wolff", steps=3000, seed=1) for model in models]
            >>> small, large = finite_size_scaling(runs).peaks("specific_heat")
            >>> small.height.mean < large.height.mean
            True
        """
        order = self.declared.order_parameter
        name = _named(name or (order and order.susceptibility), "susceptibility to peak")
        return [Peak(size, *curve.peak()) for size, curve in self.curves(name).items()]

    def collapse(
        self,
        name: str | None = None,
        *,
        critical: float | None = None,
        nu: float | None = None,
        exponent: float | None = None,
        window: float | None = None,
        omega: float | None = None,
    ) -> Collapse:
        """Fit the critical point and the exponents, together with the corrections to scaling.

        Args:
            name: of the estimate; by default the order parameter's Binder cumulant.
            critical: fixes the critical point.
            nu: fixes ν.
            exponent: fixes the estimate's power of L. That of a Binder cumulant is 0.
            window: bounds |T − Tc| L^(1/ν); by default the widest in which the curves collapse.
            omega: fixes the exponent of the corrections, which fade as L^−ω. By default the errors
                allow for any from 0.25 to 2.

        Returns:
            A `Collapse`. With three sizes or more, its errors include the corrections.

        Example:
            >>> models = [lmc.Ising(size=n, temperature=t) for n in (4, 8, 16) for t in (2.2, 2.4)]
            >>> runs = [lmc.run(model, "wolff", steps=3000, seed=1) for model in models]
            >>> fit = finite_size_scaling(runs).collapse()
            >>> abs(fit.critical.mean - 2.2692) < 4 * fit.critical.error
            True
        """
        name = self.to_cross(name)
        if exponent is None and self.is_invariant(name):
            exponent = 0
        options = {"critical": critical, "nu": nu, "exponent": exponent, "window": window}
        for key, value in (options | {"omega": omega}).items():
            least = 0 if key in ("nu", "window", "omega") else -math.inf
            if value is not None and not (is_number(value) and least < value < math.inf):
                raise InputError(f"{key} must be a {'finite' if least else 'positive'} number.")
        curves = {size: c[c.error > 0] for size, c in self.curves(name).items()}
        if not all(len(curve.x) > 1 for curve in curves.values()):
            raise InputError(f'"{name}" has no error bars to fit a collapse to.')
        fixed = np.array([critical, nu and 1 / nu, exponent], float)
        hint = None if name in self.usual().crossings else self._hint
        fit = collapse_of(curves, name, self.along, fixed, window, hint, omega)
        return replace(fit, results=self._runs)

    @cached_property
    def _hint(self) -> Floats | None:
        """The Binder cumulant has a parameter fewer, and so is the easiest to collapse."""
        with suppress(InputError):
            if (fit := self.collapse()).quality <= GOOD_QUALITY:
                return np.array([fit.critical.mean, 1 / fit.nu.mean, math.nan])
        return None

    @cached_property
    def _reweighted(self) -> dict[int, Reweighting]:
        return {
            size: Reweighting(runs)
            for size, runs in self.results.items()
            if not any(map(why_not_reweightable, runs)) and self._is_along_weight(runs[0])
        }

    def _is_along_weight(self, run: Result) -> bool:
        rivals = run.model.replaced_by(self.along) if run.model else ()
        return bool({self.along, *rivals} & set(temperature_key(run)))

    def _curve(self, size: int, name: str) -> Curve:
        check_names(self.results[size], [name])
        if not (reweighting := self._reweighted.get(size)):
            return self._measured(size, name)
        weight = self.declared.weight
        is_inverse = weight and weight.is_inverse == (self.along == weight.key)  # along 1/T
        place = np.reciprocal if is_inverse else np.positive
        if reweighting.covers_its_runs and name in reweighting.names:
            curve = reweighting.curve(name)
            if np.isfinite(curve.error).all() and len(curve.x) > 1:
                return curve.against(place)
        # No spline can follow a jump.
        curve = self._measured(size, name)
        jumps = tuple(jump.against(place) for jump in reweighting.support.jumps())
        return replace(curve, marked=curve.marked + jumps)

    def _measured(self, size: int, name: str) -> Curve:
        points: dict[float, list[Estimate]] = {}
        for run in self.results[size]:
            if name in run.estimates and math.isfinite(run.estimates[name].error):
                points.setdefault(self.place(run), []).append(run.estimates[name])
        if len(points) < 2:
            raise InputError(f'The size {size} needs "{name}" at more values of {self.along}.')
        x = sorted(points)
        means, errors = np.transpose([_weighted_mean(points[place]) for place in x])
        marked = [Stretch(at, at, w) for at in x for found in points[at] for w in found.warnings]
        deviations, only = np.diag(errors), [points[place][0] for place in x]
        # Temperatures that share their realizations move together.
        shared = [found.influence for found in only if isinstance(found, UnitsEstimate)]
        if len(shared) == sum(map(len, points.values())):
            deviations = np.transpose(shared) * errors
        return Curve(np.array(x, float), means, deviations, tuple(marked))

    def __repr__(self) -> str:
        sizes = ", ".join(f"{size}" for size in self.results)
        return f"<scaling along {self.along} of the sizes {sizes}>"


def _named(name: object, role: str) -> str:
    if not name:
        raise InputError(f"Name an estimate: the model's order parameter declares no {role}.")
    return str(name)


def _sides(run: Result) -> list[int]:
    return np.ravel(run.declaration.linear_size or 0).tolist()


def _shape(run: Result) -> frozenset[float]:
    return frozenset(np.divide(_sides(run), min(_sides(run))).round(1).tolist())


def _weighted_mean(estimates: list[Estimate]) -> tuple[float, float]:
    means, errors = np.transpose([(found.mean, found.error) for found in estimates])
    if not errors.any():
        return means.mean(), 0.0
    weights = errors[errors > 0] ** -2.0
    return weights @ means[errors > 0] / weights.sum(), weights.sum() ** -0.5
