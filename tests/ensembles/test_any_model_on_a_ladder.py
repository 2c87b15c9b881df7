"""Replica exchange around whole samplers, and over models that are not the package's spins."""

from dataclasses import replace

import numpy as np
import pytest

import latticemc as lmc
import molecular as mol
from tests.support import exact
from tests.support.exact import assert_agrees
from tests.support.outsider import (
    Checkerboard,
    InverseSprings,
    Springs,
    XYMetropolis,
    springs_averages,
)
from validation import continuum
from validation.ensembles import TILTED, tilted

QUARTIC = mol.Potential(
    energy=lambda x: (x**4).sum(axis=1),
    gradient=lambda x: 4 * x**3,
    observables={"xx": lambda x: x[:, 0] ** 2},
    dimension=1,
)
PAIR = mol.WcaFluid(particles=2, box=2.4)


def springs(model):
    return springs_averages(model.temperature)


def springs_in_total(model):
    return springs(model) | {"energy": model.sites * model.temperature / 4}


def mixed(*updates):
    return lmc.Cycle(updates=updates)


ISING, ENUMERATED = lmc.Ising(size=4), exact.enumerate_averages
CASES = {
    "a sampler's own keys": (ISING, lmc.Metropolis(heat_bath_every=8), 2000, ENUMERATED),
    "a cycle": (ISING, mixed("wolff", "swendsen-wang"), 1000, ENUMERATED),
    "an outsider's sampler": (ISING, Checkerboard(), 500, ENUMERATED),
    "a formula": (TILTED, mol.Mala(dt=0.2), 2000, tilted),
    "a function": (QUARTIC, mol.Mala(dt=0.1), 1000, springs),
    "a fluid": (PAIR, mol.RandomWalk(sd=0.7), 5000, continuum.two_particles),
    "a dimer": (mol.Dimer(particles=2, box=4.4), mol.Slice(sd=0.5), 3000, continuum.two_particles),
    "an outsider's model": (Springs(), XYMetropolis(), 500, springs),
    "its own beta": (InverseSprings(), XYMetropolis(), 500, springs_in_total),
}


def assert_exact_on_a_ladder(model, update, steps, answers):
    temperatures = [2, 4] if model.kind == "ising" else [0.4, 2]
    ladder = lmc.ReplicaExchange(temperatures=temperatures, update=update)
    model = model.replace(**model.declare().weight.at(temperatures[0]))
    for part in lmc.run(model, ladder, steps=steps, chains=32, seed=1, workers=1).parts:
        assert_agrees(part, answers(part.model))


@pytest.mark.parametrize("case", CASES)
def test_every_temperature_has_its_exact_averages(case):
    assert_exact_on_a_ladder(*CASES[case])


@pytest.mark.parametrize("case", CASES)
def test_that_would_notice_half_the_energy_in_the_swaps(case, monkeypatch):
    owner = type(CASES[case][0])
    declare = owner.declare

    def wrongly(model):
        right = declare(model)
        return replace(right, weight=replace(right.weight, scale=right.weight.scale / 2))

    monkeypatch.setattr(owner, "declare", wrongly)
    with pytest.raises(AssertionError, match=" for "):
        assert_exact_on_a_ladder(*CASES[case])


def test_a_cold_chain_finds_the_deeper_well_that_it_never_would_alone():
    model, update = TILTED.replace(temperature=0.01), mol.Mala(dt=0.3)
    temperatures = {"from": 0.01, "to": 0.2, "count": 6, "spacing": "geometric"}
    ladder = lmc.ReplicaExchange(temperatures=temperatures, update=update)
    run = {"steps": 20_000, "chains": 8, "seed": 1}
    assert lmc.run(model, update, **run).series["x"].min() > 0
    cold = lmc.run(model, ladder, **run).parts[0]
    assert tilted(model)["x"] == pytest.approx(-0.966, abs=1e-3)
    assert_agrees(cold, tilted(model))
    assert cold.estimates["x"].error < 3e-3


def test_the_overlap_under_an_outsiders_sampler_matches_enumeration():
    model = ISING.replace(record=["overlap"])
    spins = exact.all_configurations(model)
    energy, _ = exact.measure(model, spins)
    ladder = lmc.ReplicaExchange(temperatures=[2.5, 4], update=Checkerboard())
    for part in lmc.run(model, ladder, steps=300, chains=32, seed=1, workers=1).parts:
        correlations = spins.T * exact.boltzmann(energy, part.model.temperature) @ spins
        assert_agrees(part, {"overlap2": (correlations**2).mean()})
        assert part.estimates["overlap2"].error < 0.01


def test_each_temperature_has_a_trajectory_of_its_own(tmp_path):
    model = mol.Dimer(particles=2, box=4.4)
    ladder = lmc.ReplicaExchange(temperatures=[0.1, 1], update=mol.RandomWalk(sd=0.5))
    run = {"steps": 4000, "trajectory_every": 4, "chains": 4, "seed": 1}
    result = lmc.run(model, ladder, **run, output=tmp_path / "r.h5")
    for part in result.parts:
        gaps = np.diff(part.frames["position"][:], axis=2)[:, :, 0]
        lengths = np.linalg.norm(gaps - model.box * np.round(gaps / model.box), axis=-1)
        energy = lmc.estimate((1 - (2 * (lengths - continuum.CUTOFF) - 1) ** 2) ** 2 / 2)
        expected = continuum.two_particles(part.model)["energy"]
        assert abs(energy.mean - expected) < 4.5 * energy.error < 0.3 * expected
    assert len(mol.write_h5md(result.parts[1], tmp_path / "hot.h5md")) == 4
    for needs_one in (mol.free_energy, mol.radial_distribution):
        with pytest.raises(lmc.InputError, match="Take one of its `parts`"):
            needs_one(result)


@pytest.mark.parametrize(
    ("model", "keys", "message"),
    [
        (TILTED, {}, 'Give replica-exchange an "update"'),
        (TILTED, {"update": "splitting"}, 'needs the key "dt"'),
        (TILTED, {"update": mol.Qsmc()}, "cannot be a part of another"),
        (TILTED, {"update": mol.Mala(dt=0.1), "temperatures": [1, np.inf]}, "positive number"),
        (ISING, {"update": lmc.ReplicaExchange(temperatures=[1, 2])}, "at one temperature"),
        (
            mol.LogisticRegression(data={"x": [1, 2, 3, 0], "y": [0, 1, 0, 1]}, response="y"),
            {"update": mol.Mala(dt=0.1)},
            "needs a temperature",
        ),
    ],
)
def test_what_cannot_be_tempered_is_refused(model, keys, message):
    with pytest.raises(lmc.InputError, match=message):
        lmc.run(model, lmc.ReplicaExchange(**{"temperatures": [1, 2]} | keys), steps=10)
