"""Runs that give wrong numbers with small error bars, at least for some seeds."""

from functools import partial

import numpy as np

import latticemc as lmc
import molecular as mol
from validation.marks import problems as p
from validation.marks import truths
from validation.marks.judging import Kind, Run
from validation.marks.truths import autoregressive, by_run, kaufman, on_a_grid


def frozen_domains():
    cold = lmc.Ising(size=96, temperature=1, start="random")
    yield Kind(
        "quenched ferromagnet", Run(cold, "metropolis", 20_000), kaufman(96, 1, m2=0.9985508)
    )
    anti = cold.replace(coupling=-1, record=["staggered_magnetization"], size=64)
    truth = kaufman(64, 1, staggered_m2=0.9985508, staggered_magnetization=0)
    yield Kind("quenched antiferromagnet", Run(anti, "metropolis", 8_000), truth)
    for name, model, sampler in [
        ("quenched 3-state Potts", lmc.Potts(size=48, q=3, temperature=0.5), "suwa-todo"),
        ("quenched cubic", lmc.Ising(size=16, lattice="cubic", temperature=2), "metropolis"),
        (
            "quenched honeycomb",
            lmc.Ising(size=24, lattice="honeycomb", temperature=0.6),
            "heat-bath",
        ),
    ]:
        truth = by_run(model, sampler, 30_000)
        yield Kind(name, Run(model.replace(start="random"), sampler, 5_000), truth)
    stripes = np.where(np.arange(64) < 32, 1, -1) * np.ones((64, 1))
    walls = lmc.Ising(size=64, temperature=1.5, start=stripes)
    yield Kind("two given domains", Run(walls, "metropolis", 3_000, 4), kaufman(64, 1.5))
    cliques = lmc.Ising(bonds=truths.two_cliques(40, 1e-6), temperature=0.8)
    yield Kind(
        "two loose cliques", Run(cliques, "metropolis", 5_000), truths.of_two_cliques(40, 0.8)
    )


def phases():
    hot = lmc.Potts(size=64, q=20, temperature=0.59)
    truth = by_run(hot.replace(start="random"), "swendsen-wang", 4_000, names=["energy", "m2"])
    yield Kind("superheated Potts", Run(hot, "swendsen-wang", 1_500, 2), truth)
    cold = lmc.Potts(size=20, q=40, temperature=0.495)
    truth = by_run(cold, "suwa-todo", 20_000, 1, ["energy", "m2"])
    yield Kind("supercooled Potts", Run(cold.replace(start="random"), "suwa-todo", 3_000), truth)
    # Ten ordered phases and a disordered one, with Baxter's energies.
    both = lmc.Potts(size=64, q=10, temperature="critical")
    truth = partial(dict, energy=((10 * -1.66425 - 0.9682) / 11, 0.005))
    yield Kind("coexistence", Run(both, "suwa-todo", 10_000, 8), truth)
    yield Kind(
        "coexistence from both", Run(both.replace(start="both"), "suwa-todo", 3_000, 4), truth
    )
    cubic = lmc.Potts(size=10, lattice="cubic", q=8, temperature=1.245)
    truth = by_run(cubic.replace(start="random"), "heat-bath", 10_000, names=["energy", "m2"])
    yield Kind("superheated cubic Potts", Run(cubic, "heat-bath", 3_000), truth)
    along = lmc.Ising(size=32, temperature=1.5, field=0.05)
    against, truth = along.replace(start=-np.ones((32, 32))), by_run(along, "metropolis", 50_000)
    yield Kind("against the field", Run(against, "metropolis", 5_000), truth)
    weak = lmc.Ising(size=16, temperature=1.8, field=0.002)
    truth = by_run(weak, "swendsen-wang", 100_000, names=["energy", "magnetization"])
    yield Kind("in a weak field", Run(weak, "metropolis", 10_000), truth)
    truth = kaufman(32, 2, magnetization=0)
    yield Kind(
        "broken symmetry", Run(lmc.Ising(size=32, temperature=2), "metropolis", 5_000), truth
    )
    pair = lmc.Potts(size=12, q=3, temperature=0.8, record=["overlap"])
    truth = by_run(pair, "swendsen-wang", 30_000, names=["overlap", "overlap2", "overlap_binder"])
    yield Kind("two Potts replicas", Run(pair, "heat-bath", 3_000), truth)


def glasses():
    cold = p.GLASS.replace(temperature=0.3)
    yield Kind("cold glass", Run(cold, "metropolis", 10_000), p.OF_GLASS)
    yield Kind("cold glass, 8 chains", Run(cold, "heat-bath", 5_000, 8), p.OF_GLASS)
    for name, temperatures in [("no swaps", [0.3, 3]), ("no hot end", [0.3, 0.35, 0.4])]:
        ladder = lmc.ReplicaExchange(temperatures=temperatures)
        yield Kind(f"ladder with {name}", Run(p.GLASS, ladder, 10_000), p.OF_GLASS)
    small = lmc.Ising(bonds=truths.signed_bonds("square", (4, 4), 2, True), temperature=0.2)
    yield Kind("Gaussian glass", Run(small, "metropolis", 10_000), truths.enumerated(small))


def basins():
    yield Kind("tilted wells", Run(p.TILTED, mol.Mala(dt=0.3), 20_000, 4), p.OF_TILTED)
    yield Kind("tilted wells, walking", Run(p.TILTED, mol.RandomWalk(sd=0.1), 20_000), p.OF_TILTED)
    ladder = lmc.ReplicaExchange(temperatures=[0.01, 0.012, 0.014], update=mol.Mala(dt=0.3))
    yield Kind("tilted wells, cold ladder", Run(p.TILTED, ladder, 10_000), p.OF_TILTED)
    line = mol.Potential(energy="(x**2 - 1)**2 / 4 + 0.05 * x", temperature=0.05, start=[1])
    truth = on_a_grid(lambda x: (x**2 - 1) ** 2 / 4 + 0.05 * x, 0.05, (-3, 3, 2000))
    yield Kind("tilted wells, qsmc", Run(line, mol.Qsmc(dt=0.005, particles=256), 1_000), truth)
    yield Kind("support in pieces", Run(p.PIECES, mol.RandomWalk(sd=0.4), 20_000), p.OF_PIECES)
    far = mol.Potential(energy="-log(exp(-x**2 / 2) + exp(-(x - 14)**2 / 2))")
    truth = on_a_grid(lambda x: -np.logaddexp(-(x**2) / 2, -((x - 14) ** 2) / 2), 1, (-9, 23, 900))
    yield Kind("a distant mode", Run(far, mol.Mala(dt=0.8), 20_000), truth)
    python = mol.Potential(energy=lambda x: 20 * (x[:, 0] ** 2 - 1) ** 2 + x[:, 0], start=[1])
    truth = on_a_grid(lambda x: 20 * (x**2 - 1) ** 2 + x, 1, (-2, 2, 900))
    yield Kind("wells in Python", Run(python, mol.RandomWalk(sd=0.2), 3_000, 4), truth)
    many = mol.Potential(
        energy=f"20 * (x1**2 - 1)**2 + x1 + ({p.squares(20, 2)}) / 2",
        start=[1] + 19 * [0],
        observables={"x1": "x1"},
    )
    yield Kind("wells in 20 dimensions", Run(many, mol.Mala(dt=0.005), 40_000), _plus(truth, 9.5))
    ring = mol.Potential(energy="12 * cos(4*pi*x) + sin(2*pi*x)", period=1, start=[0.25])
    truth = on_a_grid(lambda x: 12 * np.cos(4 * np.pi * x) + np.sin(2 * np.pi * x), 1, (0, 1, 900))
    yield Kind("wells on a ring", Run(ring, mol.Mala(dt=4e-4), 20_000), truth)
    y = 2 + np.random.default_rng(1).normal(size=100)
    root = mol.Regression(data={"y": y}, log_likelihood="-(y - a**2)**2 / 2", parameters={"a": 1})
    yield Kind("mirrored posterior", Run(root, mol.Mala(dt=0.8), 3_000), partial(dict, a=0.0))


def funnels():
    for dimension, sampler, steps, chains in [
        (10, mol.Mala(dt=0.1), 200_000, 8),
        (10, mol.Splitting(dt=0.3), 50_000, 8),
        (10, mol.Hmc(dt=0.3), 50_000, 8),
        (2, mol.Mala(dt=0.5), 200_000, 8),
        (10, mol.RandomWalk(sd=0.7), 100_000, 8),
    ]:
        energy = f"x1**2 / 18 + ({p.squares(dimension, 2)}) * exp(-x1) / 2 + {dimension - 1}*x1/2"
        funnel = mol.Potential(energy=energy, observables={"v": "x1", "vv": "x1**2"})
        truth = partial(dict, v=0.0, vv=9.0, energy=dimension / 2)
        run = Run(funnel, sampler, steps, chains, {"every": 10})
        yield Kind(f"funnel in {dimension} dimensions, {sampler.kind}", run, truth)


def step_bias():
    euler = mol.EulerMaruyama
    yield Kind("Euler, long step", Run(p.GAUSSIAN, euler(dt=0.5), 20_000, 4), p.OF_GAUSSIAN)
    yield Kind("Euler, long run", Run(p.GAUSSIAN, euler(dt=0.08), 100_000, 32), p.OF_GAUSSIAN)
    yield Kind(
        "Euler with a drift", Run(p.WELLS, euler(dt=0.003, alpha=10), 50_000, 16), p.OF_WELLS
    )
    yield Kind("Euler on a torus", Run(p.TORUS, euler(dt=0.01), 20_000, 4), p.of_torus(1))
    wide, truth = p.isotropic(50)
    yield Kind("Euler in 50 dimensions", Run(wide, euler(dt=0.05), 20_000, 8), truth)
    yield Kind("Euler on a fluid", Run(p.FLUID, euler(dt=3e-4), 30_000, 8), p.OF_FLUID)
    splitting = mol.Splitting(dt=0.05, alpha=10)
    yield Kind("splitting", Run(p.WELLS, splitting, 100_000, 16), p.OF_WELLS)
    run = Run(p.TORUS.replace(temperature=0.1), mol.Splitting(dt=0.003, alpha=10), 20_000, 8)
    yield Kind("splitting on a torus", run, p.of_torus(0.1))
    yield Kind("sgld, long step", Run(p.SKEWED, mol.Sgld(dt=0.5, batch=20), 20_000), p.OF_SKEWED)
    yield Kind("sgld, tiny batch", Run(p.SKEWED, mol.Sgld(dt=0.2, batch=1), 200_000), p.OF_SKEWED)


def analyses():
    potts = lmc.Potts(size=48, q=10)
    gap = p.reweighted(potts, "suwa-todo", [0.692, 0.698, 0.704, 0.71], 0.7015, 10_000)
    yield Kind("reweighting across a gap", gap, partial(dict, energy=(-1.55, 0.02)))
    beyond = p.reweighted(lmc.Ising(size=32), "wolff", [2.6], 2.3, 3_000)
    yield Kind("reweighting too far", beyond, kaufman(32, 2.3))
    short = Run(lmc.Ising(size=256, temperature="critical"), "metropolis", 1_000)
    yield Kind("critical slowing down", short, kaufman(256, 2 / np.log(1 + np.sqrt(2))))
    chain = lmc.LongRangeIsing(size=64, exponent=1.25, images="all")
    small = p.scaled(chain, "wolff", 8_000, (64, 256), (8.4, 8.75, 9.1))
    yield Kind("scaling of short chains", small, partial(dict, critical=8.761, nu=2.0))
    cold_start = Run(lmc.Ising(size=32, temperature=2.6), "metropolis", 400, 256, {"warmup": 0})
    yield Kind("no warm-up", cold_start, kaufman(32, 2.6))
    for name, make in {
        "swapped axes": lambda seed: autoregressive(seed, (16, 5000), 0.99).T,
        "repeated chains": lambda seed: np.tile(autoregressive(seed, (2000,), 0.5), (30, 1)),
        "running average": lambda seed: (
            autoregressive(seed, (5000,), 0.5).cumsum() / np.arange(1, 5001)
        ),
    }.items():
        yield Kind(name, p.of_series(make), p.ZERO)


def _plus(truth, energy):
    return lambda: truth() | {"energy": truth()["energy"] + energy}


def kinds():
    families = frozen_domains, phases, glasses, basins, funnels, step_bias, analyses
    return [kind for family in families for kind in family()]
