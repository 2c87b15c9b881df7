"""The natural figure for one result or for a scan. No display is needed."""

import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from latticemc.engine.result import Result
from latticemc.errors import InputError
from latticemc.report import plots
from latticemc.report.summary import Summary, brief
from latticemc.storage import files

FORMATS = (".png", ".pdf", ".svg")
MOST_PANELS = 12


def check_format(path: Path) -> None:
    if path.suffix.lower() not in FORMATS:
        raise InputError(f"{path}: a figure's name must end in {', '.join(FORMATS)}.")


def save(figure: Figure, path: Path) -> None:
    with files.writing(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        figure.savefig(path, dpi=150)


def series_figure(result: Result, names: Sequence[str] = ()) -> Figure:
    """Show the trace, histogram, autocorrelation and binning of each series."""
    names = names or list(result.series)[: MOST_PANELS // 2]
    figure = Figure((13, 0.4 + 2.7 * len(names)), layout="constrained")
    panels = (plots.trace, plots.histogram, plots.autocorrelation, plots.binning)
    for name, row in zip(names, figure.subplots(len(names), 4, squeeze=False), strict=True):
        for draw, axes in zip(panels, row, strict=True):
            draw(result, name, axes)
    figure.suptitle(plots.literal(repr(result)[1:-1]))
    return figure


def scan_figure(summaries: Sequence[Summary], names: Sequence[str] = ()) -> Figure:
    """Show the estimates against the scanned key, and then the cost of the main one."""
    headline = summaries[0].headline
    everything = dict.fromkeys(name for summary in summaries for name in summary.estimates)
    panels = [(name, "mean") for name in names or list(everything)[: MOST_PANELS - 2]]
    headline = names[0] if names else headline
    if any(math.isfinite(s.estimates[headline].tau) for s in summaries if headline in s.estimates):
        panels += [(headline, "tau"), (headline, "speed")]
    columns = len(panels) if len(panels) <= 3 else 3 if len(panels) in (5, 6, 9) else 4
    rows = math.ceil(len(panels) / columns)
    figure = Figure((1.5 + 3.4 * columns, 0.5 + 2.9 * rows), layout="constrained")
    grid = list(np.ravel(figure.subplots(rows, columns, squeeze=False)))
    for (name, quantity), axes in zip(panels, grid, strict=False):
        plots.scan_of_summaries(summaries, name, quantity, axes)
        if legend := axes.get_legend():
            legend.remove()
    for unused in grid[len(panels) :]:
        unused.remove()
    handles, labels = grid[0].get_legend_handles_labels()
    if len(labels) > 1:
        figure.legend(handles, labels, loc="outside right upper", frameon=False)
    elif not grid[0].get_ylabel():
        for k, axes in enumerate(grid[: len(panels)]):
            axes.tick_params(labelleft=k % columns == 0)
    kinds = dict.fromkeys(brief(summary.job["model"]["kind"]) for summary in summaries)
    figure.suptitle(plots.literal(", ".join(kinds)))
    return figure
