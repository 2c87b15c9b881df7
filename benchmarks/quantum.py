"""World lines against the loop code of ALPS, and how the long-range cost grows."""

import statistics

import latticemc as lmc
from benchmarks import alps
from benchmarks.timing import nanoseconds, report


def cost(model: lmc.Model, units: float) -> float:
    """Return the nanoseconds for a site and a unit of 1/T, once the kinks have grown."""
    volume = model.sites / model.temperature
    steps = max(20, round(units / volume))

    def work() -> float:
        lmc.run(model, "swendsen-wang", steps=steps, warmup=0, workers=1)
        return steps * volume

    return nanoseconds(work)


def main() -> None:
    chain = lmc.TransverseIsing(lattice="chain", size=64, transverse_field=1, beta=64)
    rounds = [(cost(chain, 2e7), alps.nanoseconds("loop", alps.TRANSVERSE)) for _ in range(3)]
    own, other = map(statistics.median, zip(*rounds, strict=True))
    note = f"{own:.3g} ns against {other:.3g} ns"
    report("critical transverse chain of 64, T = 1/64", other / own, "times faster", 5, note=note)

    small = lmc.LongRangeTransverseIsing(size=2**8, exponent=2, transverse_field=2.5, beta=10)
    rounds = [(cost(small, 1e7), cost(small.replace(size=2**16), 2e7)) for _ in range(3)]
    one, other = map(statistics.median, zip(*rounds, strict=True))
    note = f"{one:.3g} ns and {other:.3g} ns"
    case = "long-range chain: cost per site at 2¹⁶ against 2⁸"
    report(case, other / one, "times", 2.5, at_most=True, note=note)


if __name__ == "__main__":
    main()
