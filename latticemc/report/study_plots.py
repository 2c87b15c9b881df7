"""Plots of many runs. Each draws on the axes that it is given, or on new ones, and returns them."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from latticemc.analysis.curves import Curve
from latticemc.analysis.estimates import Estimate
from latticemc.arrays import Floats
from latticemc.core.model import TEMPERATURE
from latticemc.report import marks
from latticemc.report.labels import Labels
from latticemc.report.layout import POINTS, drawing_on, legend
from latticemc.report.plots import scan_of_summaries, style
from latticemc.results.loading import Source, results_in
from latticemc.results.summary import summarise
from latticemc.studies.collapse import NOT_FITTED, Collapse, fitted_cell
from latticemc.studies.reweighting import Reweighting
from latticemc.studies.scaling import Scaling

BEYOND_WINDOW = 0.25  # how much of what was not fitted is shown, as a share of what was


def scan(
    results: Source,
    name: str,
    axes: Axes | None = None,
    quantity: str = "mean",
    along: str | None = None,
) -> Axes:
    """Plot an estimate against a scanned key, with a curve for each value of the other keys.

    Args:
        results: a folder, a list of files or results, or a scan.
        name: of the estimate.
        axes: to draw on; by default those of a new figure.
        quantity: "mean", "tau", or "speed" for effective samples per CPU second.
        along: the key on the axis; by default a numerical one, and rather not the size.

    Returns:
        The axes.

    Example:
        >>> models = [lmc.Ising(size=n, temperature=t) for n in (4, 8) for t in (2.2, 2.35)]
        >>> runs = [lmc.run(model, "wolff", steps=2000, seed=1) for model in models]
        >>> lmc.plots.scan(runs, "binder").get_xlabel()
        '$T$'
    """
    summaries = [summary for result in results_in(results) for summary in summarise(result, [name])]
    with drawing_on(axes, Labels(summaries)) as axes:
        return scan_of_summaries(summaries, name, quantity, axes, along)


def reweighted(
    reweighting: Reweighting, name: str, axes: Axes | None = None, label: str | None = None
) -> Axes:
    """Plot the runs as points, and one standard error about the curve wherever they support it.

    Args:
        reweighting: what `reweight` returns.
        name: of the estimate.
        axes: to draw on; by default those of a new figure.
        label: for the legend; it may hold TeX between dollars.

    Returns:
        The axes.

    Example:
        >>> result = lmc.run(lmc.Ising(size=8, temperature=2.5), "wolff", steps=5000, seed=1)
        >>> lmc.plots.reweighted(lmc.reweight(result), "energy").figure.savefig("energy.png")
    """
    curve, labels = reweighting.curve(name), Labels(reweighting.results)
    runs = zip(reweighting.simulated, reweighting.results, strict=True)
    points = [(place, run.estimates[name]) for place, run in runs]
    with drawing_on(axes, labels) as axes:
        _draw(axes, curve, points, label, reweighting.gaps)
        axes.set(xlabel=labels.plain(TEMPERATURE), ylabel=labels.estimate(name))
        _explain(axes, [curve], has_points=True)
    return axes


def scaling(scaling: Scaling, name: str | None = None, axes: Axes | None = None) -> Axes:
    """Plot the curve of each size, in which the crossings and the peaks are found.

    Args:
        scaling: what `finite_size_scaling` returns.
        name: of the estimate; by default the order parameter's Binder cumulant.
        axes: to draw on; by default those of a new figure.

    Returns:
        The axes.

    Example:
        >>> models = [lmc.Ising(size=n, temperature=t) for n in (4, 8) for t in (2.2, 2.35)]
        >>> runs = [lmc.run(model, "wolff", steps=2000, seed=1) for model in models]
        >>> lmc.plots.scaling(lmc.finite_size_scaling(runs)).get_ylabel()
        '$U_4$'
    """
    name = scaling.to_cross(name)
    curves, labels = scaling.curves(name), Labels(scaling._runs)
    power = scaling.declared.observable(name).size_power or 0
    with drawing_on(axes, labels) as axes:
        for size, curve in curves.items():
            factor, runs = size**-power, scaling.results[size]
            points = [(scaling.place(run), run.estimates[name].scaled(factor)) for run in runs]
            _draw(axes, curve.scaled(factor), points, f"$L$ = {size}")
        axes.set(xlabel=labels.plain(scaling.along), ylabel=_over_size(labels, name, power))
        _explain(axes, curves.values(), has_points=True)
    return axes


def collapse(collapse: Collapse, axes: Axes | None = None) -> Axes:
    """Plot the scaled curves. What lies outside the window of the fit is shaded.

    Args:
        collapse: what the method `collapse` of a `finite_size_scaling` returns.
        axes: to draw on; by default those of a new figure.

    Returns:
        The axes.

    Example:
        >>> models = [lmc.Ising(size=n, temperature=t) for n in (8, 16) for t in (2.2, 2.35)]
        >>> runs = [lmc.run(model, "wolff", steps=2000, seed=1) for model in models]
        >>> fit = lmc.finite_size_scaling(runs).collapse(nu=1)
        >>> lmc.plots.collapse(fit).figure.savefig("collapse.png")
    """
    (low, high), labels = collapse.window, Labels(collapse.results)
    margin, x, power = BEYOND_WINDOW * (high - low), labels.tex(collapse.along), collapse.exponent
    with drawing_on(axes, labels) as used:
        for k, (size, curve) in enumerate(collapse.scaled().items()):
            shown = curve[(curve.x >= low - margin) & (curve.x <= high + margin)]
            if collapse.curves[size].is_reweighted:
                _band(used, shown, style(k)["color"], f"$L$ = {size}")
            else:
                look: dict[str, Any] = style(k) | {"linestyle": "none"}
                used.errorbar(shown.x, shown.mean, shown.error, label=f"$L$ = {size}", **look)
        left, right = used.get_xlim()
        for span in ((left, low), (high, right)):
            used.axvspan(*span, color="0.93", zorder=0)
        used.set(xlim=(left, right), xlabel=rf"$({x} - {x}_c)\,L^{{1/\nu}}$")
        used.set_ylabel(_over_size(labels, collapse.name, power.mean))
        used.set_title(_fitted(collapse, x), fontsize=POINTS - 1)
        _explain(used, [c for c in collapse.curves.values() if c.is_reweighted], has_points=False)
    if axes is None:
        marks.footnote(used.figure, [(collapse.name, collapse.warnings)])
    elif collapse.warnings:
        used.text(
            0.02, 0.02, f"! {marks.LABEL}", color=marks.RED, size=POINTS, transform=used.transAxes
        )
    return used


def _fitted(collapse: Collapse, x: str) -> str:
    lines = [rf"${x}_c$ = {fitted_cell(collapse.critical)},  $\nu$ = {fitted_cell(collapse.nu)}"]
    if collapse.exponent.error:
        lines.append(f"power of $L$ = {fitted_cell(collapse.exponent)}")
    if collapse.corrections != NOT_FITTED:
        lines.append("fitted corrections to scaling removed")
    return "\n".join(lines)


def _over_size(labels: Labels, name: str, power: float) -> str:
    if not power:
        return labels.estimate(name)
    return labels.estimate(name) + ("$/L$" if power == 1 else rf"$/L^{{{power:.4g}}}$")


def _draw(
    axes: Axes,
    curve: Curve,
    simulated: Sequence[tuple[float, Estimate]],
    label: str | None,
    gaps: Sequence[float] = (),
) -> None:
    look = style(len(axes.containers))
    if curve.is_reweighted:
        _band(axes, curve, look["color"], gaps=gaps)
    else:
        axes.plot(curve.x, curve.mean, ":", color=look["color"], linewidth=1)
    points = np.transpose([(place, found.mean, found.error) for place, found in simulated])
    axes.errorbar(*points, linestyle="none", label=label, **look)
    marks.ring(axes, *points[:2, [bool(found.warnings) for _, found in simulated]])
    for low, high in _marked_ranges(curve):
        marks.hatch(axes, low, high)
    axes.locator_params(axis="x", nbins=4)


def _band(
    axes: Axes, curve: Curve, colour: str, label: str | None = None, gaps: Sequence[float] = ()
) -> None:
    x, mean, error = (_broken(curve, values, gaps) for values in (curve.x, curve.mean, curve.error))
    axes.plot(x, mean, color=colour, linewidth=1, label=label)
    axes.fill_between(x, mean - error, mean + error, color=colour, alpha=0.25, linewidth=0)


def _explain(axes: Axes, curves: Iterable[Curve], has_points: bool) -> None:
    """Say in the legend what was simulated, and what the lines are."""
    kinds = {curve.is_reweighted for curve in curves}
    entries = {
        "simulated": ("o", has_points),
        "reweighted": ("-", True in kinds),
        "guide to the eye": (":", False in kinds),
    }
    for label, (look, applies) in entries.items():
        if applies and label not in axes.get_legend_handles_labels()[1]:
            axes.plot([], [], look, color="0.4", markersize=3.5, linewidth=1, label=label)
    legend(axes)


def _marked_ranges(curve: Curve) -> list[list[float]]:
    """Join the stretches with warnings that overlap. One at a single run is marked there."""
    ranges: list[list[float]] = []
    for low, high, _ in sorted(curve.marked):
        low, high = max(low, curve.x[0]), min(high, curve.x[-1])
        if ranges and low <= ranges[-1][1]:
            ranges[-1][1] = max(ranges[-1][1], high)
        elif low < high:
            ranges.append([low, high])
    return ranges


def _broken(curve: Curve, values: Floats, gaps: Sequence[float]) -> Floats:
    """A line is not drawn through NaN."""
    return np.insert(values, np.searchsorted(curve.x, gaps), np.nan)
