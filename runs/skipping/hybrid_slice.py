"""Figure 4 of Moriarty, Vogrinc and Zocca: the hybrid slice sampler, with and without skips."""

import numpy as np

from runs.common import COLOURS, panels, run_job, save, table

PAPER = {1: [0.36, 0], 25: [0.45, 0.2]}

rows, grid = [], panels(2)
results = sorted(run_job(__file__), key=lambda result: -result.sampler.halting)
for result, colour in zip(results, COLOURS, strict=False):
    halting, found = result.sampler.halting, result.estimates
    slabs = np.rint(result.series["sum"][:] / (2 * np.pi))
    visited = np.mean([len(np.unique(chain)) for chain in slabs])
    acceptance, share = PAPER.get(halting, ["", ""])
    rows.append([halting, found["acceptance"], acceptance, found["skip_share"], share, visited])
    for name, axes in zip(("x1", "sum"), grid, strict=True):
        values = result.series[name][0]
        steps = np.arange(1, len(values) + 1) * result.job["run"]["every"]
        axes.plot(steps, values, color=colour, linewidth=0.6, label=f"halting = {halting}")
        axes.set(xlabel="step", ylabel=f"{name} of one chain")
table(["halting", "acceptance", "paper", "moves that skip", "paper", "slabs a chain sees"], rows)
axes.margins(y=0.15)
axes.legend(frameon=False, ncols=2, loc="upper center")
save(axes, __file__)
