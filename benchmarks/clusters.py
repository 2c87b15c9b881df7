"""The cluster updates against mcising's, and how the long-range one scales."""

import statistics

import latticemc as lmc
from benchmarks.timing import Work, mcising, nanoseconds, peak_bytes, race, report, sweeps


def in_equilibrium(model: lmc.Ising | lmc.Potts | lmc.LongRangeIsing) -> lmc.Model:
    spins = lmc.run(model, "swendsen-wang", steps=60, warmup=0).state["spins"]
    return model.replace(start=spins[0])


def wolff_flips(model: lmc.Model, steps: int, warmup: int) -> Work:
    """Count flipped spins: a warm-up step flips at least N, and m2_improved is size over N."""

    def work() -> float:
        result = lmc.run(model, "wolff", steps=steps, warmup=warmup, workers=1)
        clusters = result.state["clusters_per_step"][0] + 0.5
        return float(model.sites * (warmup + clusters * result.series["m2_improved"].sum()))  # type: ignore[attr-defined]

    return work


def long_range(power: int) -> lmc.LongRangeIsing:
    return lmc.LongRangeIsing(size=2**power, exponent=1.75, images="all", temperature=1 / 0.3745)


def main() -> None:
    for side in (64, 1024):
        model = in_equilibrium(lmc.Ising(size=side, temperature="critical"))
        peer = mcising("swendsen_wang", side)
        race(f"Swendsen–Wang, Ising {side}²", sweeps(model, "swendsen-wang", 5e7), peer, 4)
        ours = wolff_flips(model, 100_000_000 // side**2, 16)
        race(f"Wolff, Ising {side}², per flipped spin", ours, mcising("wolff", side), 2)
    peer = mcising("swendsen_wang", 256)
    model = in_equilibrium(lmc.Potts(size=256, q=4, temperature="critical"))
    race("Swendsen–Wang, Potts q=4 256²", sweeps(model, "swendsen-wang", 5e7), peer, 4)
    ours = sweeps(in_equilibrium(long_range(16)), "swendsen-wang", 2e7)
    race("Swendsen–Wang, long-range chain of 2¹⁶", ours, peer, 1)

    works = [sweeps(long_range(10), "swendsen-wang", 2e7), sweeps(long_range(24), "swendsen-wang", 2.7e8)]
    rounds = [[nanoseconds(work) for work in works] for _ in range(2)]
    note = "{:.3g} ns and {:.3g} ns, set-up included".format(*rounds[-1])
    growth = statistics.mean(large / small for small, large in rounds)
    report("its cost per site at 2²⁴ against 2¹⁰", growth, "times", 3, at_most=True, note=note)
    code = "lmc.run(lmc.{!r}, 'swendsen-wang', steps=2)"
    small, large = (peak_bytes(code.format(long_range(power))) for power in (10, 24))
    report("its peak memory at 2²⁴", (large - small) / 2**24, "bytes a site", 48, at_most=True)


if __name__ == "__main__":
    main()
