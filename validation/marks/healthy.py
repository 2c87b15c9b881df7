"""Runs that a careful user would trust, among them the neighbours of the traps."""

from functools import partial

import numpy as np

import latticemc as lmc
import molecular as mol
from tests.support import exact
from validation.marks import problems as p
from validation.marks import truths
from validation.marks.judging import Kind, Run
from validation.marks.truths import autoregressive, by_run, enumerated, kaufman, on_a_grid


def against_a_longer_run(name, model, sampler, steps, chains=1, names=truths.OF_SPINS):
    truth = by_run(model, sampler, 4 * steps, chains, names)
    return Kind(name, Run(model, sampler, steps, chains), truth)


def spins():
    longer = against_a_longer_run
    yield longer(
        "critical Potts, 64 chains",
        lmc.Potts(size=16, q=4, temperature="critical"),
        "suwa-todo",
        20_000,
        64,
    )
    yield longer("cold ferromagnet", lmc.Ising(size=64, temperature=1), "metropolis", 10_000)
    yield longer("ordered, near Tc", lmc.Ising(size=32, temperature=2.1), "metropolis", 20_000, 4)
    yield longer("hot", lmc.Ising(size=32, temperature=4), "heat-bath", 3_000)
    yield longer("critical, Wolff", lmc.Ising(size=32, temperature="critical"), "wolff", 3_000)
    random = lmc.Ising(size=16, temperature="critical", start="random")
    yield longer("critical, from random", random, "metropolis", 30_000)
    yield longer(
        "cold, clusters from random", random.replace(temperature=1.5), "swendsen-wang", 3_000
    )
    anti = lmc.Ising(size=32, temperature=1.5, coupling=-1, record=["staggered_magnetization"])
    yield longer("antiferromagnet", anti, "metropolis", 3_000, 1, ["energy", "m2", "staggered_m2"])
    yield longer("antiferromagnet in a field", anti.replace(field=1, record=[]), "heat-bath", 5_000)
    frustrated = lmc.Ising(size=12, lattice="triangular", coupling=-1, temperature=0.7)
    yield longer("triangular antiferromagnet", frustrated, "heat-bath", 10_000)
    names = [*truths.OF_SPINS, "magnetization"]
    yield longer(
        "in a field", lmc.Ising(size=16, temperature=2, field=0.1), "metropolis", 10_000, 1, names
    )
    yield longer(
        "hot, in a weak field",
        lmc.Ising(size=8, temperature=3, field=0.01),
        "metropolis",
        10_000,
        1,
        names,
    )
    for name, temperature in [("below", 0.68), ("above", 0.76)]:
        potts = lmc.Potts(size=32, q=10, temperature=temperature)
        yield longer(f"first order, {name} Tc", potts, "suwa-todo", 10_000)
    small = lmc.Potts(size=8, q=10, temperature="critical")
    yield longer("first order, small", small, "suwa-todo", 40_000, 4)
    yield longer("first order, from both", small.replace(start="both"), "swendsen-wang", 20_000, 2)
    yield longer(
        "cold cubic Potts",
        lmc.Potts(size=10, lattice="cubic", q=3, temperature=1.6),
        "heat-bath",
        5_000,
    )
    yield longer(
        "Potts antiferromagnet",
        lmc.Potts(size=16, q=3, coupling=-1, temperature=0.4),
        "heat-bath",
        10_000,
    )
    graph = lmc.Ising(bonds=exact.lattice_bonds("square", (40, 40)), temperature=2)
    yield longer("a lattice as a graph", graph, "metropolis", 5_000)
    yield longer(
        "warm glass",
        p.GLASS.replace(temperature=1.5),
        "metropolis",
        10_000,
        1,
        [*truths.OF_SPINS, "overlap2"],
    )
    yield Kind("tempered glass", Run(p.GLASS, p.GOOD_LADDER, 10_000), p.OF_GLASS)
    tiny = lmc.Ising(bonds=truths.signed_bonds("square", (4, 4), 2, True), temperature=1)
    yield Kind("Gaussian glass", Run(tiny, "heat-bath", 20_000), enumerated(tiny))
    field = lmc.LongRangeIsing(size=256, exponent=0, coupling=1 / 256, temperature=1)
    yield Kind("mean field", Run(field, "swendsen-wang", 5_000), partial(exact.mean_field, 256, 1))
    ladder = lmc.ReplicaExchange(temperatures=[2, 2.15, 2.3, 2.5, 2.8])
    yield Kind("tempered ferromagnet", Run(lmc.Ising(size=12), ladder, 10_000), kaufman(12, 2))
    cycle = lmc.Cycle(updates=["metropolis", "wolff"])
    yield Kind("a cycle", Run(lmc.Ising(size=16, temperature=2.3), cycle, 3_000), kaufman(16, 2.3))
    walk = Run(lmc.Ising(size=4, temperature=2.5), "wang-landau", 10_000, 16)
    yield Kind("Wang-Landau", walk, kaufman(4, 2.5))


def densities():
    splitting, euler = mol.Splitting(dt=0.01, alpha=10), mol.EulerMaruyama
    yield Kind("wells under splitting", Run(p.WELLS, splitting, 100_000, 16), p.OF_WELLS)
    yield Kind("Gaussian", Run(p.GAUSSIAN, mol.Mala(dt=1), 10_000), p.OF_GAUSSIAN)
    yield Kind("Gaussian, long step", Run(p.GAUSSIAN, mol.Mala(dt=4), 50_000, 8), p.OF_GAUSSIAN)
    yield Kind("Euler, short step", Run(p.GAUSSIAN, euler(dt=0.01), 100_000, 4), p.OF_GAUSSIAN)
    yield Kind("Euler on a torus", Run(p.TORUS, euler(dt=2e-4), 100_000), p.of_torus(1))
    wide, truth = p.isotropic(30)
    yield Kind("30 dimensions", Run(wide, mol.Mala(dt=0.4), 10_000), truth)
    quartic = mol.Potential(energy="x**4 + y**4")
    truth = on_a_grid(lambda x, y: x**4 + y**4, 1, (-3, 3, 200), (-3, 3, 200))
    yield Kind("steep walls", Run(quartic, mol.Mala(dt=0.3), 50_000, 8), truth)
    banana = mol.Potential(energy="x**2 / 2 + 2 * (y - x**2 / 2)**2")
    truth = partial(dict, energy=1.0, x1=0.0, x2=0.5)
    yield Kind("banana", Run(banana, mol.Mala(dt=0.1), 100_000, 8), truth)
    tails = mol.Potential(energy="4 * log(1 + x**2 / 7)")
    truth = on_a_grid(lambda x: 4 * np.log(1 + x**2 / 7), 1, (-200, 200, 8000))
    yield Kind("heavy tails", Run(tails, mol.RandomWalk(sd=2.5), 20_000), truth)
    minor = p.TILTED.replace(energy="(x**2 - 1)**2 / 4 - 0.1 * x + y**2 / 2")
    truth = on_a_grid(
        lambda x, y: (x**2 - 1) ** 2 / 4 - 0.1 * x + y**2 / 2, 0.01, (-2, 2, 400), (-1, 1, 200)
    )
    yield Kind("a negligible well", Run(minor, mol.Mala(dt=0.3), 20_000), truth)
    even = p.WELLS.replace(temperature=0.01, start=[1, 0], observables={"xx": "x**2", "y": "y"})
    axes = (-2, 2, 400), (-1, 1, 200)
    truth = on_a_grid(
        lambda x, y: (x**2 - 1) ** 2 / 4 + y**2 / 2,
        0.01,
        *axes,
        xx=lambda x, y: x**2,
        y=lambda x, y: y,
    )
    yield Kind("even in mirrored wells", Run(even, mol.Mala(dt=0.3), 20_000), truth)
    yield Kind(
        "even, beside the odd",
        Run(even.replace(observables={}), mol.Mala(dt=0.3), 20_000),
        lambda: {"energy": truth()["energy"], "x2": 0.0},
    )
    temperatures = {"from": 0.01, "to": 0.2, "count": 6, "spacing": "geometric"}
    ladder = lmc.ReplicaExchange(temperatures=temperatures, update=mol.Mala(dt=0.3))
    yield Kind("tempered wells", Run(p.TILTED, ladder, 20_000, 8), p.OF_TILTED)
    yield Kind("skipping", Run(p.PIECES, mol.Skipping(sd=0.7), 20_000), p.OF_PIECES)
    run = Run(p.GAUSSIAN, mol.Qsmc(particles=256), 2_000)
    yield Kind("qsmc", run, p.OF_GAUSSIAN)
    yield Kind("fluid", Run(p.FLUID, mol.Mala(dt=5e-4), 20_000, 8), p.OF_FLUID)
    yield Kind("posterior", Run(p.SKEWED, mol.Mala(dt=0.8), 5_000), p.OF_SKEWED)
    yield Kind("sgld, short step", Run(p.SKEWED, mol.Sgld(dt=0.02, batch=10), 30_000), p.OF_SKEWED)


def analyses():
    between = p.reweighted(lmc.Ising(size=16), "wolff", [2.2, 2.3, 2.4], 2.27, 5_000)
    yield Kind("reweighting", between, kaufman(16, 2.27))
    square = p.scaled(lmc.Ising(size=8), "swendsen-wang", 4_000, (8, 16, 32), (2.2, 2.27, 2.34))
    yield Kind("scaling", square, partial(dict, critical=2.269185, nu=1.0))
    for name, make in {
        "independent series": lambda seed: autoregressive(seed, (200,), 0),
        "slow series": lambda seed: autoregressive(seed, (16, 5000), 0.95),
    }.items():
        yield Kind(name, p.of_series(make), p.ZERO)


def kinds():
    return [*spins(), *densities(), *analyses()]
