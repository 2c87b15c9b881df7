"""The natural figure for one result or for a scan. No display is needed."""

import math
from collections.abc import Iterable, Mapping, Sequence
from itertools import chain
from pathlib import Path

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from latticemc.analysis.estimates import Estimate
from latticemc.analysis.moments import NeedsSingleSamples, is_moment
from latticemc.errors import InputError
from latticemc.report import marks, plots
from latticemc.report.labels import Labels, literal
from latticemc.report.layout import COLUMN, DOTS_PER_INCH, PAGE, POINTS, fit_lettering
from latticemc.results.result import Result
from latticemc.results.summary import Summary, brief, distinguishing, summary_of
from latticemc.storage import files

FORMATS = (".png", ".pdf", ".svg")
MOST_PANELS = 12


def check_format(path: Path) -> None:
    if path.suffix.lower() not in FORMATS:
        raise InputError(f"{path}: a figure's name must end in {', '.join(FORMATS)}.")


def save(figure: Figure, path: Path) -> None:
    fit_lettering(figure)
    with files.writing(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        figure.savefig(path, dpi=DOTS_PER_INCH)


def series_figure(result: Result, names: Sequence[str] = ()) -> Figure:
    """Show the trace, histogram, autocorrelation and binning of each series."""
    is_binned = result.job["run"].get("bin_size")
    own = [name for name in result.series if not (is_binned and is_moment(name))]
    names = names or own[: MOST_PANELS // 2]
    figure = Figure((PAGE, 0.5 + 1.5 * len(names)), layout="constrained")
    panels = (plots.trace, plots.histogram, plots.autocorrelation, plots.binning)
    for name, row in zip(names, figure.subplots(len(names), 4, squeeze=False), strict=True):
        for draw, axes in zip(panels, row, strict=True):
            try:
                draw(result, name, axes)
            except NeedsSingleSamples:
                axes.text(0.5, 0.5, "needs single\nsamples", ha="center", color="0.4")
                axes.set_axis_off()
    sampler = f" under {literal(brief(result.job['sampler']['kind']))}" if result.model else ""
    figure.suptitle(in_one_line([result]) + sampler)
    marks.footnote(figure, _warnings(result.estimates, names))
    return figure


def own_figure(results: Sequence[Result], name: str) -> Figure:
    """Show a figure of the model's or the sampler's own, once for each result."""
    if len(results) > MOST_PANELS:
        raise InputError(
            f'"{name}" is drawn for each point, and there are {len(results):,}. '
            f"Name up to {MOST_PANELS} files."
        )
    figure = _side_by_side(results[:1], name, 1, 1)
    # A drawing may split its axes into panels.
    down, across = figure.axes[0].get_gridspec().get_geometry()  # type: ignore[union-attr]
    rows, columns = grid_shape(len(results)) if across == 1 else (len(results), 1)
    if len(results) > 1:
        figure = _side_by_side(results, name, rows, columns)
    width = min(COLUMN * columns * across, PAGE)
    figure.set_size_inches(width, 0.4 + rows * down * min(2.6, width / (columns * across)))
    figure.suptitle(in_one_line(results) if width > COLUMN else Labels(results).title())
    of_first = (_warnings(one.estimates, list(one.estimates)[:1]) for one in results)
    marks.footnote(figure, chain.from_iterable(of_first))
    return figure


def _warnings(
    estimates: Mapping[str, Estimate], names: Iterable[str]
) -> list[tuple[str, list[str]]]:
    return [(name, estimates[name].warnings) for name in names if name in estimates]


def _side_by_side(results: Sequence[Result], name: str, rows: int, columns: int) -> Figure:
    figure = Figure(layout="constrained")
    cells = np.ravel(figure.subfigures(rows, columns, squeeze=False))
    for result, title, cell in zip(results, titles(results), cells, strict=False):
        plots.figure(result, name, cell.subplots())
        if len(results) > 1:
            cell.suptitle(title)
    return figure


def in_one_line(runs: Sequence[Result | Summary]) -> str:
    return Labels(runs).title().replace("\n", ": ")


def titles(results: Sequence[Result]) -> list[str]:
    """Return what tells each result from the others."""
    columns = distinguishing([summary_of(result, ()) for result in results])
    labels = Labels(results)
    return [
        ", ".join(labels.setting(key, values[k]) for key, values in columns.items())
        or literal(repr(result)[1:-1])
        for k, result in enumerate(results)
    ]


def grid_shape(panels: int) -> tuple[int, int]:
    columns = 2 if panels == 4 else min(panels, 3)
    return math.ceil(panels / columns), columns


def panel_grid(panels: int) -> tuple[Figure, list[Axes]]:
    """One panel fits a column, and several a page."""
    rows, columns = grid_shape(panels)
    size = (COLUMN, 2.9) if panels == 1 else (PAGE, 0.6 + rows * (2.4 if columns == 2 else 1.75))
    figure = Figure(size, layout="constrained")
    return figure, [figure.add_subplot(rows, columns, k + 1) for k in range(panels)]


def share_legend(figure: Figure) -> bool:
    """Put one legend beside several panels in place of theirs, and tell whether there is one."""
    if len(figure.axes) == 1:
        return figure.axes[0].get_legend() is not None
    entries: dict[str, Artist] = {}
    for axes in figure.axes:
        if legend := axes.get_legend():
            legend.remove()
        handles, labels = axes.get_legend_handles_labels()
        entries |= {k: v for k, v in zip(labels, handles, strict=True) if k not in entries}
    if len(entries) > 1:
        figure.legend(
            entries.values(),
            entries,
            loc="outside right center",
            frameon=False,
            fontsize=POINTS - 1,
        )
    return len(entries) > 1


def name_the_model(figure: Figure, runs: Sequence[Result | Summary]) -> None:
    figure.suptitle(in_one_line(runs) if len(figure.axes) > 1 else Labels(runs).title())


def _most_telling(summaries: Sequence[Summary]) -> list[str]:
    """If there are too many estimates, those of the order stay, and those that are 0 go first."""
    declared, order = summaries[0].declaration, summaries[0].declaration.order_parameter
    of_order = (order.name, order.binder, order.susceptibility, order.length) if order else ()
    names = list(dict.fromkeys(name for summary in summaries for name in summary.estimates))
    ranked = sorted(names, key=lambda name: (name not in of_order, declared.observable(name).odd))
    return [name for name in names if name in ranked[: MOST_PANELS - 2]]


def scan_figure(
    summaries: Sequence[Summary], names: Sequence[str] = (), along: str | None = None
) -> Figure:
    """Show the estimates against the scanned key, and then the cost of the main one."""
    headline = summaries[0].headline
    panels = [(name, "mean") for name in names or _most_telling(summaries)]
    headline = names[0] if names else headline
    if any(math.isfinite(s.estimates[headline].tau) for s in summaries if headline in s.estimates):
        panels += [(headline, "tau"), (headline, "speed")][: 2 - summaries[0].is_external]
    figure, grid = panel_grid(len(panels))
    for (name, quantity), axes in zip(panels, grid, strict=True):
        plots.scan_of_summaries(summaries, name, quantity, axes, along)
    if not share_legend(figure) and not grid[0].get_ylabel():
        for axes in grid:
            axes.tick_params(labelleft=axes.get_subplotspec().is_first_col())  # type: ignore[union-attr]
    name_the_model(figure, summaries)
    marks.footnote(figure, [w for s in summaries for w in _warnings(s.estimates, dict(panels))])
    return figure
