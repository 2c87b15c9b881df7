"""Figures 7 and 8 of Duncan, Lelièvre and Pavliotis: mean squared error at equal gradient cost.

The series would fill gigabytes, so they stay in memory, and `--set` is the only option.
"""

import argparse
import math
from collections import defaultdict
from pathlib import Path
from typing import NamedTuple

from matplotlib.figure import Figure

import latticemc as lmc
from latticemc.batch.job_file import read_job
from runs.common import curve, ratio, save, table, variance

STEPS = 10**6
GRADIENTS = {"euler-maruyama": 1, "splitting": 6}  # in a step; MALA takes one
BLOWN_UP = lmc.Estimate(math.inf, math.nan)  # which leaves a gap in a curve


class Example(NamedTuple):
    name: str
    job: str
    mean: float | None
    """None where symmetry rules out a bias."""
    paper: dict[str, str]


EXAMPLES = [
    Example("warped", "step_size.toml", 69.25, {"euler-maruyama": "8.8", "splitting": "13"}),
    Example(
        "Gaussian",
        "step_size_gaussian.toml",
        None,
        {"euler-maruyama": "marginal", "splitting": "20"},
    ),
]


def squared_errors(example: Example, changes: list[str]) -> dict[float, dict[float, lmc.Estimate]]:
    """Return the mean squared error of an average over STEPS, by α and dt."""
    found = defaultdict(dict)
    for point in read_job(Path(__file__).with_name(example.job), changes).values():
        try:
            result = lmc.run(point.model, point.sampler, **point.run.table())
        except lmc.SimulationError:
            found[point.sampler.alpha][point.sampler.dt] = BLOWN_UP
            continue
        dt, average = point.sampler.dt, result.estimates["f"]
        error = variance(result, "f").scaled(1 / (STEPS * dt))
        if example.mean is not None and point.sampler.kind != "mala":  # which has no bias
            # The square of a measured bias is too high by its variance.
            bias = max((average.mean - example.mean) ** 2 - average.error**2, 0)
            doubt = average.error * math.sqrt(4 * bias + 2 * average.error**2)
            error = lmc.Estimate(error.mean + bias, math.hypot(error.error, doubt))
        found[point.sampler.alpha][dt] = error
    return found


def least(errors: dict) -> tuple:
    return min(errors.items(), key=lambda item: item[1].mean)


parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE")
changes = parser.parse_args().set

rows = []
grid = Figure((10, 7.5), layout="constrained").subplots(2, 2, sharex="row", sharey="row")
for example, row in zip(EXAMPLES, grid, strict=True):
    try:
        reversible = squared_errors(example, [*changes, "sampler.kind=mala", "sampler.alpha=0"])[0]
    except lmc.InputError as error:
        parser.error(str(error))
    for (kind, cost), axes in zip(GRADIENTS.items(), row, strict=True):
        mala = {dt: error.scaled(1 / cost) for dt, error in reversible.items()}
        found = squared_errors(example, [*changes, f"sampler.kind={kind}"])
        curve(axes, mala, 6, "mala", linestyle="--")
        for k, (alpha, errors) in enumerate(found.items()):
            (dt, best), (mala_dt, mala_best) = least(errors), least(mala)
            if best is BLOWN_UP:
                continue
            curve(axes, errors, k, f"α = {alpha:g}")
            verdict = [mala_dt, ratio(mala_best, best), example.paper[kind]]
            rows.append([example.name, kind, alpha, dt, f"{best.mean:.2g}", *verdict])
        axes.set(xscale="log", yscale="log", xlabel="dt", ylabel="mean squared error")
        axes.set_title(f"{example.name}, {kind}: {cost} million gradients")
        axes.legend(frameon=False, fontsize="small")
headings = ["target", "sampler", "α", "best dt", "its error", "MALA's dt", "gain", "paper's best"]
table(headings, rows)
save(axes, __file__)
