"""The local kernels against mcising's Ising Metropolis, per site."""

import numpy as np

import latticemc as lmc
from benchmarks.timing import mcising, nanoseconds, race, report, sweeps
from latticemc.kernels.simd import instruction_set
from latticemc.spins.discrete.local.samplers import SIX_RULES


def random_regular_glass(sites: int, gaussian: bool = False) -> lmc.Ising:
    """Two random rings through all sites give nearly each the degree 4, with no locality at all."""
    rng = np.random.default_rng(0)
    rings = [rng.permutation(sites) for _ in range(2)]
    pairs = np.concatenate([np.stack([ring, np.roll(ring, 1)], axis=1) for ring in rings])
    pairs = np.unique(np.sort(pairs), axis=0)
    couplings = rng.normal(size=len(pairs)) if gaussian else rng.choice([-1, 1], len(pairs))
    return lmc.Ising(bonds=np.column_stack([pairs, couplings]), temperature=2)


def ising(size: int, lattice: str = "square") -> lmc.Ising:
    return lmc.Ising(lattice=lattice, size=size, temperature="critical")


def potts(size: int, q: int) -> lmc.Potts:
    return lmc.Potts(size=size, q=q, temperature="critical")


# The name, the model, its rule, the chains, and the target with AVX-512.
CASES = [
    ("Ising 1024², 1 chain", ising(1024), "metropolis", 1, 60),
    ("Ising 64², 64 chains", ising(64), "metropolis", 64, 40),
    ("Potts q=4 256², 1 chain", potts(256, 4), "suwa-todo", 1, 20),
    ("Potts q=4 16², 64 chains", potts(16, 4), "suwa-todo", 64, 20),
    ("Potts q=8 16², 64 chains", potts(16, 8), "suwa-todo", 64, 6),
    ("Ising cubic 64³, 1 chain", ising(64, "cubic"), "metropolis", 1, 20),
    ("±J graph of 4096, 64 chains", random_regular_glass(4096), "metropolis", 64, 5),
]


def main() -> None:
    share = {"avx512": 1.0, "avx2": 0.5}.get(instruction_set())
    peer = mcising("metropolis", 64)
    race("Potts q=20 64², 1 chain, suwa-todo", sweeps(potts(64, 20), "suwa-todo", 2e7), peer, 1)
    cold = lmc.LongRangeIsing(lattice="square", size=128, exponent=3, coupling=-1, temperature=0.5)
    ours = sweeps(cold, "metropolis", 2e7)
    race("long-range antiferromagnet 128², T = 0.5, metropolis", ours, peer, share and 0.1)
    for name, model, rule, chains, target in CASES:
        updates = 2e7 * target
        peer = mcising("metropolis", 1024 if "1024" in name else 64)
        race(
            f"{name}, {rule}", sweeps(model, rule, updates, chains), peer, share and share * target
        )
        kinds = [sampler.kind_name() for sampler in SIX_RULES]
        works = {other: sweeps(model, other, updates / 3, chains) for other in kinds}
        rounds = [{other: nanoseconds(work) for other, work in works.items()} for _ in range(3)]
        ratios = {other: float(np.median([r[other] / r[rule] for r in rounds])) for other in works}
        slowest = max(ratios, key=ratios.__getitem__)
        report(f"  the slowest rule, {slowest}", ratios[slowest], "times slower", 2, at_most=True)


if __name__ == "__main__":
    main()
