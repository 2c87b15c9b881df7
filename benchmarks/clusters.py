"""The cluster updates against mcising's, and how the long-range one scales."""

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


def transform_against_events(temperature: float) -> None:
    """Compare two estimators of the long-range energy by squared error times CPU time.

    Spins and events alternate in a Gibbs chain, so the asymptotic variance of the estimate from the
    event count follows exactly from the energy's own: add twice its variance and the Poisson noise.
    """
    model = in_equilibrium(long_range(12).replace(temperature=temperature))
    options = {"steps": 8000, "warmup": 0, "workers": 1}
    bare = lmc.run(model, "swendsen-wang", every=8000, **options).cpu_seconds  # type: ignore[arg-type]
    result = lmc.run(model, "swendsen-wang", **options)  # type: ignore[arg-type]
    energy, sites = result.series["energy"], 2**12
    events = (model.geometry.total_coupling - sites * energy.mean()) / temperature  # type: ignore[attr-defined]
    extra = 2 * energy.var() + events * (temperature / sites) ** 2
    by_events = (lmc.estimate(energy).asymptotic_variance + extra) * bare
    for every in (1, 4):
        variance = every * lmc.estimate(energy[:, ::every]).asymptotic_variance
        gain = by_events / (variance * (bare + (result.cpu_seconds - bare) / every))
        report(
            f"energy by transform against by events, T = {temperature:.3g}, every = {every}",
            gain,
            "times better",
            None,
        )


def main() -> None:
    for temperature in (2, 1 / 0.3745, 4):
        transform_against_events(temperature)
    for side in (64, 1024):
        model = in_equilibrium(lmc.Ising(size=side, temperature="critical"))
        peer = mcising("swendsen_wang", side)
        race(f"Swendsen–Wang, Ising {side}²", sweeps(model, "swendsen-wang", 5e7), peer, 4)
        ours = wolff_flips(model, 50_000_000 // side**2, 16)
        race(f"Wolff, Ising {side}², per flipped spin", ours, mcising("wolff", side), 2)
    model = in_equilibrium(lmc.Ising(lattice="cubic", size=64, temperature="critical"))
    peer = mcising("wolff", 64, "cubic")
    race("Wolff, Ising 64³, per flipped spin", wolff_flips(model, 200, 16), peer, 6)
    peer = mcising("swendsen_wang", 256)
    model = in_equilibrium(lmc.Potts(size=256, q=4, temperature="critical"))
    race("Swendsen–Wang, Potts q=4 256²", sweeps(model, "swendsen-wang", 5e7), peer, 4)
    ours = sweeps(in_equilibrium(long_range(16)), "swendsen-wang", 2e7)
    race("Swendsen–Wang, long-range chain of 2¹⁶", ours, peer, 1)

    works = [
        sweeps(long_range(10), "swendsen-wang", 2e7),
        sweeps(long_range(24), "swendsen-wang", 1.4e8),
    ]
    small, large = map(nanoseconds, works)
    growth, note = large / small, f"{small:.3g} ns and {large:.3g} ns, set-up included"
    report("its cost per site at 2²⁴ against 2¹⁰", growth, "times", 3, at_most=True, note=note)
    code = "lmc.run(lmc.{!r}, 'swendsen-wang', steps=2)"
    small, large = (peak_bytes(code.format(long_range(power))) for power in (10, 24))
    report("its peak memory at 2²⁴", (large - small) / 2**24, "bytes a site", 48, at_most=True)


if __name__ == "__main__":
    main()
