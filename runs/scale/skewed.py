"""The skewed posterior by every sampler, beside quadrature."""

import numpy as np

import latticemc as lmc
import molecular as mol
from runs.common import run_job, save
from runs.scale.report import estimates, marginals, normal_approximation, print_table

results = run_job(__file__)
model = results[0].model
walk = lmc.run(model, mol.RandomWalk(sd=1.7), steps=20_000, chains=64, seed=1)

grid = np.linspace(-40, 40, 1601)
a, b = np.meshgrid(grid, grid, indexing="ij", sparse=True)
table = np.loadtxt(__file__.replace(".py", ".csv"), delimiter=",", skiprows=1)
density = np.exp(sum(y * (a + b * x) - np.logaddexp(0, a + b * x) for x, y in table))
exact = [density.sum(axis=other) / density.sum() for other in (1, 0)]
means = [weights @ grid for weights in exact]
sds = [np.sqrt(weights @ (grid - weights @ grid) ** 2) for weights in exact]

rows = {f"{r.sampler.kind}, {r.sampler.method}": r for r in results} | {"random-walk": walk}
print_table(
    "",
    ["intercept", "x", "intercept_sd", "x_sd"],
    {label: estimates(result) + estimates(result, "_sd") for label, result in rows.items()}
    | {
        "quadrature": means + sds,
        "normal approximation": np.ravel(normal_approximation(model)),
        "the paper's mode": [-1.5598, -1.3971, "", ""],
    },
)

panels = marginals(*results)
for panel, weights in zip(panels, exact, strict=True):
    panel.set(xlim=panel.get_xlim())
    panel.plot(grid, weights / (grid[1] - grid[0]), "k", linewidth=1, label="exact")
panels[0].legend(frameon=False, fontsize="small")
save(panels[0], __file__)
