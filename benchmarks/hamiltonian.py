"""Effective samples per CPU second of plain `hmc`, against inertial LAMMPS and NumPyro's NUTS.

Our time is that of a whole `lmc.run`, with its warm-up. The peers' warm-up and compiling are free.
A sampler is as good as the worst of the series that a case names.
"""

import os
import tempfile
import time
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np

import latticemc as lmc
import molecular as mol
from benchmarks.timing import report
from tests.support.lammps_fluid import lammps_engine

SECONDS = 6
WIDTHS = np.geomspace(0.01, 1, 100)
WCA = 2 ** (1 / 6)
FIELD = "sum(X**2 + (X**2 - 1)**2 - 0.64 * X * (roll(X, 1, 0) + roll(X, 1, 1)))"


def worst(series: Sequence[np.ndarray]) -> float:
    return min(lmc.estimate(np.asarray(one, float)).ess for one in series)


def ours(model: lmc.Model, chains: int, names: Sequence[str]) -> float:
    steps, spent = 500, 0.0
    while spent < 0.8 * SECONDS:
        steps = round(steps * min(SECONDS / spent, 10)) if spent else steps
        start = time.process_time()
        result = lmc.run(model, "hmc", steps=steps, chains=chains, workers=1)
        spent = time.process_time() - start
    return worst([result.series[name] for name in names]) / spent


def with_lammps(system: str, damp: float, measured: str, steps: int) -> float:
    """Langevin dynamics at dt = 0.01, measured every ten steps."""
    engine = lammps_engine()
    with tempfile.TemporaryDirectory() as folder:
        series = Path(folder, "series.txt")
        engine.commands_string(f"""
            units lj
            {system}
            mass 1 1
            pair_style lj/cut/opt {WCA}
            pair_coeff 1 1 1 1
            pair_modify shift yes
            neigh_modify every 1 delay 0 check yes
            velocity all create 1 7
            timestep 0.01
            fix inertia all nve
            fix bath all langevin 1 1 {damp} 7
            {"fix plane all enforce2d" * ("dimension 2" in system)}
            run 2000
            fix series all ave/time 10 1 10 {measured} file {series}
        """)
        start = time.process_time()
        engine.command(f"run {steps}")
        spent = time.process_time() - start
        engine.close()
        return worst([np.loadtxt(series)[:, 1]]) / spent


def dimer_in_lammps() -> float:
    """About its barrier, the bond is 1 − 8 u² + 16 u⁴."""
    system = f"""
        dimension 2
        atom_style bond
        atom_modify map array
        lattice sq {16 / 5.2**2}
        region cell block 0 4 0 4 -0.1 0.1
        create_box 1 cell bond/types 1 extra/bond/per/atom 1 extra/special/per/atom 1
        create_atoms 1 box
        mass 1 1
        pair_style lj/cut/opt {WCA}
        pair_coeff 1 1 1 1
        neighbor 0.4 nsq
        comm_modify cutoff 2.59
        special_bonds lj 0 1 1
        bond_style class2
        bond_coeff 1 {WCA + 0.5} -8 0 16
        create_bonds single/bond 1 1 2
        compute lengths all bond/local dist
        compute length all reduce sum c_lengths inputs local
    """
    return with_lammps(system, 1, "c_length", 1_500_000)


def fluid_in_lammps() -> float:
    system = """
        lattice fcc 0.8
        region cell block 0 5 0 5 0 5
        create_box 1 cell
        create_atoms 1 box
        neighbor 0.4 bin
    """
    return with_lammps(system, 0.2, "c_thermo_pe", 60_000)


def with_nuts(energy: Callable, observable: Callable, shape: tuple[int, ...]) -> float:
    os.environ["XLA_FLAGS"] = "--xla_cpu_multi_thread_eigen=false intra_op_parallelism_threads=1"
    import jax
    from numpyro.infer.hmc import hmc

    jax.config.update("jax_enable_x64", True)
    first_state, next_state = hmc(energy, algo="NUTS")

    def draw(state, _):
        state = next_state(state)
        return state, (state.potential_energy, observable(state.z))

    thousand = jax.jit(lambda state: jax.lax.scan(draw, state, length=1000))
    state = first_state(jax.numpy.full(shape, 0.1), 1000, rng_key=jax.random.PRNGKey(7))
    for _ in range(2):  # its warm-up, and the compiling
        state, _ = jax.block_until_ready(thousand(state))
    drawn, start = [], time.process_time()
    while (spent := time.process_time() - start) < 2 * SECONDS:
        state, series = jax.block_until_ready(thousand(state))
        drawn.append(series)
    energies, values = np.concatenate(drawn, axis=1)
    return worst([energies, values, values**2]) / spent


def field_energy(x):
    from jax.numpy import roll

    return (x**2 + (x**2 - 1) ** 2 - 0.64 * x * (roll(x, 1, 0) + roll(x, 1, 1))).sum()


def compare(case: str, own: float, peer: float, target: float | None) -> None:
    report(case, own / peer, "times as many", target, note=f"{own:,.0f} against {peer:,.0f}")


def with_chains(case: str, model: lmc.Model, names: list[str], peer: float, target: float) -> None:
    compare(f"{case}, 16 chains", ours(model, 16, names), peer, target)
    compare("  one chain", ours(model, 1, names), peer, None)


def main() -> None:
    with_chains("dimer against LAMMPS", mol.Dimer(), ["xi"], dimer_in_lammps(), 15)
    fluid = mol.WcaFluid(particles=500, density=0.8, dimension=3)
    compare("500 WCA particles against LAMMPS", ours(fluid, 1, ["energy"]), fluid_in_lammps(), 2)

    gaussian = mol.Potential(
        energy="sum((X / widths)**2) / 2",
        shape=[100],
        constants={"widths": WIDTHS},
        observables={"m": "X[-1]", "mm": "X[-1]**2"},
    )
    peer = with_nuts(lambda x: ((x / WIDTHS) ** 2).sum() / 2, lambda x: x[-1], (100,))
    with_chains("Gaussian in 100 dimensions against NUTS", gaussian, gaussian.series(), peer, 20)

    field = mol.Potential(
        energy=FIELD, shape=[16, 16], observables={"m": "mean(X)", "mm": "mean(X)**2"}
    )
    peer = with_nuts(field_energy, lambda x: x.mean(), (16, 16))
    with_chains("φ⁴ on 16² against NUTS", field, field.series(), peer, 8)


if __name__ == "__main__":
    main()
