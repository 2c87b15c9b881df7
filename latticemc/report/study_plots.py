"""Plots of many runs. Each draws on the axes that it is given, or on new ones, and returns them."""

from collections.abc import Sequence
from textwrap import shorten
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from latticemc.analysis.curves import Curve
from latticemc.arrays import Floats
from latticemc.core.model import TEMPERATURE
from latticemc.report import marks
from latticemc.report.plots import literal, or_new, scan_of_summaries, style
from latticemc.results.loading import Source, results_in
from latticemc.results.result import Result
from latticemc.results.summary import summarise
from latticemc.studies.collapse import NOT_FITTED, Collapse, fitted_cell
from latticemc.studies.reweighting import Reweighting
from latticemc.studies.scaling import Scaling

MOST_MARKERS = 24  # for each size, since reweighted points lie close
TITLE_LENGTH = 70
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
        'temperature'
    """
    summaries = [summary for result in results_in(results) for summary in summarise(result, [name])]
    return scan_of_summaries(summaries, name, quantity, or_new(axes), along)


def reweighted(
    reweighting: Reweighting, name: str, axes: Axes | None = None, label: str | None = None
) -> Axes:
    """Plot the runs as points, and one standard error about the curve wherever they support it.

    Args:
        reweighting: what `reweight` returns.
        name: of the estimate.
        axes: to draw on; by default those of a new figure.
        label: for the legend.

    Returns:
        The axes.

    Example:
        >>> result = lmc.run(lmc.Ising(size=8, temperature=2.5), "wolff", steps=5000, seed=1)
        >>> lmc.plots.reweighted(lmc.reweight(result), "energy").figure.savefig("energy.png")
    """
    curve, axes = reweighting.curve(name), or_new(axes)
    runs = list(zip(reweighting.simulated, reweighting.results, strict=True))
    _draw(axes, curve, runs, TEMPERATURE, name, label, reweighting.gaps)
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
        'binder'
    """
    name = scaling.to_cross(name)
    curves, axes = scaling.curves(name), or_new(axes)
    for size, curve in curves.items():
        runs = [(scaling.place(run), run) for run in scaling.results[size]]
        _draw(axes, curve, runs, scaling.along, name, f"size = {size}")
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
    axes, (low, high) = or_new(axes), collapse.window
    margin = BEYOND_WINDOW * (high - low)
    for k, (size, curve) in enumerate(collapse.scaled().items()):
        shown = curve[(curve.x >= low - margin) & (curve.x <= high + margin)]
        shown = shown[:: len(shown.x) // MOST_MARKERS + 1]
        look: dict[str, Any] = style(k) | {"linestyle": "none", "markerfacecolor": "none"}
        axes.errorbar(shown.x, shown.mean, shown.error, label=f"size = {size}", **look)
    left, right = axes.get_xlim()
    for span in ((left, low), (high, right)):
        axes.axvspan(*span, color="0.93", zorder=0)
    x = "T" if collapse.along == TEMPERATURE else literal(collapse.along)
    power = collapse.exponent
    divided = rf" / $L^{{{power.mean:.4g}}}$" if power.mean else ""
    fitted = f"{x}$_c$ = {fitted_cell(collapse.critical)},  ν = {fitted_cell(collapse.nu)}"
    fitted += f"\nexponent of L = {fitted_cell(power)}" if power.error else ""
    fitted += (
        "" if collapse.corrections == NOT_FITTED else "\nless the fitted corrections to scaling"
    )
    if collapse.warnings:
        fitted += f"\n! {literal(shorten(collapse.warnings[0], TITLE_LENGTH, placeholder='…'))}"
    axes.set(xlim=(left, right), xlabel=rf"({x} − {x}$_c$) $L^{{1/\nu}}$")
    axes.set_ylabel(literal(collapse.name) + divided)
    axes.set_title(fitted, fontsize="small")
    axes.legend(frameon=False)
    return axes


def _draw(
    axes: Axes,
    curve: Curve,
    runs: Sequence[tuple[float, Result]],
    along: str,
    name: str,
    label: str | None,
    gaps: Sequence[float] = (),
) -> None:
    look = style(len(axes.containers))
    x, mean, error = (_broken(curve, values, gaps) for values in (curve.x, curve.mean, curve.error))
    axes.plot(x, mean, color=look["color"], linewidth=1)
    axes.fill_between(x, mean - error, mean + error, color=look["color"], alpha=0.25, linewidth=0)
    measured = [(place, run.estimates[name]) for place, run in runs]
    points = np.transpose([(place, found.mean, found.error) for place, found in measured])
    axes.errorbar(*points, linestyle="none", label=label and literal(label), **look)
    marks.ring(axes, *points[:2, [bool(found.warnings) for _, found in measured]])
    for low, high in _marked_ranges(curve):
        marks.hatch(axes, low, high)
    axes.locator_params(axis="x", nbins=5)
    axes.set(xlabel=literal(along), ylabel=literal(name))
    if axes.get_legend_handles_labels()[1]:
        axes.legend(frameon=False)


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
