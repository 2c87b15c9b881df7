"""Vector spins against ALPS, other lattices and tables against mcising, and the cost of records."""

import statistics

import latticemc as lmc
from benchmarks import alps
from benchmarks.local import ising
from benchmarks.timing import against, mcising, nanoseconds, race, report, sweeps

MIXED = lmc.Cycle(updates=["metropolis", ("overrelaxation", 4)])


def vectors() -> None:
    peer = min(alps.nanoseconds("spinmc", alps.HEISENBERG, "--Tmin", "1") for _ in range(2))
    cube = lmc.Heisenberg(lattice="cubic", size=16, temperature="critical")
    warm = cube.replace(temperature=1.443)
    for name, model, sampler, updates, target in [
        ("Heisenberg 16³, metropolis", cube, "metropolis", 1, 70),
        ("  with 4 over-relaxations", cube, MIXED, 5, 140),
        ("  heat-bath", cube, "heat-bath", 1, None),
        ("  wolff", cube, "wolff", 1, None),
        ("  metropolis, side 15", cube.replace(size=15), "metropolis", 1, None),
        ("  metropolis, side 17", cube.replace(size=17), "metropolis", 1, None),
        ("  metropolis, h and D", warm.replace(field=0.1, anisotropy=0.1), "metropolis", 1, None),
        ("XY 64², metropolis", lmc.XY(size=64, temperature="critical"), "metropolis", 1, None),
    ]:
        work = sweeps(model, sampler, 2e7 if sampler == "wolff" else 1e8)
        own = statistics.median(nanoseconds(work) for _ in range(3)) / updates
        report(name, peer / own, "times faster", target, note=f"{own:.3g} ns against {peer:.0f} ns")


def rules_compared(name: str, model: lmc.Model) -> None:
    def variance(kind: str) -> float:
        found = lmc.run(model, kind, steps=100_000, chains=64, every=2, seed=1).estimates["m2"]
        return found.asymptotic_variance

    variances = {kind: variance(kind) for kind in ("metropolis", "heat-bath", "suwa-todo")}
    for kind in ("metropolis", "heat-bath"):
        gain = variances[kind] / variances["suwa-todo"]
        report(f"{name}: sweeps of {kind} for one of suwa-todo", gain, "times as many", None)


def main() -> None:
    vectors()
    blume_capel = lmc.BlumeCapel(size=128, crystal_field=1, temperature=1.4)
    clock = lmc.Clock(size=128, q=6, temperature=0.9)
    for name, model, rule, target in [
        ("Ising kagome 64²", ising(64, "kagome"), "metropolis", 10),
        ("Ising J1–J2 128²", lmc.Ising(size=128, coupling=[1, -0.6], beta=1), "metropolis", 10),
        ("Blume–Capel 128²", blume_capel, "suwa-todo", 5),
        ("six-state clock 128²", clock, "suwa-todo", 5),
    ]:
        race(f"{name}, {rule}", sweeps(model, rule, 3e8), mcising("metropolis", 128), target)
    plain = ising(256)
    for name in ("structure_factor", "staggered_magnetization"):
        works = (
            sweeps(model, "metropolis", 1e9) for model in (plain.replace(record=[name]), plain)
        )
        against(f"Ising 256² with {name}", *works, 3)
    rules_compared("Blume–Capel 16²", blume_capel.replace(size=16))
    rules_compared("six-state clock 16²", clock.replace(size=16))


if __name__ == "__main__":
    main()
