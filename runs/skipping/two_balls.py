"""Table 1 of Moriarty, Vogrinc and Zocca: crossings between two balls, per 10⁵ steps."""

import math

import numpy as np

import latticemc as lmc
from runs.common import curve, panels, run_job, save, table

PAPER = {1: 0, 3: 0.23, 7: 41.3, 12: 405, 20: 1650, 30: 3100, 40: 4080}
WALK = ["--set=sampler.halting=1"]
SETTINGS = {"σ = 8": (8, []), "σ = 0.25": (0.25, []), "σ = 8, no skips": (8, WALK)}


def crossings(sigma: float, changes: list[str], name: str) -> dict[int, lmc.Estimate]:
    sds = [[math.sqrt(sigma / (9 + gamma**2)) * x for x in [gamma] + [1] * 9] for gamma in PAPER]
    found = {}
    for result in run_job(__file__, f"--set=scan.sampler.sd={sds}", *changes, name=name):
        crossed = np.diff(result.series["x1"][:] > 0)
        gamma = round(result.sampler.sd[0] / result.sampler.sd[1])
        found[gamma] = lmc.estimate(1e5 * crossed)
    return dict(sorted(found.items()))


columns = {
    label: crossings(sigma, changes, f"two_balls-{k + 1}")
    for k, (label, (sigma, changes)) in enumerate(SETTINGS.items())
}
rows = [[gamma, *(found[gamma] for found in columns.values()), PAPER[gamma]] for gamma in PAPER]
table(["γ", *columns, "paper, stating σ = 8"], rows)

axes = panels()
for k, (label, found) in enumerate(columns.items()):
    curve(axes, found, k, label)
axes.plot(list(PAPER), list(PAPER.values()), "k*", label="paper, stating σ = 8")
axes.set(xlabel="γ", ylabel="crossings per 10⁵ steps", yscale="symlog", ylim=(-0.3, 1e4))
axes.legend(frameon=False)
save(axes, __file__)
