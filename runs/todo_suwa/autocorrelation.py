"""Figure 3 of Todo and Suwa, and the gains that they quote."""

import math

import latticemc as lmc
from runs.common import panels, run_job, save

PAPER = {
    4: {"metropolis": 6.4, "heat-bath": 2.7, "iterated-metropolized-gibbs": 1.4},
    8: {"metropolis": 14, "heat-bath": 2.6, "iterated-metropolized-gibbs": 1.8},
}
CHANGES = {
    4: [],
    8: ["model.q=8", "run.every=10", 'scan.model.temperature=[0.73, "critical", 0.76, 0.775]'],
}

for q, axes in zip(PAPER, panels(2), strict=True):
    changes = [f"--set={change}" for change in CHANGES[q]]
    results = run_job(__file__, *changes, name=f"autocorrelation-{q}")
    every = results[0].job["run"]["every"]
    lmc.plots.scan(results, "m2", axes, quantity="tau")
    axes.set(title=f"q = {q}", yscale="log", ylabel=f"tau of m2, in units of {every} sweeps")
    axes.legend(frameon=False, fontsize="x-small")

    critical = {r.sampler.kind: r.estimates["m2"] for r in results if "critical" in r.scan.values()}
    best = critical["suwa-todo"]
    print(f"q = {q}: tau in sweeps, and over Suwa–Todo's")
    for rule, found in critical.items():
        tau, best_tau = ((one.tau + 0.5) * every - 0.5 for one in (found, best))
        error = math.hypot(found.tau_error / found.tau, best.tau_error / best.tau) * tau / best_tau
        print(
            f"  {rule:28} {tau:6.1f} ± {found.tau_error * every:4.1f}   "
            f"{tau / best_tau:5.2f} ± {error * (found is not best):.2f}   "
            f"paper: {PAPER[q].get(rule, '-')}"
        )
save(axes, __file__)
