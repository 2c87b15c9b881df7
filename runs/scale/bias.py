"""The bias of a finite population, times the particles, in units of the standard deviation."""

from pathlib import Path

import latticemc as lmc
import molecular as mol
from runs.common import curve, panels, run_job, save
from runs.scale.report import print_table

SKEWED_MEAN, SKEWED_SD = -1.96364, 1.05564  # of the intercept; skewed.py finds them by quadrature


def bias(result: lmc.Result, name: str, exact: float, sd: float) -> lmc.Estimate:
    found = result.estimates[name]
    return lmc.Estimate(found.mean - exact, found.error).scaled(result.sampler.particles / sd)


rows: dict[str, dict[int, lmc.Estimate]] = {}
for result in run_job(__file__):
    row = rows.setdefault(f"Gaussian's sd, qsmc, {result.sampler.method}", {})
    row[result.sampler.particles] = bias(result, "x1_sd", 1, 1)

counts = sorted(row)
model = mol.LogisticRegression(data=Path(__file__).with_name("skewed.csv"), response="y")
for count in counts:
    sampler = mol.Scale(particles=count, keep_every=0)
    result = lmc.run(model, sampler, steps=5_000, warmup=200, chains=8, every=5, seed=1)
    for name, exact in {"intercept": SKEWED_MEAN, "intercept_sd": SKEWED_SD}.items():
        row = rows.setdefault(f"skewed {name}, scale, importance", {})
        row[count] = bias(result, name, exact, SKEWED_SD)

cells = {label: [row[count] for count in counts] for label, row in rows.items()}
print_table("particles × bias / sd", [f"{count} particles" for count in counts], cells)
axes = panels()
for k, (label, row) in enumerate(rows.items()):
    curve(axes, dict(sorted(row.items())), k, label)
axes.set(xlabel="particles", ylabel="particles × bias / standard deviation", xticks=counts)
axes.figure.legend(frameon=False, fontsize="small", loc="outside upper center", ncols=2)
save(axes, __file__)
