"""The contaminated mixture by approximate ScaLE, on 2²² records (100 MB in results/data)."""

import numpy as np
from scipy.special import expit

import latticemc as lmc
from runs.common import save
from runs.scale import synthetic
from runs.scale.report import DATA, effort, marginals, normal_approximation, print_table, run_on

ORIGINAL = [np.positive, np.positive, np.exp, np.exp, expit]  # back to the paper's parameters

result = run_on(synthetic.write(DATA / "mixture.npy", synthetic.mixture, 2**22), __file__)
particles, weights = (np.asarray(result.frames[name]) for name in ("particles", "weights"))
means, sds = [], []
for k, original in enumerate(ORIGINAL):
    values = original(particles[..., k])
    means.append(lmc.estimate((weights * values).sum(axis=2)))
    sds.append(f"{np.sqrt((weights * (values - means[-1].mean) ** 2).sum(axis=2).mean()):.3g}")
mode, _ = normal_approximation(result.model)
rows = {
    "mean, by approximate scale": means,
    "standard deviation": sds,
    "maximum likelihood": [original(x) for original, x in zip(ORIGINAL, mode, strict=True)],
    "truth": synthetic.MIXTURE.values(),
}
print_table("", list(synthetic.MIXTURE), rows)
print(f"Here: {effort(result)}.\nThe paper, on 2²⁷ records: 930 in a week, from 5e+08 records.")
save(marginals(result)[0], __file__)
