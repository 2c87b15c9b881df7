"""Figure 2 of Duncan, Lelièvre and Pavliotis: sampled variances beside the closed forms."""

from pathlib import Path

import numpy as np

from molecular import theory
from runs.common import COLOURS, curve, panels, run_job, save, table, variance

M = np.array([[3, -1, 0, 0], [-1, 3, 0, 0], [0, 0, 7, -1], [0, 0, -1, 7]]) / 2
OBSERVABLES = {
    "across": {"linear": np.array([0, 1, 1]) / np.sqrt(2)},
    "oblique": {"linear": np.array([1, 0, 1]) / np.sqrt(2)},
    "along": {"linear": np.array([1, -1, 1]) / np.sqrt(3)},
    "quadratic": {"quadratic": M},
}
PAPER = {"across": "2 → 0", "oblique": "2 → 4/3", "along": "2 → 2", "quadratic": "30 → 25"}

rows = []
for job, axes in zip(("gaussian", "gaussian_quadratic"), panels(2), strict=True):
    results = run_job(Path(__file__).with_stem(job))
    alphas = np.linspace(0, results[-1].sampler.alpha)
    for k, name in enumerate(results[0].model.observables):
        keys = OBSERVABLES[name] | {"rotation": results[0].sampler.rotation}
        exact = [theory.gaussian_variance(alpha=alpha, **keys) for alpha in alphas]
        found = {result.sampler.alpha: variance(result, name) for result in results}
        axes.plot(alphas, exact, color=COLOURS[k], linewidth=1)
        curve(axes, found, k, name, linestyle="none")
        bounds = theory.gaussian_bounds(**keys)
        ends = f"{bounds.upper:.3g} → {round(bounds.limit, 9):.3g}"
        rows.append([name, found[min(found)], found[max(found)], exact[-1], ends, PAPER[name]])
    axes.set(xlabel="α", ylabel="asymptotic variance", title="points: sampled; lines: exact")
    axes.legend(frameon=False)
table(["observable", "least α", "greatest α", "exact there", "exact, α = 0 → ∞", "paper"], rows)
save(axes, __file__)
