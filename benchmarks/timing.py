"""Timing beside a peer on a noisy machine."""

import re
import statistics
import subprocess
import sys
import time
from collections.abc import Callable

import numpy as np

import latticemc as lmc
from latticemc.core.registry import SAMPLERS

ROUNDS = 5
UNITS = [(1, "ns"), (1e3, "µs"), (1e6, "ms")]

Work = Callable[[], float]
"""Does a batch, and returns how many units that was."""


def nanoseconds(work: Work) -> float:
    start = time.process_time()
    units = work()
    return (time.process_time() - start) / units * 1e9


def _in_turns(ours: Work, peer: Work) -> tuple[float, str]:
    """Take turns, so that both meet the same noise. Return the median of our time over theirs."""
    ours()
    rounds = [(nanoseconds(ours), nanoseconds(peer)) for _ in range(ROUNDS)]
    own, other = (statistics.median(column) for column in zip(*rounds, strict=True))
    ratio = statistics.median(mine / theirs for mine, theirs in rounds)
    return ratio, f"{_duration(own)} against {_duration(other)}"


def _duration(nanoseconds: float) -> str:
    scale, unit = max((s, u) for s, u in UNITS if s == 1 or s <= nanoseconds)
    return f"{nanoseconds / scale:.3g} {unit}"


def race(case: str, ours: Work, peer: Work, target: float | None) -> None:
    ratio, note = _in_turns(ours, peer)
    report(case, 1 / ratio, "times faster", target, note=note)


def against(case: str, ours: Work, floor: Work, limit: float | None = None) -> None:
    ratio, note = _in_turns(ours, floor)
    report(case, ratio, "times as long", limit, at_most=True, note=note)


def report(
    case: str,
    value: float,
    unit: str,
    target: float | None,
    *,
    at_most: bool = False,
    note: str = "",
) -> None:
    verdict = ""
    if target is not None:
        met = value <= target if at_most else value >= target
        verdict = f"{'≤' if at_most else '≥'} {target:<4g} {'met' if met else 'MISSED'}"
    print(row(case, f"{value:7.3g} {unit}", verdict, note), flush=True)


def row(case: str, measured: str, target: str, note: str) -> str:
    return f"  {case:62} {measured:21} {target:14} {note}".rstrip()


def sweeps(model: lmc.Model, sampler: lmc.Sampler | str, updates: float, chains: int = 1) -> Work:
    """Return a whole `lmc.run` on one core, measured every sweep, in units of one site's update."""
    sites = model.sites * chains  # type: ignore[attr-defined]
    steps = max(3, round(updates / sites))
    warmup = 20 if SAMPLERS.make(sampler).tuned_keys(model) else 0

    def work() -> float:
        lmc.run(model, sampler, steps=steps, warmup=warmup, chains=chains, workers=1)
        return steps * sites

    return work


def chain_steps(
    model: lmc.Model, sampler: lmc.Sampler, steps: int, chains: int, size: int = 1
) -> Work:
    """Return a whole `lmc.run` on one core, measured every 100 steps; a step is `size` units."""

    def work() -> float:
        lmc.run(model, sampler, steps=steps, warmup=0, chains=chains, every=100, workers=1)
        return steps * chains * size

    return work


def peak_bytes(code: str) -> int:
    """Return the peak memory of some code, run with `lmc` imported in a fresh process."""
    script = f"import latticemc as lmc\n{code}\nprint(open('/proc/self/status').read())"
    status = subprocess.check_output([sys.executable, "-c", script], text=True)
    return 1024 * int(re.findall(r"VmHWM:\s*(\d+)", status)[0])


def mcising(algorithm: str, side: int, lattice: str = "square") -> Work:
    """Return the peer on the critical Ising model: per site, or per flip for Wolff."""
    from mcising._core import IsingSimulation

    model = lmc.Ising(lattice=lattice, size=side, temperature="critical")
    warm = IsingSimulation(side, 1.0, 0, 0, 0, 1, "swendsen_wang", lattice)
    warm.set_spins(np.ones_like(warm.get_spins()))
    warm.sweep(30, temperature=model.temperature)
    peer = IsingSimulation(side, 1.0, 0, 0, 0, 2, algorithm, lattice)
    peer.set_spins(warm.get_spins())
    count = max(10, 10_000_000 // model.sites)

    def work() -> float:
        if algorithm == "wolff":
            return float(
                peer.sweep(
                    (2 if lattice == "square" else 30) * count, temperature=model.temperature
                )[1]
            )
        peer.production_sweeps(count, 1, temperature=model.temperature, store_configs=False)
        return count * model.sites

    return work
