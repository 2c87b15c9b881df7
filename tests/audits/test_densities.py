"""Runs in the continuum that miss mass, or whose step is too long, are marked."""

import re

import pytest

import latticemc as lmc
import molecular as mol
from tests.support.exact import assert_agrees
from tests.support.marks import marked, says
from validation.marks import problems as p

UNVISITED = "No chain has visited"
FUNNEL = mol.Potential(
    energy=f"x1**2 / 18 + ({p.squares(10, 2)}) * exp(-x1) / 2 + 4.5 * x1", observables={"v": "x1"}
)


def run(model, sampler, steps, chains=1, **keys):
    return lmc.run(model, sampler, steps=steps, chains=chains, seed=1, **keys)


@pytest.mark.parametrize("sampler", [mol.Mala(dt=0.3), mol.RandomWalk(sd=0.1)])
def test_an_unvisited_well_is_located_weighed_and_marks_what_it_moves(sampler):
    result = run(p.TILTED, sampler, 10_000, 4)
    assert marked(result) == {"energy", "x1"}
    [sentence] = result.estimates["x1"].warnings
    place, percent = re.search(r"near .(\S+?),.* about (\S+)%", sentence).groups()
    assert float(place) == pytest.approx(-1, abs=0.2)
    assert float(percent) == pytest.approx(98, abs=3)


def test_a_mirrored_well_spoils_only_what_is_odd():
    model = p.WELLS.replace(temperature=0.01, start=[1, 0], observables={"x": "x", "xx": "x**2"})
    assert marked(run(model, mol.Mala(dt=0.3), 20_000)) == {"x"}


def test_a_piece_of_the_support_is_missed_by_a_walk_and_not_by_skipping():
    assert "x1" in marked(run(p.PIECES, mol.RandomWalk(sd=0.4), 10_000), UNVISITED)
    assert not marked(run(p.PIECES, mol.Skipping(sd=0.7), 20_000))


def test_a_population_can_miss_a_well_too():
    line = mol.Potential(energy="(x**2 - 1)**2 / 4 + 0.05 * x", temperature=0.05, start=[1])
    assert "x1" in marked(run(line, mol.Qsmc(dt=0.005, particles=128), 500), UNVISITED)


def test_a_function_that_refuses_distant_points_does_not_fail_the_run():
    def energy(x):
        if abs(x).max() > 8:
            raise ValueError("outside the table")
        return x[:, 0] ** 2 / 2

    result = run(mol.Potential(energy=energy, dimension=1), mol.RandomWalk(sd=1), 2000)
    assert result.finished
    assert not marked(result)


def test_divergences_in_a_neck_are_marked_and_those_at_a_wall_are_not():
    funnel = run(FUNNEL, mol.Mala(dt=0.1), 200_000, 8, every=10)
    assert marked(funnel, "diverged") == set(funnel.estimates)
    walls = run(mol.Potential(energy="x**4 + y**4"), mol.Mala(dt=0.3), 50_000, 8)
    assert walls.state["divergences"][:, 0].sum() > 100
    assert not marked(walls)


@pytest.mark.parametrize(
    ("model", "sampler", "steps", "chains", "truth"),
    [
        (p.GAUSSIAN, mol.EulerMaruyama(dt=0.5), 20_000, 4, p.OF_GAUSSIAN),
        (p.WELLS, mol.Splitting(dt=0.05, alpha=10), 100_000, 16, p.OF_WELLS),
        (p.TORUS, mol.EulerMaruyama(dt=0.01), 20_000, 4, p.of_torus(1)),
        (p.SKEWED, mol.Sgld(dt=0.5, batch=20), 20_000, 1, p.OF_SKEWED),
    ],
    ids=["euler-maruyama", "splitting", "torus", "sgld"],
)
def test_step_bias_is_marked_and_the_advised_step_cures_it(model, sampler, steps, chains, truth):
    biased, truth = run(model, sampler, steps, chains), truth()
    found = {name: biased.estimates[name] for name in truth if name in biased.estimates}
    wrong = [one for name, one in found.items() if abs(one.mean - truth[name]) > 4 * one.error]
    assert wrong
    assert all(says(one, "may bias the run") for one in wrong)
    dt = float(re.search(r"Lower dt to about (\S+),", " ".join(wrong[0].warnings))[1])
    cured = run(model, sampler.replace(dt=dt), steps, chains)
    assert not marked(cured, "may bias the run")
    assert_agrees(cured, {name: truth[name] for name in found})


def test_step_bias_is_found_inside_a_cycle_and_on_a_ladder():
    euler = mol.EulerMaruyama(dt=0.5)
    ladder = lmc.ReplicaExchange(temperatures=[1, 1.5], update=euler)
    for sampler in (lmc.Cycle(updates=[mol.Mala(dt=0.1), euler]), ladder):
        for part in run(p.GAUSSIAN, sampler, 20_000, 4).parts:
            assert says(part.estimates["energy"], "may bias the run")
