import numpy as np
import pytest

import latticemc as lmc
from latticemc.spins.discrete.cluster import tiles
from tests.spins.test_local import SHAPES, SMALL, describe
from tests.support import exact
from tests.support.exact import assert_agrees, brief_and_long

both_updates = pytest.mark.parametrize("update", ["swendsen-wang", "wolff"])
allow_frustration = pytest.mark.filterwarnings("ignore:The couplings are frustrated")

MODELS = [
    *(m for m in SMALL if m.states == 2 or not m.hamiltonian().has_negative_couplings),
    lmc.Ising(size=2, temperature=np.inf),
    lmc.Ising(size=[4, 2], temperature=2, coupling=-1, field=0.7),
    lmc.Potts(lattice="triangular", size=3, q=3, temperature=1.6),
    lmc.Potts(lattice="triangular", size=[2, 4], q=3, temperature=1, boundary="open", field=-0.5),
]


@allow_frustration
@brief_and_long
@both_updates
@pytest.mark.parametrize("model", MODELS, ids=describe)
def test_small_systems_match_enumeration(model, update, slack):
    steps = (100_000 if model.coupling < 0 else 25_000) // slack**2  # frustration slows them down
    result = lmc.run(model, update, steps=steps, warmup=100, chains=4, seed=1, workers=1)
    averages = exact.enumerate_averages(model)
    if model.field == 0:
        averages["m2_improved"] = averages["m2"]
    assert ("m2_improved" in result.series) == (model.field == 0)
    assert_agrees(result, averages, precision=0.012 * slack)


@brief_and_long
@both_updates
@pytest.mark.parametrize("size", [(64, 64), (9, 131)])
def test_critical_ising_matches_kaufman(size, update, slack):
    model = lmc.Ising(size=size, temperature="critical")
    result = lmc.run(model, update, steps=60_000_000 // model.sites // slack**2, seed=1)
    assert_agrees(result, exact.kaufman(*size, model.temperature), precision=1.5e-3 * slack)
    m2, improved = result.series["m2"], result.series["m2_improved"]
    difference = lmc.estimate(m2 - improved)
    assert abs(difference.mean) < 4.5 * difference.error


@pytest.mark.vector
@brief_and_long
@both_updates
@pytest.mark.parametrize(
    ("lattice", "section", "temperature"), [("triangular", (4,), 1.7), ("cubic", (2, 2), 2)]
)
def test_long_rows_match_the_transfer_matrix(lattice, section, temperature, update, slack):
    model = lmc.Potts(
        lattice=lattice, size=(130, *section), q=3, temperature=temperature, field=0.05
    )
    turned = model.replace(size=(*section, 130))
    result = lmc.run(turned, update, steps=30_000 // slack**2, seed=1)
    assert_agrees(result, exact.transfer_matrix(model), precision=5e-3 * slack)


@pytest.mark.vector
@brief_and_long
@pytest.mark.parametrize(
    "model",
    [
        lmc.Potts(size=(3, 3), q=3, temperature=1),
        lmc.Ising(size=(2, 9), temperature=2.2, boundary="open"),
        lmc.Ising(lattice="cubic", size=(2, 5, 2), temperature=4.2),
        lmc.Ising(lattice="cubic", size=(3, 2, 3), temperature=3, boundary="open"),
    ],
    ids=describe,
)
def test_tiles_that_are_partly_empty_match_enumeration(model, slack):
    assert tiles.pay(model.hamiltonian())
    result = lmc.run(model, "wolff", steps=400_000 // slack**2, warmup=100, chains=4, seed=1)
    assert_agrees(result, exact.enumerate_averages(model), precision=0.003 * slack)


@pytest.mark.vector
@brief_and_long
@pytest.mark.parametrize("size", [(9, 6, 5), (8, 8, 8)])
def test_cubic_tiles_agree_with_swendsen_wang(size, slack):
    model = lmc.Potts(lattice="cubic", size=size, q=3, temperature=1.9)
    assert tiles.pay(model.hamiltonian())
    one, other = (
        np.asarray(lmc.run(model, kind, steps=200_000 // slack**2, seed=1).series["energy"])
        for kind in ("wolff", "swendsen-wang")
    )
    error = np.sqrt(sum(x.var() / lmc.estimate(x).ess for x in (one, other)))  # never widened
    assert abs(one.mean() - other.mean()) < 4.5 * error < 0.01 * slack


@pytest.mark.vector
@both_updates
@pytest.mark.parametrize("boundary", ["periodic", "open"])
@pytest.mark.parametrize(
    ("lattice", "size"), [(k, size) for k in SHAPES for size in SHAPES[k][::2]]
)
def test_last_sample_is_that_of_the_stored_configuration(lattice, size, boundary, update):
    model = lmc.Potts(lattice=lattice, size=size, boundary=boundary, q=11, temperature=1, field=0.1)
    result = lmc.run(model, update, steps=3, chains=2, seed=1)
    energy, m2 = exact.measure(model, result.state["spins"].reshape(2, -1))
    np.testing.assert_allclose(result.series["energy"][:, -1], energy / model.sites, atol=1e-12)
    np.testing.assert_allclose(result.series["m2"][:, -1], m2, atol=1e-12)


@pytest.mark.vector
@both_updates
def test_near_zero_temperature_the_whole_lattice_turns(update):
    result = lmc.run(lmc.Ising(size=70, temperature=1e-300), update, steps=50, every=2, seed=1)
    assert set(result.series["magnetization"][0]) == {-1, 1}


@pytest.mark.parametrize("warmup", [0, 400])
def test_a_wolff_step_flips_about_n_spins(warmup):
    result = lmc.run(lmc.Ising(size=32, temperature=2.8), "wolff", steps=500, warmup=warmup, seed=1)
    # The mean size of a cluster is N m2.
    flipped = (result.state["clusters_per_step"][0] + 0.5) * result.estimates["m2_improved"].mean
    assert 0.6 < flipped < 1.6


@both_updates
def test_wrong_uses_are_refused_and_useless_ones_warned_of(update, recwarn):
    with pytest.raises(lmc.InputError, match="negative coupling"):
        lmc.run(lmc.Potts(size=4, q=3, coupling=-1, temperature=1), update, steps=1)
    ring = [[0, 1, -1], [1, 2, -1], [2, 0, 1]]
    for model in (lmc.Ising(size=4, coupling=-1), lmc.Ising(bonds=ring)):
        lmc.run(model.replace(temperature=1), update, steps=1)
    assert not recwarn
    for model in (lmc.Ising(size=3, coupling=-1), lmc.Ising(bonds=ring, coupling=-1)):
        with pytest.warns(lmc.LatticeMCWarning, match="frustrated"):
            lmc.run(model.replace(temperature=1), update, steps=1)


@pytest.mark.parametrize("kind", ["swendsen-wang", "wolff", "wang-landau"])
def test_more_sites_than_can_be_numbered_are_refused(kind):
    model = lmc.Ising(size=[2**16, 2**15], temperature=2)
    with pytest.raises(lmc.InputError, match=f"2,147,483,648 sites, and {kind} can number only"):
        lmc.run(model, kind, steps=1)
