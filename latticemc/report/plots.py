"""Single plots. Each draws on the axes that it is given, or on new ones, and returns them."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from latticemc.analysis import batches, correlation
from latticemc.analysis.estimates import Estimate, estimate
from latticemc.analysis.moments import Moment, NeedsSingleSamples
from latticemc.analysis.samples import Samples, as_samples
from latticemc.arrays import ceil_div
from latticemc.core.checks import canonical
from latticemc.core.keys import short_keys
from latticemc.core.model import Drawing
from latticemc.core.parameters import suggestion
from latticemc.errors import InputError
from latticemc.report import marks
from latticemc.report.labels import Labels, literal
from latticemc.report.layout import drawing_on, legend
from latticemc.results.result import Result
from latticemc.results.summary import Summary, brief, distinguishing

# Okabe and Ito's colours, which stay distinct under the common kinds of colour blindness.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
MARKERS = "osD^vPX<>"
TRACE_POINTS = 2000
TRACE_CHAINS = 3
HISTOGRAM_BINS = 60


def trace(result: Result, name: str, axes: Axes | None = None) -> Axes:
    """Plot the first few chains against the step, thinned if they are long.

    Args:
        result: a result, or one of its `parts`.
        name: of a series.
        axes: to draw on; by default those of a new figure.

    Returns:
        The axes.

    Example:
        >>> result = lmc.run(lmc.Ising(size=8, temperature=2.5), "wolff", steps=500, seed=1)
        >>> lmc.plots.trace(result, "m2").figure.savefig("trace.png")
    """
    block, labels = _samples(result, name).blocks[0], Labels([result])
    stride = ceil_div(block.length, TRACE_POINTS)
    steps = (np.arange(0, block.length, stride) + 1) * result._spacing
    with drawing_on(axes, labels) as axes:
        for values, colour in zip(block.source[:TRACE_CHAINS, ::stride], COLOURS, strict=False):
            axes.plot(steps, values, color=colour, linewidth=0.5, alpha=0.8)
        axes.locator_params(axis="x", nbins=3)
        axes.set(xlabel="step", ylabel=labels.plain(name))
        marks.flag(axes, result.estimates.get(name))
    return axes


def histogram(result: Result, name: str, axes: Axes | None = None) -> Axes:
    """Plot the distribution of a series over all chains.

    Args:
        result: a result, or one of its `parts`.
        name: of a series.
        axes: to draw on; by default those of a new figure.

    Returns:
        The axes.

    Example:
        >>> result = lmc.run(lmc.Ising(size=8, temperature=2.5), "wolff", steps=500, seed=1)
        >>> lmc.plots.histogram(result, "m2").figure.savefig("histogram.png")
    """
    stored = Moment(name, statistic="last").name if result.job["run"].get("bin_size") else name
    if stored != name and stored not in result.series:
        raise NeedsSingleSamples("A histogram")
    samples, labels = _samples(result, stored), Labels([result])
    extremes = np.array([(slab.min(), slab.max()) for slab in samples.slabs()])
    edges = _edges(extremes.min(), extremes.max(), next(samples.slabs()))
    counts = sum(np.histogram(slab, edges)[0] for slab in samples.slabs())
    with drawing_on(axes, labels) as axes:
        axes.stairs(counts / np.sum(counts) / np.diff(edges), edges, fill=True, color=COLOURS[0])
        axes.locator_params(axis="x", nbins=3)
        axes.set(xlabel=labels.plain(name), ylabel="probability density")
        marks.flag(axes, result.estimates.get(name))
    return axes


def autocorrelation(result: Result, name: str, axes: Axes | None = None) -> Axes:
    """Plot the autocorrelation function, out to several times tau.

    Args:
        result: a result, or one of its `parts`.
        name: of a series.
        axes: to draw on; by default those of a new figure.

    Returns:
        The axes.

    Example:
        >>> result = lmc.run(lmc.Ising(size=8, temperature=2.5), "wolff", steps=500, seed=1)
        >>> lmc.plots.autocorrelation(result, "m2").figure.savefig("autocorrelation.png")
    """
    if result.job["run"].get("bin_size"):
        raise NeedsSingleSamples("The autocorrelation")
    samples, labels = _samples(result, name), Labels([result])
    tau = _estimate(result, name).tau
    reach = max(20, math.ceil(8 * tau)) if math.isfinite(tau) else 20
    lags = min(reach, samples.blocks[0].length - 1, 100_000)
    with drawing_on(axes, labels) as axes:
        axes.axhline(0, color="0.7", linewidth=0.8)
        axes.plot(correlation.autocorrelation(samples, lags), color=COLOURS[0], linewidth=1)
        axes.set(xlabel="lag $t$ (samples)", ylabel=f"$C(t)$ of {labels.plain(name)}")
    return axes


def binning(result: Result, name: str, axes: Axes | None = None) -> Axes:
    """Plot the naive error against the bin size, beside the error that is reported.

    Args:
        result: a result, or one of its `parts`.
        name: of a series.
        axes: to draw on; by default those of a new figure.

    Returns:
        The axes.

    Example:
        >>> result = lmc.run(lmc.Ising(size=8, temperature=2.5), "wolff", steps=500, seed=1)
        >>> lmc.plots.binning(result, "m2").figure.savefig("binning.png")
    """
    table, labels = batches.binning(_samples(result, name)), Labels([result])
    with drawing_on(axes, labels) as axes:
        axes.errorbar(table.size, table.error, table.error_of_error, label="bins", **style(0))
        error = _estimate(result, name).error
        axes.axhline(error, color=COLOURS[1], linestyle="--", linewidth=1, label="reported")
        if len(table.size):
            axes.set_xscale("log")
        axes.set(xlabel="bin size (samples)", ylabel=f"error of {labels.estimate(name)}")
        marks.flag(axes, result.estimates.get(name))
        legend(axes)
    return axes


def figure(result: Result, name: str, axes: Axes | None = None) -> Axes:
    """Draw one of the figures that the result's model or sampler has, such as "marginals".

    Args:
        result: a result, or one of its `parts`.
        name: of the figure, as for `latticemc plot --figure`.
        axes: to draw on; by default those of a new figure.

    Returns:
        The axes.

    Example:
        >>> result = lmc.run(lmc.Ising(size=8, temperature=2.5), "wolff", steps=500, seed=1)
        >>> lmc.plots.figure(result, "configuration").figure.savefig("spins.png")
    """
    if len(result.parts) > 1:
        raise InputError("This run has several temperatures. Draw one of its `parts`.")
    known = own_figures(result)
    if canonical(name) not in known:
        hint = suggestion(name, known) if known else "It has none of its own."
        raise InputError(f'This result has no figure "{name}". {hint}')
    with drawing_on(axes, Labels([result])) as axes:
        return known[canonical(name)](result, axes)


def configuration(result: Result, axes: Axes | None = None) -> Axes:
    """Draw the last configuration of a spin model.

    Args:
        result: a result, or one of its `parts`.
        axes: to draw on; by default those of a new figure.

    Returns:
        The axes.

    Example:
        >>> result = lmc.run(lmc.Ising(size=8, temperature=2.5), "wolff", steps=500, seed=1)
        >>> lmc.plots.configuration(result).figure.savefig("spins.png")
    """
    return figure(result, "configuration", axes)


def own_figures(result: Result) -> dict[str, Drawing]:
    model, sampler = result.model, result.sampler
    found = sampler.figures(model) if model and sampler else {}
    return {canonical(name): draw for name, draw in found.items()}


def scan_of_summaries(
    summaries: Sequence[Summary], name: str, quantity: str, axes: Axes, along: str | None = None
) -> Axes:
    labels = Labels(summaries)
    titles = {
        "mean": labels.estimate(name),
        "tau": rf"$\tau$ of {labels.plain(name)}",
        "speed": "effective samples / CPU s",
    }
    if quantity not in titles:
        raise InputError(f'There is no quantity "{quantity}". {suggestion(quantity, titles)}')
    if not any(name in summary.estimates for summary in summaries):
        raise InputError(f'No result has an estimate "{name}".')
    columns = distinguishing(summaries) or {"result": list(range(len(summaries)))}
    along = _axis(columns, along, summaries[0].declaration.size_key)
    places = columns.pop(along)
    is_numeric = _are_numbers(places)
    words = list(dict.fromkeys(map(brief, places)))

    curves: dict[str, list[tuple[float, float, float, bool]]] = {}
    for k, summary in enumerate(summaries):
        if name in summary.estimates:
            label = ", ".join(labels.setting(key, values[k]) for key, values in columns.items())
            place = places[k] if is_numeric else words.index(brief(places[k]))
            point = place, *_value(summary, name, quantity), bool(summary.estimates[name].warnings)
            curves.setdefault(label, []).append(point)
    for k, (label, points) in enumerate(curves.items()):
        x, y, error, warned = np.array(sorted(points)).T
        look: dict[str, Any] = style(k) | {"label": label}
        if is_numeric:
            axes.errorbar(x, y, error, **look)
            marks.ring(axes, x[warned > 0], y[warned > 0])
        else:  # names read best along the vertical axis
            shift = 0.5 * (k + 0.5) / len(curves) - 0.25
            axes.errorbar(y, x + shift, xerr=error, linestyle="none", **look)
            marks.ring(axes, y[warned > 0], x[warned > 0] + shift)

    values = np.array([point[1] for points in curves.values() for point in points])
    scale = "log" if quantity != "mean" and _spans_decades(values) else "linear"
    if is_numeric:
        axes.set(xlabel=labels.plain(along), ylabel=titles[quantity], yscale=scale)
        axes.set_xscale("log" if _spans_decades(np.array(places)) else "linear")
    else:
        axes.set(xlabel=titles[quantity], xscale=scale, ylim=(len(words) - 0.5, -0.5))
        axes.set_yticks(range(len(words)), [literal(word) for word in words])
        axes.grid(axis="y", color="0.92")
    if axes.get_xscale() == "linear":
        axes.locator_params(axis="x", nbins=4)
    if len(curves) > 1 or any(point[3] for points in curves.values() for point in points):
        legend(axes)
    return axes


def style(curve: int) -> dict[str, Any]:
    """Return the look of a curve. Markers differ too, so that colour is never the only cue.

    Args:
        curve: its number, from 0.

    Returns:
        Keywords for matplotlib's `errorbar`.

    Example:
        >>> lmc.plots.style(1)["marker"]
        's'
    """
    colour, marker = COLOURS[curve % len(COLOURS)], MARKERS[curve % len(MARKERS)]
    return {"color": colour, "marker": marker, "markersize": 3.5, "linewidth": 1, "capsize": 2}


def _samples(result: Result, name: str) -> Samples:
    if len(result.parts) > 1 and name not in result.series:
        raise InputError("This run has several temperatures. Draw one of its `parts`.")
    if name not in result.series:
        raise InputError(f'There is no series "{name}". {suggestion(name, result.series)}')
    return as_samples(result.series[name], name)


def _estimate(result: Result, name: str) -> Estimate:
    """A sampler may record series that it does not report, as Wang–Landau does."""
    return result.estimates[name] if name in result.estimates else estimate(_samples(result, name))


def _edges(low: float, high: float, some: Any) -> Any:
    """Bins of a discrete series hold equally many levels each, or the plot would show a comb."""
    levels = np.unique(some.ravel()[:100_000])
    gaps = np.diff(levels)
    gaps = gaps[gaps > 1e-9 * (high - low)]
    if not len(gaps):
        return np.linspace(low - 0.5, high + 0.5, HISTOGRAM_BINS + 2)
    gap = gaps.min()
    width = gap * math.ceil((high - low) / gap / HISTOGRAM_BINS)
    edges = low - gap / 2 + width * np.arange(math.ceil((high - low + gap) / width) + 1)
    if len(levels) > min(some.size, 100_000) / 10 or np.median(gaps) < 1.5 * gap:
        return edges
    # Uneven levels, as of a square: each bin ends half way between two.
    halves = (levels[1:] + levels[:-1]) / 2
    inner = halves[np.searchsorted(halves, edges[1:-1]).clip(max=len(halves) - 1)]
    return np.unique([edges[0], *inner, edges[-1]])


def _value(summary: Summary, name: str, quantity: str) -> tuple[float, float]:
    found = summary.estimates[name]
    if quantity == "speed":
        return summary.speed(name), summary.speed(name) * found.tau_error / (found.tau + 0.5)
    return (found.tau, found.tau_error) if quantity == "tau" else (found.mean, found.error)


def _are_numbers(values: list[Any]) -> bool:
    return all(isinstance(value, int | float) for value in values)


def _axis(columns: dict[str, list[Any]], wanted: str | None, size_key: str) -> str:
    if wanted is None:
        return max(columns, key=lambda key: _merit_as_axis(columns[key], key in (size_key, "seed")))
    for key in (wanted, *short_keys([wanted]).values()):
        if key in columns:
            return key
    raise InputError(f'These results do not differ in "{wanted}". {suggestion(wanted, columns)}')


def _merit_as_axis(values: list[Any], suits_curves: bool) -> tuple[bool, bool, int]:
    return _are_numbers(values), not suits_curves, len(set(map(brief, values)))


def _spans_decades(values: Any) -> bool:
    values = values[np.isfinite(values)]
    return bool(len(values) and values.min() > 0 and values.max() > 15 * values.min())
