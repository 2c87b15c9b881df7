"""The figures of a quantum model."""

from typing import Any

import numpy as np

from latticemc.errors import InputError
from latticemc.spins.quantum import imaginary_time

MOST_SITES, SLICES = 128, 1000


def world_lines(result: Any, axes: Any) -> Any:
    """Draw the first sites of the first chain through imaginary time."""
    from matplotlib import colormaps

    state, beta = result.state, 1 / result.model.kt()
    if "kinks" not in state:
        raise InputError("This run has saved no configuration yet.")
    spins = state["spins"][0].ravel()[:MOST_SITES]
    times, sites = state["kink_times"][0], state["kink_sites"][0]
    shown = (times < 1) & (sites < len(spins))
    kinks = np.zeros((SLICES, len(spins)), int)
    np.add.at(kinks, ((times[shown] * SLICES).astype(int), sites[shown]), 1)
    picture = axes.imshow(
        spins * (-1) ** kinks.cumsum(axis=0),
        cmap=colormaps["viridis"].resampled(2),
        vmin=-2,
        vmax=2,
        origin="lower",
        extent=(-0.5, len(spins) - 0.5, 0, beta),
        aspect="auto",
        interpolation="nearest",
    )
    axes.set(xlabel="site", ylabel=r"imaginary time $\tau$")
    axes.locator_params("x", integer=True, min_n_ticks=1)
    bar = axes.figure.colorbar(picture, ax=axes, label=r"$\sigma^z$", shrink=0.6)
    bar.set_ticks([-1, 1], labels=["−1", "+1"])
    return axes


def time_correlation(result: Any, axes: Any) -> Any:
    found = imaginary_time.time_correlation(result)
    axes.errorbar(found.points, found.mean, found.error, fmt="o", markersize=3, linewidth=1)
    axes.set(xlabel=r"imaginary time $\tau$", ylabel=r"$G(\tau)$", yscale="log")
    return axes
