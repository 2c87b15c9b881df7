"""Choosing the sampler."""

import pytest

import latticemc as lmc
import molecular as mol
from tests.engine.examples import EXAMPLES

ONE_OF_EACH = {model.kind: model for cases in EXAMPLES.values() for model, _ in reversed(cases)}


@pytest.mark.parametrize(
    ("model", "name", "goal", "kind"),
    [
        (lmc.Ising(size=128, temperature="critical"), "m2", "1%", "wolff"),
        (lmc.Ising(size=64, temperature=4), "energy", 5e-5, "metropolis"),
        (mol.Potential(energy="x**2 + 1e4 * y**2"), "x1", 3e-3, "hmc"),
    ],
)
def test_it_picks_the_clear_winner_and_says_why(model, name, goal, kind, tmp_path):
    lmc.run(model, precision={name: goal}, seed=1, output=tmp_path / "r.h5")
    result = lmc.load(tmp_path / "r.h5")
    assert result.sampler.kind == kind
    assert result.choice.startswith(f"auto chose {kind}, with")
    assert result.choice in str(result)


@pytest.mark.parametrize("kind", ONE_OF_EACH)
@pytest.mark.filterwarnings("ignore::latticemc.LatticeMCWarning")
def test_every_model_has_a_choice_that_is_exact_and_fixed_by_the_seed(kind):
    model = ONE_OF_EACH[kind]
    model = model.replace(temperature=2) if getattr(model, "temperature", 1) is None else model
    one, other = (lmc.run(model, steps=60, seed=1, workers=workers) for workers in (1, 2))
    assert one.job == other.job
    assert one.sampler.kind not in ("euler-maruyama", "underdamped", "splitting", "sgld")


def test_it_fills_the_vectors_unless_the_chains_are_given():
    model = lmc.Ising(size=8, temperature=3)
    chains = [lmc.run(model, steps=10, **keys).job["run"]["chains"] for keys in ({}, {"chains": 1})]
    assert chains == [64, 1]


def test_more_steps_continue_with_the_stored_choice(tmp_path):
    model, output = lmc.Ising(size=8, temperature=3), tmp_path / "r.h5"
    first = lmc.run(model, steps=50, output=output).series["energy"][:]
    longer = lmc.run(model, steps=80, output=output)
    assert longer.steps_done == 80
    assert (longer.series["energy"][:, :50] == first).all()
