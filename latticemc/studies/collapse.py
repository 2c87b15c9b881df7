"""The critical point and the exponents from a collapse, and when not to trust them."""

from collections import defaultdict
from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np

from latticemc.analysis.collapse import GOOD_QUALITY, CollapseFit, fit_collapse
from latticemc.analysis.corrections import OMEGAS, fit_with_corrections
from latticemc.analysis.curves import Curve
from latticemc.analysis.diagnostics import Cause
from latticemc.analysis.display import Readable, printable
from latticemc.analysis.estimates import Estimate
from latticemc.arrays import Floats
from latticemc.errors import InputError
from latticemc.results.result import Result

FEWEST_SIZES = 3  # to fit corrections
LARGEST_CORRECTION = 2.5  # times the usual
SURPRISING_SHIFT = 4.0
VAGUEST_NU = 1 / 3  # its relative error, beyond which three errors of 1/ν reach 0
NOT_FITTED = "not fitted"


@dataclass(frozen=True, repr=False)
class Collapse(Readable):
    """A fit of `name` = L^`exponent` f((T − `critical`) L^(1/`nu`)), with corrections to scaling.

    Attributes:
        name: the estimate that was fitted.
        along: the key that T stands for.
        critical: its critical value. Fixed values have the error 0, and fitted ones the `warnings`.
        nu: ν. In the mean-field regime 1/`nu` is d/2 instead.
        exponent: γ/ν for the susceptibility, and −2β/ν for m2.
        quality: the mean squared residual in units of the errors: about 1 or less is good.
        window: the range of the scaled variable that was fitted.
        curves: as they were measured, by size.
        warnings: sentences on why the fit should not be trusted, and what to do.
        corrections: how the corrections to scaling were treated, in words.
        corrected: the `curves` less the fitted corrections.
        results: the runs.
    """

    name: str
    along: str
    critical: Estimate
    nu: Estimate
    exponent: Estimate
    quality: float
    window: tuple[float, float]
    curves: dict[int, Curve]
    warnings: list[str] = field(default_factory=list)
    corrections: str = NOT_FITTED
    corrected: dict[int, Curve] = field(default_factory=dict)
    results: list[Result] = field(default_factory=list)

    def scaled(self) -> dict[int, Curve]:
        """Return the corrected curves on the scaled axes, where they should coincide."""
        return {size: self._scaled(size) for size in self.curves}

    def _scaled(self, size: int) -> Curve:
        stretch = size ** (1 / self.nu.mean)
        curve = self.corrected.get(size, self.curves[size]).against(
            lambda x: (x - self.critical.mean) * stretch
        )
        return curve.scaled(size**-self.exponent.mean)

    def __repr__(self) -> str:
        low, high = self.window
        lines = [
            f"collapse of {self.name} from {low:.3g} to {high:.3g}, quality {self.quality:.2g}",
            f"  critical {self.along}: {fitted_cell(self.critical)}",
            f"  nu: {fitted_cell(self.nu)}",
            f"  exponent of L: {fitted_cell(self.exponent)}",
            f"  corrections to scaling: {self.corrections}",
            *(f"  warning: {sentence}" for sentence in self.warnings),
        ]
        return "\n".join(map(printable, lines))


def fitted_cell(found: Estimate) -> str:
    if not found.error:
        return f"{found.mean:.8g} (fixed)"
    return f"{found} !" if found.warnings else str(found)


def collapse_of(
    curves: dict[int, Curve],
    name: str,
    along: str,
    fixed: Floats,
    window: float | None = None,
    hint: Floats | None = None,
    omega: float | None = None,
) -> Collapse:
    """`fixed` and `hint` have the critical point, 1/ν and the exponent, or NaN for each."""
    if len(curves) < FEWEST_SIZES:
        fit, corrections = fit_collapse(curves, fixed, window, hint), NOT_FITTED
        doubts = ["Two sizes cannot show how large the corrections to scaling are. Add a third."]
    else:
        fit = fit_with_corrections(curves, fixed, window, hint, omega)
        omegas = f"= {omega:g}" if omega else f"from {min(OMEGAS):g} to {max(OMEGAS):g}"
        corrections = f"fitted as L^-omega, with omega {omegas}"
        doubts = _too_large(fit) or _unsettled(curves, fixed, fit, omega)
    doubts = [*_poor_fit(curves, fit), *doubts, *_inherited(fit)]

    (centre, power, kappa), errors = fit.values.tolist(), fit.errors / (1, fit.values[1] ** 2, 1)
    critical, nu, exponent = (
        Estimate(mean, error, warnings=list(doubts) if error else [])
        for mean, error in zip((centre, 1 / power, kappa), errors.tolist(), strict=True)
    )
    corrected = {size: fit.corrected(curve, size) for size, curve in curves.items()}
    return Collapse(
        name,
        along,
        critical,
        nu,
        exponent,
        fit.quality,
        fit.window,
        curves,
        doubts,
        corrections,
        corrected,
    )


def _poor_fit(curves: dict[int, Curve], fit: CollapseFit) -> list[str]:
    doubts = []
    if fit.quality > GOOD_QUALITY:
        doubts.append(
            "The curves do not collapse within their errors, which have been enlarged to "
            "match. Use larger sizes, or more points near the critical one."
        )
    if not all(curve.x[0] <= fit.values[0] <= curve.x[-1] for curve in curves.values()):
        doubts.append("The critical point lies outside the range of the runs. Widen that range.")
    if fit.errors[1] > VAGUEST_NU * fit.values[1]:
        doubts.append(
            "The runs hardly fix nu, so there may be no transition here. Run longer, or over a "
            "wider range of sizes."
        )
    return doubts


def _too_large(fit: CollapseFit) -> list[str]:
    if fit.strength <= LARGEST_CORRECTION:
        return []
    return [
        f"Corrections to scaling exceed the errors: the curves do not collapse without "
        f"corrections {fit.strength:.2g} times as large as usual. Use larger sizes, and check "
        "any value that you fixed."
    ]


def _unsettled(
    curves: dict[int, Curve], fixed: Floats, fit: CollapseFit, omega: float | None
) -> list[str]:
    """Test whether one correction is enough, by a fit without the smallest size."""
    smallest, *rest = curves
    with suppress(InputError):
        larger, reach = {size: curves[size] for size in rest}, max(map(abs, fit.window))
        other = fit_with_corrections(larger, fixed, reach, fit.values, omega)
        spread = np.sqrt(np.maximum(other.errors**2 - fit.errors**2, other.errors**2 / 4))
        if (abs(other.values - fit.values) > SURPRISING_SHIFT * spread).any():
            return [
                f"Corrections to scaling exceed the errors: without the size {smallest}, the fit "
                f"gives {other.values[0]:.6g}, nu = {1 / other.values[1]:.4g} and the exponent "
                f"{other.values[2]:.4g}. Leave that size out, or add larger ones."
            ]
    return []


def _inherited(fit: CollapseFit) -> list[str]:
    """Return the warnings of the fitted points, with one sentence for each cause."""
    by_cause: dict[object, dict[tuple[int, float], str]] = defaultdict(dict)
    for size, curve in fit.curves.items():
        for x in curve.x:
            for sentence in curve.warnings(x, x):
                by_cause[getattr(sentence, "cause", sentence)][size, x] = sentence
    # The cold end of a healthy scan has rare excursions. They leave the other points sound.
    if len(by_cause[Cause.RARE_EVENTS]) < sum(len(c.x) for c in fit.curves.values()) / 3:
        del by_cause[Cause.RARE_EVENTS]
    found = []
    for points in by_cause.values():
        sizes = ", ".join(dict.fromkeys(str(size) for size, _ in points))
        found.append(f"Runs of size {sizes} have a warning. {next(iter(points.values()))}")
    return found
