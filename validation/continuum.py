"""Models in the continuum whose averages follow from a closed form or from quadrature."""

import numpy as np
from scipy import integrate

import molecular as mol
from validation.trial import Case

CUTOFF = 2 ** (1 / 6)
TUNED = [mol.Hmc(), mol.Mala(), mol.RandomWalk()]
WALKS = [mol.RandomWalk(sd=0.7), mol.Skipping(radius=1.2), mol.Slice(sd=0.5, halting=5)]
POPULATIONS = [mol.Qsmc(method=method, keep_every=0) for method in ("importance", "rejection")]

WELLS = mol.Potential(
    energy="(x**2 - 1)**2 + (y - x/2)**2", observables={"xx": "x**2", "xy": "x*y"}
)
PIECES = mol.Potential(
    energy="x + y**2", support="0 < x < 1 or 2 < x < 4", start=[0.5, 0], observables={"x": "x"}
)
BANANA = mol.Potential(
    energy="x**2/100 + (y + 0.05 * x**2 - 5)**2", observables={"r2": "x**2 + y**2"}
)
GAUSSIAN = mol.Potential(energy="(x**2 + y**2) / 2", temperature=0.5)


def average(f, weight, *intervals):
    def total(g):
        return sum(integrate.quad(g, *ends, epsabs=1e-13)[0] for ends in intervals)

    return total(lambda x: f(x) * weight(x)) / total(weight)


def wells(model):
    def mean(f):
        return average(f, lambda x: np.exp(-((x**2 - 1) ** 2)), (-4, 4))

    xx = mean(np.square)
    return {"xx": xx, "xy": xx / 2, "energy": mean(lambda x: (x**2 - 1) ** 2) + 0.5}


def pieces(model):
    x = average(lambda x: x, lambda x: np.exp(-x), (0, 1), (2, 4))
    return {"x": x, "energy": x + 0.5}


def banana(model):
    return {"energy": 1, "r2": 69.25}


def with_step_bias(sampler):
    """Euler–Maruyama on the Gaussian is a linear recursion, whose variance is known at any dt."""
    return lambda model: {
        "energy": model.temperature / (1 - sampler.dt * (1 + sampler.alpha**2) / 2)
    }


def two_particles(model):
    """Their separation is uniform in the box, but for the Boltzmann factor. In two dimensions."""
    half, reach = model.box / 2, model.cutoff

    def energy(r):
        if model.kind == "dimer":
            return model.h * (1 - (r - CUTOFF - model.w) ** 2 / model.w**2) ** 2
        if model.kind == "pair-fluid":
            return (r.real < reach) * 3 * (reach - r) ** 2
        return (r.real < reach) * ((1 - 2 / r**6) ** 2 - (model.kind == "lennard-jones-fluid"))

    def weight(r):
        arc = 2 * np.pi - 8 * np.arccos(min(1, half / r))
        return r * arc * np.exp(-energy(r) / model.temperature)

    def mean(f):
        return average(f, weight, (1e-3, reach), (reach, half), (half, np.sqrt(2) * half))

    virial = mean(lambda r: -r * energy(r + 1e-20j).imag / 1e-20)
    found = {
        "energy": mean(energy) / 2,
        "pressure": (2 * model.temperature + virial / 2) / model.box**2,
        "specific_heat": (mean(lambda r: energy(r) ** 2) - mean(energy) ** 2)
        / 2
        / model.temperature**2,
    }
    if model.kind == "dimer":
        found["xi"] = (mean(abs) - CUTOFF) / (2 * model.w)
    return found


def _potential_cases():
    langevin = [mol.Mala(dt=0.1), mol.Mala(dt=0.05, alpha=1), mol.Splitting(dt=0.02, alpha=2)]
    plain = [mol.EulerMaruyama(dt=0.2), mol.EulerMaruyama(dt=0.05, alpha=3)]
    return [
        *(Case("two wells", WELLS, each, wells, 1e-3, 20) for each in langevin),
        *(Case("two wells", WELLS, each, wells, 3e-3, 10) for each in WALKS),
        *(Case("two wells, tuned", WELLS, each, wells, 2e-3, 10) for each in TUNED),
        Case("two wells", WELLS, mol.Hmc(dt=0.3, mass=[[2, 1], [1, 1]]), wells, 1e-3, 4),
        Case("two wells", WELLS, mol.Underdamped(dt=0.04), wells, 3e-3, 40),
        Case("banana", BANANA, mol.Hmc(), banana, 2e-3, 10),
        Case("two pieces", PIECES, mol.Hmc(dt=0.4), pieces, 1e-2, 10),
        *(Case("two pieces", PIECES, each, pieces, 1e-2, 10) for each in WALKS[1:]),
        *(Case("two wells", WELLS, each, wells, 0.015, 1, 1) for each in POPULATIONS),
        Case("two pieces", PIECES, mol.Mala(dt=0.5), pieces, 1e-2, 20),
        *(Case("Gaussian", GAUSSIAN, each, with_step_bias(each), 1e-3, 10) for each in plain),
    ]


def _particle_cases():
    models = {
        "dimer alone": mol.Dimer(particles=2, box=4.4),
        "two WCA particles": mol.WcaFluid(particles=2, box=2.4),
        "two soft particles": mol.PairFluid(
            particles=2, box=3, pair="3 * (cutoff - r)**2", cutoff=1
        ),
        # The cut-off is where the energy is 0, so that it has no jump.
        "two Lennard-Jones particles": mol.LennardJonesFluid(
            particles=2, box=2.4, cutoff=1, tail=False
        ),
    }
    drift = {"alpha": 1, "rotation": "dimer"}
    # The steps of the inexact samplers are so short that their bias is below the error.
    langevin = [
        (mol.Hmc(), 1e-3, 4),
        (mol.Underdamped(dt=2e-3), 3e-3, 200),
        (mol.Mala(dt=4e-3), 1e-3, 20),
        (mol.Splitting(dt=5e-4, **drift), 2e-3, 100),
        (mol.EulerMaruyama(dt=2e-5, **drift), 6e-3, 2000),
    ]
    jumping = mol.LennardJonesFluid(particles=2, box=3.2, cutoff=1.5, tail=False, temperature=0.7)
    return [
        Case("a jump at the cut-off", jumping, each, two_particles, 1e-3, 10) for each in TUNED
    ] + [
        Case(name, model, sampler, two_particles, bias, every)
        for name, model in models.items()
        for sampler, bias, every in langevin + [(walk, 2e-3, 4) for walk in WALKS]
    ]


def cases() -> list[Case]:
    return _potential_cases() + _particle_cases()
