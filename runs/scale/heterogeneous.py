"""ScaLE on 10⁷ records. They take 320 MB in results/data."""

from runs.common import save
from runs.scale import synthetic
from runs.scale.report import (
    DATA,
    effort,
    estimates,
    marginals,
    normal_approximation,
    print_table,
    run_on,
)

table = synthetic.write(DATA / "heterogeneous.npy", synthetic.heterogeneous, 10**7)
result = run_on(table, __file__)
names, (mode, sd) = result.model.series(), normal_approximation(result.model)
means = {"scale": estimates(result), "maximum likelihood": mode}
print_table("mean", names, means | {"truth": synthetic.HETEROGENEOUS.values()})
sds = {"scale": estimates(result, "_sd"), "maximum likelihood": sd}
paper = {"the paper's ScaLE, as printed": [7.6703e-4, 1.3296, 1.6386e-4, 1.6217e-4]}
print_table("standard deviation", names, sds | paper)
print(f"Here: {effort(result)}.\nThe paper: 352 in 20 hours, from 8.5e+07 records.")
save(marginals(result)[0], __file__)
