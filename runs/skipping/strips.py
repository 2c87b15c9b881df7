"""Figure 3 of Moriarty, Vogrinc and Zocca: moving between the cones outside twenty strips."""

import re

import numpy as np

import latticemc as lmc
from runs.common import COLOURS, panels, run_job, save, table

DRAWS = 4_000_000

results = run_job(__file__)
numbers = re.findall(r"([-+][\d.]+)\*x", results[0].model.support.replace(" ", ""))
normals = np.array(numbers, float).reshape(-1, 6)

rows, grid = [], panels(2)
sds = sorted({result.sampler.sd for result in results})
for result in results:
    x = np.stack([result.series[f"x{i + 1}"][:] for i in range(6)], axis=2)
    cones = (x @ normals.T > 0) @ 2 ** np.arange(len(normals))
    changes = (np.diff(cones) != 0).sum(axis=1)
    moves = result.series["acceptance"][:].sum(axis=1)
    share = lmc.jackknife(np.divide, changes, moves, vectorized=True)
    visited = np.mean([len(np.unique(chain)) for chain in cones])
    kind, sd, found = result.sampler.kind, result.sampler.sd, result.estimates
    rows.append([kind, sd, found["acceptance"], share, visited, found["x1"], found["energy"]])
    axes = grid[sds.index(sd) % 2]
    axes.plot(x[0, :, 0], label=kind, linewidth=0.7, color=COLOURS[kind != "skipping"])
    axes.set(xlabel="step", ylabel="x1 of one chain", title=f"sd = {sd:g}")
    axes.margins(y=0.15)
    axes.legend(frameon=False, ncols=2, loc="upper center")

# The set is rare, but not too rare for plain rejection.
draws = np.random.default_rng(1).normal(size=(DRAWS, 6))
for normal in normals:
    draws = draws[abs(draws @ normal) * 12**0.25 > 1]
rows.append(["rejection", "", "", "", "", 0, lmc.estimate((draws**2).sum(axis=1) / 2)])
rows.append(["paper", 1, "0.34 (random walk)", "0.015 (skipping)", "", "", ""])
headings = ["sampler", "sd", "acceptance", "moves that change cone", "cones a chain sees"]
table([*headings, "x1", "energy"], rows)
print(f"The cones hold {len(draws) / DRAWS:.2g} of the Gaussian; the paper's hold 0.0007.")
save(axes, __file__)
