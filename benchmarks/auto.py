"""`auto` with a precision, against the best sampler by hand with its vectors filled.

Its time is that of the whole call, with its pilots and its search for a warm-up. By hand, the
warm-up is a twentieth, and the time is that which would give exactly the same error.
"""

import sys
import time
import warnings

import numpy as np

import latticemc as lmc
import molecular as mol
from benchmarks.hamiltonian import FIELD
from benchmarks.timing import report

SECONDS = 10


def cycle(*updates) -> lmc.Cycle:
    return lmc.Cycle(updates=updates)


CRITICAL = {"temperature": "critical"}
ISING = ["metropolis", "heat-bath", "wolff", "swendsen-wang"]
POTTS = ["suwa-todo", "wolff", "swendsen-wang"]
VECTORS = [
    "wolff",
    cycle("wolff", ("overrelaxation", 2)),
    *(cycle(one, ("overrelaxation", n)) for one in ("metropolis", "heat-bath") for n in (2, 8)),
]
SMOOTH = ["hmc", "mala", "random-walk"]
SIGNS = np.random.default_rng(0).choice([-1, 1], 600)
GRAPH = np.column_stack([np.tile(np.arange(300), 2), np.r_[1:300, 0, 17:300, :17], SIGNS])
CASES = {
    "critical Ising 16²": (lmc.Ising(size=16, **CRITICAL), "m2", ISING),
    "critical Ising 256²": (lmc.Ising(size=256, **CRITICAL), "energy", ISING),
    "hot Ising 128²": (lmc.Ising(size=128, temperature=3), "energy", ISING),
    "critical cubic Ising 32³": (lmc.Ising(lattice="cubic", size=32, **CRITICAL), "binder", ISING),
    "critical Potts q=3 64²": (lmc.Potts(size=64, q=3, **CRITICAL), "m2", POTTS),
    "±J graph": (lmc.Ising(bonds=GRAPH, temperature=2), "energy", ISING[:2]),
    "long-range chain": (
        lmc.LongRangeIsing(size=1024, exponent=1.75, temperature=2.67),
        "m2",
        ISING,
    ),
    "Blume–Capel 32²": (lmc.BlumeCapel(size=32, crystal_field=1, temperature=1.4), "m2", POTTS[:1]),
    "critical XY 64²": (lmc.XY(size=64, **CRITICAL), "m2", VECTORS),
    "critical Heisenberg 12³": (
        lmc.Heisenberg(lattice="cubic", size=12, **CRITICAL),
        "m2",
        VECTORS,
    ),
    "dimer": (mol.Dimer(), "xi", SMOOTH),
    "double well": (mol.Potential(energy="(x**2 - 1)**2 + y**2 / 2"), "energy", SMOOTH),
    "φ⁴ on 8²": (
        mol.Potential(energy=FIELD, shape=[8, 8], observables={"m2": "mean(X)**2"}),
        "m2",
        SMOOTH,
    ),
}


def timed(*arguments, **keys) -> tuple[lmc.Result, float]:
    start = time.process_time()
    return lmc.run(*arguments, **keys, workers=1), time.process_time() - start


def by_hand(model, name: str, sampler, chains: int, seconds: float) -> float:
    """Return the squared error after one CPU second."""
    steps, spent = 40, 0.0
    while spent < seconds / 2:
        steps = round(steps * min(seconds / spent, 20)) if spent else steps
        result, spent = timed(model, sampler, steps=steps, warmup=steps // 20 + 20, chains=chains)
    found = result.estimates[name]
    return np.inf if found.warnings else found.error**2 * spent


def main(seconds: float = SECONDS) -> None:
    warnings.simplefilter("ignore", lmc.LatticeMCWarning)
    for case, (model, name, samplers) in CASES.items():
        width = 64 if getattr(model, "sites", 0) < 1000 else 1
        options = [(one, width) for one in samplers]
        costs = {k: by_hand(model, name, *one, seconds / 15) for k, one in enumerate(options)}
        finalists = sorted(costs, key=costs.__getitem__)[:2]
        best = min(by_hand(model, name, *options[k], seconds / 4) for k in finalists)
        result, spent = timed(model, precision={name: (best / seconds) ** 0.5})
        report(case, spent / seconds, "times as long", 1.5, at_most=True, note=result.choice)
    start = time.perf_counter()
    lmc.run(lmc.Ising(size=16, temperature=2.5), precision={"energy": 0.01})
    report("a question of milliseconds", time.perf_counter() - start, "s", 0.2, at_most=True)


if __name__ == "__main__":
    main(*map(float, sys.argv[1:]))
