"""The cost of ScaLE against the number of records, which are made on demand (section 7.4).

    python -m runs.scale.scaling [POWER]

It goes up to 2^POWER records, by default 2²⁴. The paper's POWER is 34.
"""

import argparse
import time

import latticemc as lmc
import molecular as mol
from runs.common import panels, save
from runs.scale import synthetic
from runs.scale.report import effort, estimates, mean_ess, normal_approximation, print_table

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("power", nargs="?", type=int, default=24, choices=range(12, 41))
parser.add_argument("-o", "--output", metavar="DIR", help="for the figure")
powers = range(parser.parse_args().power, 11, -2)[::-1]

rows, sampler = {}, mol.Scale(particles=512)
for power in powers:
    start = time.process_time()
    model = mol.LogisticRegression(data=mol.Generated(synthetic.large, 2**power), response="y")
    sampler.check(model)
    set_up = time.process_time() - start
    result = lmc.run(model, sampler, steps=1500, chains=2, seed=1)
    ess, records = mean_ess(result), result.state["records"].sum()
    rows[f"2^{power}"] = [set_up, result.cpu_seconds / ess, records / ess]

costs = ["set-up (CPU seconds)", "CPU seconds per effective sample", "records per effective sample"]
print_table("records", costs, {n: [f"{x:.3g}" for x in row] for n, row in rows.items()})
means = {"scale": estimates(result), "maximum likelihood": normal_approximation(model)[0]}
print_table(f"mean at 2^{power}", model.series(), means | {"truth": synthetic.LARGE.values()})
print(f"Here, at 2^{power}: {effort(result)}.")
print("The paper, at 2^34: 553 in 70 hours, from 5e+07 records, after 27 hours on 100 cores.")

for axes, label, *values in zip(panels(3), costs, *rows.values(), strict=True):
    axes.errorbar([2**power for power in powers], values, **lmc.plots.style(0))
    axes.set(xscale="log", xlabel="records", ylabel=label)
    axes.set(yscale="log") if label == costs[0] else axes.set(ylim=(0, None))
save(axes, __file__)
