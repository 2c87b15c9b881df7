"""Figure 2 of Todo and Suwa: the mean of m2 over chains, sweep by sweep."""

import numpy as np

from latticemc.plots import style
from runs.common import panels, run_job, save

axes = panels()
results = run_job(__file__)
settled = np.mean([r.series["m2"][:, -100:] for r in results if r.sampler.kind == "suwa-todo"])
print(f"m2 settles at {settled:.3f}. Sweeps to come within 0.05 of that:")
for k, result in enumerate(results):
    m2 = np.asarray(result.series["m2"])
    sweeps = result.job["run"]["every"] * np.arange(1, m2.shape[1] + 1)
    mean, error = m2.mean(axis=0), m2.std(axis=0) / np.sqrt(len(m2))
    axes.errorbar(
        sweeps, mean, error, label=result.sampler.kind, errorevery=20, markevery=0.1, **style(k)
    )
    print(f"  {result.sampler.kind:28} {sweeps[np.argmax(mean < settled + 0.05)]:5}")
axes.set(xscale="log", xlabel="sweep", ylabel="m2")
axes.legend(frameon=False)
save(axes, __file__)
