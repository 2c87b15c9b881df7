"""Lattices from unit cells, tables of energies, and vector spins."""

import latticemc as lmc
from tests.support.magnets import enumerated, ring_of_vectors
from validation.spins import BEST, CLUSTERS, RULES
from validation.trial import Case

RELAXING = lmc.Cycle(updates=["metropolis", ("overrelaxation", 3)])


def thermal(model):
    return {name: enumerated(model)[name] for name in ("energy", "specific_heat")}


def _wrapped(name, model, update, exact, bias):
    temperatures = [model.temperature, 1.3 * model.temperature]
    ladder = lmc.ReplicaExchange(temperatures=temperatures, update=update)
    annealing = lmc.PopulationAnnealing(temperatures=temperatures, update=update)
    return [
        Case(name, model, lmc.Cycle(updates=[update, "heat-bath"]), exact, bias),
        Case(name, model, ladder, exact, bias),
        Case(name, model, annealing, exact, 10 * bias, 4, 1),
    ]


def _discrete_cases():
    swappable = {"pair": [[-1, 0, 0.4], [0, -1, 0.4], [0.4, 0.4, 0]]}
    swappable |= {"site": [0, 0.2, -0.3], "moments": [1, -1, 0]}
    models = {
        "Blume–Capel 3²": lmc.BlumeCapel(size=3, crystal_field=1, field=0.1, temperature=1.4),
        "clock q=5 2×4": lmc.Clock(size=(2, 4), q=5, temperature=1.5),
        "table 3²": lmc.DiscreteSpins(size=3, **swappable, temperature=1.5),
    }
    shells = {
        "kagome 2², J = −1": lmc.Ising(lattice="kagome", size=2, coupling=-1, temperature=1),
        "J1–J2 4²": lmc.Ising(size=4, coupling=[1, -0.6], temperature=2),
    }
    found = [Case(k, m, s, enumerated, 1e-3, 2) for k, m in shells.items() for s in BEST]
    for name, model in models.items():
        found += [Case(name, model, rule, enumerated, 1e-3, 2) for rule in RULES]
        found += [Case(name, model, lmc.WangLandau(), thermal, 3e-3, 50, 256)]
        found += _wrapped(name, model, "suwa-todo", enumerated, 2e-3)
        for update in CLUSTERS:
            mixed = update if model.kind == "clock" else lmc.Cycle(updates=["heat-bath", update])
            found.append(Case(name, model, mixed, enumerated, 3e-3))
    return found


def _vector_cases():
    found = []
    for kind in (lmc.XY, lmc.Heisenberg):
        plain = kind(lattice="chain", size=512, temperature=0.5)
        tilted = plain.replace(size=101, field=0.4, anisotropy=-0.6)
        for name, model in {
            f"{plain.kind} ring": plain,
            f"{plain.kind} ring, h, D": tilted,
        }.items():
            local = [lmc.Metropolis(), lmc.HeatBath(), RELAXING]
            found += [Case(name, model, each, ring_of_vectors, 1e-4, 4, 16) for each in local]
            found += [Case(name, model, each, ring_of_vectors, 5e-4, 2, 4) for each in CLUSTERS]
        found += _wrapped(
            f"{plain.kind} ring of 8", plain.replace(size=8), "wolff", ring_of_vectors, 1e-3
        )
    return found


def cases() -> list[Case]:
    return _discrete_cases() + _vector_cases()
