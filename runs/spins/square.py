"""The critical point and exponents of the square Ising model, by finite-size scaling."""

import math

import latticemc as lmc
from runs.common import panels, run_job, save

scaling = lmc.finite_size_scaling(run_job(__file__))
print(f"Exact: Tc = {2 / math.asinh(1):.6f}, nu = 1, and gamma/nu = 1.75")
for (small, large), position, _ in scaling.crossings("binder"):
    print(f"Sizes {small} and {large} cross at T = {position}")

first, *others = panels(3)
lmc.plots.scaling(scaling, "binder", first)
for name, axes in zip(("binder", "susceptibility"), others, strict=True):
    collapse = scaling.collapse(name)
    print(collapse)
    lmc.plots.collapse(collapse, axes)
save(first, __file__)
