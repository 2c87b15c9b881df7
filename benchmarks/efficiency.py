"""Effective samples per CPU second on the critical Ising model, against the best of mcising.

Every series goes through `lmc.estimate`. A sampler is as good as the worse of `energy` and `m2`.
"""

import math
import time
from collections.abc import Callable

import numpy as np
from mcising._core import IsingSimulation

import latticemc as lmc
from benchmarks.clusters import in_equilibrium
from benchmarks.timing import report

SECONDS = {64: 5, 512: 25}  # for each sampler
FEWEST_SAMPLES = 50  # effective ones; with fewer, tau is not known

Series = Callable[[int], list[np.ndarray]]
"""Makes that many samples of the energy and of m2."""


def ours(model: lmc.Ising, seconds: float) -> tuple[float, str]:
    """The whole call counts, with its pilots and its warm-up."""
    goal, spent = 2.0, 0.0
    while spent < seconds / 2:
        goal *= max(spent / seconds, 0.05) ** 0.5 if spent else 1
        start = time.process_time()
        result = lmc.run(model, precision={"m2": f"{goal}%"}, workers=1)
        spent = time.process_time() - start
    return min(result.estimates[name].ess for name in ("energy", "m2")) / spent, result.sampler.kind


def theirs(model: lmc.Ising, kind: str) -> Series:
    side = math.isqrt(model.sites)
    peer = IsingSimulation(side, 1.0, 0, 0, 0, 1, kind.replace("-", "_"))
    peer.set_spins(np.asarray(model.start, np.int8).reshape(side, side))
    interval = 1
    if kind == "wolff":  # its step is one cluster, so measure as often as we do
        interval = round(200 * model.sites / peer.sweep(200, temperature=model.temperature)[1])

    def series(samples: int) -> list[np.ndarray]:
        found = peer.production_sweeps(
            samples, interval, temperature=model.temperature, store_configs=False
        )
        return [found["energies"], found["magnetizations"] ** 2]

    return series


def timed(series: Series, samples: int) -> tuple[list[np.ndarray], float]:
    start = time.process_time()
    return series(samples), time.process_time() - start


def speed(series: Series, seconds: float) -> lmc.Estimate:
    samples = 50
    while (spent := timed(series, samples)[1]) < seconds / 40:
        samples *= 3
    found, spent = timed(series, int(samples * seconds / spent))
    worst = min(map(lmc.estimate, found), key=lambda estimate: estimate.ess)
    rate = worst.ess / spent if worst.ess >= FEWEST_SAMPLES else 0
    return lmc.Estimate(rate, rate * worst.tau_error / (worst.tau + 0.5))


def main() -> None:
    for side, seconds in SECONDS.items():
        model = in_equilibrium(lmc.Ising(size=side, temperature="critical"))
        own, kind = ours(model, seconds)
        kinds = ("metropolis", "swendsen-wang", "wolff")
        speeds = {other: speed(theirs(model, other), seconds) for other in kinds}
        best = max(speeds, key=lambda other: speeds[other].mean)
        note = f"{own:.3g} (auto: {kind}) against {speeds[best]} ({best})"
        case = f"effective samples a CPU second, Ising {side}²"
        report(case, own / speeds[best].mean, "times as many", 10, note=note)


if __name__ == "__main__":
    main()
