"""The mean and the asymptotic variance of f against α, sampled and from the Poisson equation."""

from itertools import groupby

import numpy as np

import latticemc as lmc
from molecular import theory
from runs.common import curve, panels, ratio, table, variance


def show_against_alpha(results: list[lmc.Result], paper: dict[str, str]):
    """Print and draw each sampler's results. `paper` holds its gains, by the sampler's kind."""
    model = results[0].model
    alphas = sorted({result.sampler.alpha for result in results})
    exact = {alpha: theory.asymptotic_variance(model, "f", alpha=alpha) for alpha in alphas}
    mean, energy = theory.mean(model, "f"), theory.mean(model, "energy")

    left, right = panels(2)
    rows, gains = [], []
    for k, (kind, group) in enumerate(groupby(results, lambda result: result.sampler.kind)):
        runs = {result.sampler.alpha: result for result in group}
        variances = {alpha: variance(result, "f") for alpha, result in runs.items()}
        means = {alpha: result.estimates["f"] for alpha, result in runs.items()}
        rows += [
            [kind, alpha, variances[alpha], exact[alpha], means[alpha], run.estimates["energy"]]
            for alpha, run in runs.items()
        ]
        gains.append([kind, ratio(variances[min(runs)], variances[max(runs)]), paper.get(kind, "")])
        label = f"{kind}, dt = {runs[min(runs)].sampler.dt:g}"
        curve(left, variances, k, label, linestyle="none")
        curve(right, means, k, label)
    table(["sampler", "α", "variance", "theory", f"f ({mean:.4g})", f"V ({energy:.4g})"], rows)
    gains.append(["theory", exact[alphas[0]] / exact[alphas[-1]], ""])
    table(["sampler", f"variance at α = {alphas[0]:g} over {alphas[-1]:g}", "paper"], gains)

    fine = alphas[0] + np.ptp(alphas) * np.linspace(0, 1, 15) ** 1.5
    line = [theory.asymptotic_variance(model, "f", alpha=a, tolerance=1e-2) for a in fine]
    left.plot(fine, line, color="0.5", linewidth=1, label="Poisson equation")
    left.set(xlabel="α", ylabel="asymptotic variance of f", yscale="log")
    left.legend(frameon=False)
    right.axhline(mean, color="0.5", linewidth=1)
    right.set(xlabel="α", ylabel="mean of f")
    return left
