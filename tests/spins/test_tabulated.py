import numpy as np
import pytest

import latticemc as lmc
from tests.spins.test_local import RULES
from tests.support import magnets
from tests.support.exact import assert_agrees

pytestmark = pytest.mark.filterwarnings("ignore:The couplings are frustrated")

LOPSIDED = {
    "pair": [
        [-1, 0.3, 0.2, 0, 1],
        [0.3, 0, -0.4, 0.5, 0],
        [0.2, -0.4, 0.7, 0, 0],
        [0, 0.5, 0, -0.6, 0.1],
        [1, 0, 0, 0.1, 0],
    ],
    "site": [0.5, 0, -0.3, 0.2, 0],
    "moments": [2, 1, 0, -1, 0.5],
}
MODELS = {
    "blume-capel": lmc.BlumeCapel(size=3, crystal_field=1, temperature=1.4),
    "blume-capel in a field": lmc.BlumeCapel(
        size=[2, 4], crystal_field=1.965, field=0.3, coupling=-1, beta=0.9
    ),
    "clock": lmc.Clock(size=[3, 2], q=5, temperature=1),
    "clock in fields": lmc.Clock(size=2, q=6, field=[0.5, 0, -1, 0.2], temperature=1.3),
    "fine clock": lmc.Clock(lattice="chain", size=3, q=19, field=0.4, temperature=0.7),
    "two-state clock": lmc.Clock(size=4, q=2, temperature=2.3),
    "table": lmc.DiscreteSpins(size=[3, 2], **LOPSIDED, field=0.2, temperature=1),
}
EXACT = {}


def exact(name):
    return EXACT.get(name) or EXACT.setdefault(name, magnets.enumerated(MODELS[name]))


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("name", MODELS)
def test_every_rule_matches_enumeration(name, rule):
    steps = 20_000 if name == "table" else 3000
    assert_agrees(lmc.run(MODELS[name], rule, steps=steps, chains=32, seed=1), exact(name), 6e-3)


@pytest.mark.parametrize("update", ["wolff", "swendsen-wang"])
@pytest.mark.parametrize("name", list(MODELS)[:-1])
def test_clusters_match_enumeration(name, update):
    sampler = lmc.Cycle(updates=["metropolis", (update, 4)]) if "blume" in name else update
    assert_agrees(lmc.run(MODELS[name], sampler, steps=10_000, chains=8, seed=1), exact(name), 8e-3)


@pytest.mark.parametrize("name", MODELS)
def test_wang_landau_matches_enumeration(name):
    result = lmc.run(MODELS[name], "wang-landau", steps=60_000, chains=16, seed=1)
    assert_agrees(result, {k: exact(name)[k] for k in ("energy", "specific_heat")}, 8e-3)
    assert not result.estimates["energy"].warnings


def test_the_four_state_clock_is_two_ising_models():
    clock = lmc.run(
        lmc.Clock(size=16, q=4, temperature=1.1345927), "suwa-todo", steps=50_000, chains=8, seed=1
    )
    assert_agrees(clock, {"energy": -1.453065, "specific_heat": 2 * 1.498705}, 1.5e-3)


def test_a_vacancy_has_no_energy_of_its_own():
    disorder = {"site_dilution": 0.3, "realizations": 3}
    model = MODELS["blume-capel"].replace(disorder=disorder, field=0.2)
    mixed = lmc.Cycle(updates=["wolff", "suwa-todo"])
    for one in lmc.run(model, mixed, steps=10_000, seed=1).realizations:
        assert_agrees(one, magnets.enumerated(one.model), 6e-3)


def test_a_metastable_phase_is_found():
    model = lmc.BlumeCapel(size=24, crystal_field=2.02, temperature=0.3)
    assert not lmc.run(model, "heat-bath", steps=5000, seed=1).state["spins"].sum() > 20
    caught = lmc.run(model.replace(start=1), "heat-bath", steps=5000, seed=1)
    assert "metastable" in " ".join(caught.estimates["energy"].warnings)


@pytest.mark.parametrize(
    ("model", "sampler", "message"),
    [
        (MODELS["blume-capel"], "wolff", "not ergodic. Put it in a cycle"),
        (MODELS["blume-capel"], lmc.Cycle(updates=["wolff", "swendsen-wang"]), "not ergodic"),
        (MODELS["table"], "swendsen-wang", "this table has none"),
        (MODELS["clock"], "overrelaxation", "is for vector spins"),
        (MODELS["clock"], lmc.Metropolis(width=1), "width is for vector spins"),
        (MODELS["clock"].replace(temperature=0.01), "wang-landau", "into bins"),
    ],
)
def test_an_update_that_does_not_apply_is_refused(model, sampler, message):
    with pytest.raises(lmc.InputError, match=message):
        lmc.run(model, sampler, steps=100)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"pair": [[0, 1], [2, 0]]}, "must be symmetric"),
        ({"pair": [1, 2]}, "square table"),
        ({"pair": np.eye(3), "site": [1, 2]}, "each of the 3 states"),
        ({"pair": np.eye(3), "start": 3}, "from 0 to 2"),
    ],
)
def test_a_bad_table_is_refused(keys, message):
    with pytest.raises(lmc.InputError, match=message):
        lmc.DiscreteSpins(size=4, **keys)
