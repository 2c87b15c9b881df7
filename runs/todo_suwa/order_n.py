"""Time per sweep against N: the O(N) long-range update, and the same update on a list of pairs."""

import time

import numpy as np

import latticemc as lmc
from runs.common import panels, save

EXPONENT, TEMPERATURE = 1.75, 3.0


def by_events(sites: int) -> lmc.Model:
    return lmc.LongRangeIsing(size=sites, exponent=EXPONENT, temperature=TEMPERATURE)


def by_pairs(sites: int) -> lmc.Model:
    i, j = np.triu_indices(sites, 1)
    couplings = np.minimum(j - i, sites - j + i) ** -EXPONENT
    return lmc.Ising(bonds=np.column_stack([i, j, couplings]), temperature=TEMPERATURE)


def seconds_per_sweep(model: lmc.Model, steps: int) -> float:
    """Take the difference of two runs, which leaves the set-up out."""
    times = []
    for count in (1, 1, 1 + steps):
        start = time.process_time()
        lmc.run(model, "swendsen-wang", steps=count, warmup=0, workers=1)
        times.append(time.process_time() - start)
    return (times[2] - times[1]) / steps


axes = panels()
methods = [("O(N), by events", by_events, 20, 1), ("O(N²), by pairs", by_pairs, 10, 2)]
for k, (label, build, largest, power) in enumerate(methods):
    sizes = 2 ** np.arange(4, largest + 1, 2)
    times = [
        seconds_per_sweep(build(int(n)), max(8, 10**7 * power**4 // int(n) ** power)) for n in sizes
    ]
    axes.errorbar(sizes, times, label=label, **lmc.plots.style(k))
    print(label, *(f"\n  N = {n:8}: {t * 1e6:10.1f} µs" for n, t in zip(sizes, times, strict=True)))
axes.set(xscale="log", yscale="log", xlabel="N", ylabel="CPU seconds per measured sweep")
axes.legend(frameon=False)
save(axes, __file__)
