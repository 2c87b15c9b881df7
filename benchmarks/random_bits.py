"""How far each kernel is from the cost of the random bits that it needs."""

import ctypes
import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path

import latticemc as lmc
import molecular as mol
from benchmarks import clusters, langevin, local, particles
from benchmarks.timing import Work, against, chain_steps, sweeps
from latticemc.kernels.simd import instruction_set

FLAGS = {"avx512": ["-mavx512f", "-mavx512bw"], "avx2": ["-mavx2"], "portable": []}

COIN = 10.4  # binary digits until each of 512 numbers has differed from its threshold
WORD = 64


def generator(bits: float, library: ctypes.CDLL) -> Work:
    return lambda: library.draw_bits(ctypes.c_int64(200_000)) / bits


def compiled(folder: str) -> ctypes.CDLL:
    source, target = Path(__file__).with_suffix(".c"), Path(folder, "random_bits.so")
    flags = ["-O3", "-shared", "-fPIC", f"-I{source.parents[1]}", *FLAGS[instruction_set()]]
    subprocess.run(["cc", *flags, source, "-o", target], check=True)
    library = ctypes.CDLL(str(target))
    library.draw_bits.restype = ctypes.c_double
    return library


def kernels() -> Iterator[tuple[str, Work, float]]:
    """Yield each kernel's name, a run of it, and the bits for one unit of that run."""
    for name, model, rule, chains, target in local.CASES:
        is_bit_kernel = model.states == 2 and model.bonds is None
        yield name, sweeps(model, rule, 1e7 * target, chains), COIN if is_bit_kernel else 16
    glass = local.random_regular_glass(4096, gaussian=True)
    yield "Gaussian graph", sweeps(glass, "metropolis", 3e7, 64), WORD
    many = lmc.Potts(size=64, q=20, temperature="critical")
    yield "Potts q=20 64²", sweeps(many, "suwa-todo", 2e7), WORD

    ising = clusters.in_equilibrium(local.ising(64))
    # Two bonds a site, and a byte for each run, of which a site starts 0.5.
    yield "Swendsen–Wang, Ising 64²", sweeps(ising, "swendsen-wang", 2e7), 2 * COIN + 4
    yield "Wolff, Ising 64²", clusters.wolff_flips(ising, 5_000, 16), 8 * COIN
    # The nearest bond, 0.72 events for all others, and a colour.
    chain = clusters.in_equilibrium(clusters.long_range(16))
    yield "Swendsen–Wang, long-range 2¹⁶", sweeps(chain, "swendsen-wang", 1e7), 40 + 0.72 * WORD

    warped = langevin.WARPED
    yield (
        "Euler–Maruyama, 64 chains",
        chain_steps(warped, mol.EulerMaruyama(dt=0.01), 10**6, 64),
        2 * WORD,
    )
    yield "MALA, 64 chains", chain_steps(warped, mol.Mala(dt=0.1), 500_000, 64), 3 * WORD
    yield "random walk, 64 chains", chain_steps(warped, mol.RandomWalk(sd=1), 50_000, 64), 3 * WORD
    yield "dimer, 16 chains", chain_steps(mol.Dimer(), particles.TURNING, 100_000, 16, 16), 2 * WORD
    yield "fluid, N = 4096, 3 dimensions", particles.fluid(3, 4096, 3_000), 3 * WORD


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        library = compiled(folder)
        for name, work, bits in kernels():
            against(f"{name}, over its {bits:.0f} random bits", work, generator(bits, library))


if __name__ == "__main__":
    main()
