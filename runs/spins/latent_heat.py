"""The gap between the two peaks of the 10-state Potts model's energy: 0.696 in the limit."""

import numpy as np
from scipy.ndimage import gaussian_filter1d

import latticemc as lmc
from runs.common import panels, run_job, save

VALLEY = -1.316  # halfway between the exact energies of the two phases

left, right = panels(2)
sizes, gaps = [], []
for k, result in enumerate(run_job(__file__)):
    sites, size = result.model.sites, result.model.size
    energies = np.arange(2 * sites + 1) / sites - 2
    levels = np.rint((result.series["energy"] + 2) * sites).astype(int)
    counts = np.array([np.bincount(chain, minlength=len(energies)) for chain in levels], float)
    counts = gaussian_filter1d(counts, 0.02 * sites, axis=1)
    # A jackknife over the chains.
    rest = counts.sum(axis=0) - counts
    ordered, disordered = (
        (rest * side) ** 8
        @ energies
        / ((rest * side) ** 8).sum(axis=1)  # the centre of a peak's top
        for side in (energies < VALLEY, energies > VALLEY)
    )
    gap = lmc.Estimate(
        (disordered - ordered).mean(), (disordered - ordered).std() * np.sqrt(len(rest) - 1)
    )
    print(f"L = {size}: the peaks lie {gap} apart")
    sizes.append(size)
    gaps.append((gap.mean, gap.error))
    density = counts.sum(axis=0) / counts.sum() * sites
    left.errorbar(energies, density, label=f"L = {size}", markevery=0.2, **lmc.plots.style(k))

inverse, (means, errors) = 1 / np.array(sizes), np.array(gaps).T
line, covariance = np.polyfit(inverse, means, 1, w=1 / errors, cov="unscaled")
print(f"A line in 1/L gives {lmc.Estimate(line[1], np.sqrt(covariance[1, 1]))}; exact: 0.696")
left.set(
    xlabel="energy", ylabel="probability density", xlim=(-2, -0.6), yscale="log", ylim=(0.01, 10)
)
left.legend(frameon=False)
right.errorbar(inverse, means, errors, **lmc.plots.style(0) | {"linestyle": "none"})
right.axline((0, line[1]), slope=line[0], color="0.6", linewidth=1)
right.plot(0, 0.696, "k*", clip_on=False, label="exact")
right.set(xlabel="1/L", ylabel="gap between the peaks", xlim=(0, None))
right.legend(frameon=False)
save(left, __file__)
