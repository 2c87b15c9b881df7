"""The distribution of each parameter, from weighted particles or from a chain's samples."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from latticemc.analysis.moments import NeedsSingleSamples
from latticemc.arrays import Floats, ceil_div
from latticemc.errors import InputError

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from latticemc.results.result import Result

BINS = 50
MOST_PANELS = 12
MOST_VALUES = 1 << 20


def marginals(result: Result, axes: Axes | Sequence[Axes] | None = None) -> Any:
    """Plot the density of each of the model's first twelve series.

    Args:
        result: of a posterior or a potential.
        axes: one set, which is split into panels; by default a new figure's. To lay a second result
            over the first, pass all the panels: `marginals(first).figure.axes`.

    Returns:
        The axes.

    Example:
        >>> result = lmc.run(mol.Potential(energy="x**2 + y**4"), mol.Slice(sd=1), steps=1000)
        >>> mol.plots.marginals(result).figure.savefig("marginals.png")
    """
    from matplotlib import pyplot as plt

    from latticemc.report.labels import literal
    from latticemc.report.layout import PAGE
    from latticemc.report.plots import COLOURS

    if result.model is None or not result.steps_done:
        raise InputError("Marginals need a result that has samples, and whose model is installed.")
    names = result.model.series()[:MOST_PANELS]
    if axes is None:
        axes = plt.figure(
            figsize=(PAGE, 2.4 * _grid(len(names))[0]), layout="constrained"
        ).subplots()
    panels = list(np.ravel(axes)) if np.ndim(axes) else _split(axes, len(names))  # type: ignore[arg-type]
    for k, (name, panel) in enumerate(zip(names, panels, strict=False)):
        values, weights = _weighted(result, name, k)
        ends = np.quantile(values, [1e-4, 1 - 1e-4], weights=weights, method="inverted_cdf")
        density, edges = np.histogram(values, BINS, tuple(ends), weights=weights, density=True)
        colour = COLOURS[len(panel.patches) % len(COLOURS)]
        panel.stairs(density, edges, color=colour, linewidth=1.3, label=_label(result))
        panel.locator_params(nbins=4)
        panel.set(xlabel=literal(name))
    panels[0].set(ylabel="probability density")
    panels[0].legend(frameon=False, fontsize="small")
    return axes


def _label(result: Result) -> str:
    sampler = result.job["sampler"]
    is_approximate = (sampler["kind"], result.job["model"]["kind"]) == ("scale", "regression")
    method = ", rejection" * (sampler.get("method") == "rejection")
    return sampler["kind"] + method + " (approximate)" * is_approximate


def _grid(count: int) -> tuple[int, int]:
    columns = count if count <= 3 else math.ceil(math.sqrt(count))
    return ceil_div(count, columns), columns


def _split(axes: Any, count: int) -> list[Axes]:
    cells = axes.get_subplotspec().subgridspec(*_grid(count))
    axes.set_subplotspec(cells[0])
    return [axes, *(axes.figure.add_subplot(cells[k]) for k in range(1, count))]


def _weighted(result: Result, name: str, index: int) -> tuple[Floats, Floats]:
    """Return values and their weights, thinned if there are very many."""
    if "particles" not in result.state:
        if result.job["run"].get("bin_size"):
            raise NeedsSingleSamples("A marginal")
        series = result.series[name]
        values = np.ravel(series[:, :: ceil_div(series.size, MOST_VALUES)])
        return values, np.ones_like(values)
    if "weights" not in result.frames or not result.frames["weights"].size:
        return result.state["particles"][..., index].ravel(), result.state["weights"].ravel()
    stride = ceil_div(result.frames["weights"].size, MOST_VALUES)
    particles, weights = (result.frames[key][:, ::stride] for key in ("particles", "weights"))
    return particles[..., index].ravel(), weights.ravel()
