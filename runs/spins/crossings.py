"""Where the Binder cumulants of successive sizes cross."""

import latticemc as lmc
from runs.common import panels, ratio


def show_crossings(results: list[lmc.Result], expected: float):
    """`expected` is the critical β."""
    scaling = lmc.finite_size_scaling(results)
    for (small, large), temperature, _ in scaling.crossings("binder"):
        beta = ratio(lmc.Estimate(1, 0), temperature)
        print(f"Sizes {small} and {large} cross at β = {beta}; expected in the limit: {expected}")
    axes = lmc.plots.scaling(scaling, "binder", panels())
    axes.axvline(1 / expected, color="0.6", linestyle="--")
    return axes
