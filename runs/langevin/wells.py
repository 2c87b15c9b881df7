"""Figures 1 to 3 and tables 1 and 2 of Rey-Bellet and Spiliopoulos: batch means in double wells."""

from pathlib import Path

import numpy as np

import latticemc as lmc
from molecular import theory
from runs.common import COLOURS, panels, run_job, save, table, variance

BATCHES = 20
PAPER = {  # the last column of each table, by δ
    "wells": {0: 0.011, 10: 0.002, 100: 1.3e-4},
    "wells_bent": {0: 0.002, 10: 6e-5},
}

for (job, paper), axes in zip(PAPER.items(), panels(2), strict=True):
    results = run_job(Path(__file__).with_stem(job))[::-1]
    model, rows = results[0].model, []
    mean = theory.mean(model, "f")
    for result, colour in zip(results, COLOURS, strict=False):
        delta, series = abs(result.sampler.alpha), result.series["f"][:]
        time = result.steps_done * result.sampler.dt

        shares = np.linspace(0.05, 1, 96)
        path = [lmc.batch_means(series[0, : int(s * series.shape[1])], BATCHES) for s in shares]
        axes.plot(shares * time, [so_far.mean for so_far in path], color=colour, linewidth=1)
        low, high = np.transpose([so_far.interval for so_far in path])
        axes.fill_between(shares * time, low, high, color=colour, alpha=0.3, label=f"δ = {delta:g}")

        ends = [lmc.batch_means(chain, BATCHES) for chain in series]
        covered = sum(end.interval[0] < mean < end.interval[1] for end in ends)
        scatter = lmc.estimate([BATCHES * end.error**2 for end in ends])
        exact = theory.asymptotic_variance(model, "f", alpha=result.sampler.alpha, tolerance=1e-3)
        found = [result.estimates["f"], variance(result, "f"), exact, f"{covered} of {len(ends)}"]
        rows.append([delta, *found, scatter, paper.get(delta, "")])
    print(f"V = {model.energy}, up to t = {time:g}")
    headings = ["δ", f"f ({mean:.6g})", "asymptotic variance", "theory", "bands that cover"]
    table([*headings, "variance of a batch", "paper"], rows)
    axes.axhline(mean, color="k", linewidth=0.8, linestyle="--", label="exact")
    axes.set(xlabel="t", ylabel="one chain's average of f, with 95% band", title=model.energy)
    axes.legend(frameon=False)
save(axes, __file__)
