"""The figures that `latticemc plot` knows by name."""

from collections.abc import Sequence

from matplotlib.figure import Figure

from latticemc.core.checks import canonical
from latticemc.core.parameters import suggestion
from latticemc.errors import InputError
from latticemc.report import figures, marks, study_plots
from latticemc.report.labels import Labels
from latticemc.report.layout import PAGE
from latticemc.report.plots import own_figures
from latticemc.results.loading import differences
from latticemc.results.result import Result
from latticemc.results.summary import check_names, summarise
from latticemc.studies.collapse import Collapse
from latticemc.studies.reweighting import reweight_each_model, temperature_key
from latticemc.studies.scaling import Scaling, finite_size_scaling

COMMON = ("series", "scan", "reweighted", "collapse")


def draw(
    results: Sequence[Result], kind: str | None, names: Sequence[str], along: str | None
) -> Figure:
    """`names` are the estimates or series, and `along` is the key on the horizontal axis."""
    results = [part for result in results for part in result.parts if part.steps_done]
    if not results:
        raise InputError("There is nothing to plot: no point has samples yet.")
    kind = canonical(kind or ("series" if len(results) == 1 else "scan"))
    if kind == "series":
        if len(results) > 1:
            raise InputError(f"The figure of the series shows one point, not {len(results):,}.")
        return figures.series_figure(results[0], names)
    check_names(results, names)
    if kind == "scan":
        summaries = [summary for result in results for summary in summarise(result, names or None)]
        return figures.scan_figure(summaries, names, along)
    if kind == "reweighted":
        return reweighted_figure(results, names)
    if kind == "collapse":
        scaling = finite_size_scaling(results, along)
        names = names or scaling.usual().collapses or [scaling.to_cross()]
        return collapse_figure(scaling, [scaling.collapse(name) for name in names])
    if kind not in own_figures(results[0]):
        known = [*COMMON, *own_figures(results[0])]
        raise InputError(f'These results have no figure "{kind}". {suggestion(kind, known)}')
    return figures.own_figure(results, kind)


def reweighted_figure(results: Sequence[Result], names: Sequence[str]) -> Figure:
    models = reweight_each_model(results)
    keys = differences([model.results[0] for model in models], temperature_key)
    names = names or [name for name in models[0].names if all(name in m.names for m in models)]
    (figure, grid), labels = figures.panel_grid(len(names)), Labels(results)
    for name, axes in zip(names, grid, strict=True):
        for k, model in enumerate(models):
            label = ", ".join(labels.setting(key, values[k]) for key, values in keys.items())
            study_plots.reweighted(model, name, axes, label)
    figures.share_legend(figure)
    figures.name_the_model(figure, results)
    marks.footnote(figure, [(n, model.curve(n).warnings()) for n in names for model in models])
    return figure


def collapse_figure(scaling: Scaling, collapses: Sequence[Collapse]) -> Figure:
    """Show each estimate as measured, and beside it scaled."""
    figure = Figure((PAGE, 0.3 + 2.6 * len(collapses)), layout="constrained")
    rows = figure.subplots(len(collapses), 2, squeeze=False)
    for collapse, (left, right) in zip(collapses, rows, strict=True):
        study_plots.scaling(scaling, collapse.name, left)
        study_plots.collapse(collapse, right)
    figures.share_legend(figure)
    figures.name_the_model(figure, collapses[0].results)
    marks.footnote(figure, [(collapse.name, collapse.warnings) for collapse in collapses])
    return figure
