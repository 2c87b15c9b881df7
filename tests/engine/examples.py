"""Small models for every registered sampler. The shared tests fail for a sampler without one."""

import latticemc as lmc

_FOR_LOCAL_RULES = [
    lmc.Ising(size=48, temperature=2.3),
    lmc.Potts(size=21, q=3, temperature=1, start="random"),
    lmc.Ising(bonds=[[i, (i + 1) % 9, 0.1 * i - 0.45] for i in range(9)], temperature=1),
]

EXAMPLES = {
    sampler.kind: [(model, sampler) for model in _FOR_LOCAL_RULES]
    for sampler in (
        lmc.Metropolis(),
        lmc.HeatBath(),
        lmc.MetropolizedGibbs(),
        lmc.IteratedMetropolizedGibbs(),
        lmc.OptimalAverage(),
        lmc.SuwaTodo(),
    )
}
