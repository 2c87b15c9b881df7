import numpy as np
import pytest
from scipy.special import logsumexp

import latticemc as lmc
from tests.spins.test_local import describe, random_graph
from tests.support import exact
from tests.support.exact import brief_and_long


def assert_thermodynamics(density, temperature, expected, precision):
    found = density.at(temperature)
    for name, value in expected.items():
        assert abs(found[name].mean - value) <= 4.5 * found[name].error + 1e-9, (name, temperature)
    assert found["energy"].error < precision


def enumerated(model, temperature):
    averages = exact.enumerate_averages(model, temperature)
    energy, _ = exact.measure(model, exact.all_configurations(model))
    free_energy = -temperature * logsumexp(-energy / temperature) / model.sites
    entropy = (averages["energy"] - free_energy) / temperature
    return {k: averages[k] for k in ("energy", "specific_heat")} | {
        "free_energy": free_energy,
        "entropy": entropy,
    }


@pytest.mark.parametrize(
    "model",
    [
        lmc.Ising(size=4),
        lmc.Potts(size=[2, 3], q=4, field=-0.5, boundary="open"),
        lmc.Ising(bonds=random_graph(10, 18, [-0.3, 0.3, 0.6]), field=0.3),
    ],
    ids=describe,
)
def test_ln_g_matches_the_exact_counts(model):
    density = lmc.density_of_states(lmc.run(model, "wang-landau", steps=20_000, chains=48, seed=1))
    energy, _ = exact.measure(model, exact.all_configurations(model))
    levels, counts = np.unique(energy.round(9), return_counts=True)
    np.testing.assert_allclose(density.levels, levels, atol=1e-9)
    assert (abs(density.ln_g - np.log(counts)) < 4.5 * density.error).all()
    assert density.error.max() < 0.02
    assert not density.warnings
    assert_thermodynamics(density, 1.5, enumerated(model, 1.5), 3e-3)


def test_many_short_walks_share_no_bias():
    model = lmc.Ising(size=4)
    density = lmc.density_of_states(
        lmc.run(model, "wang-landau", steps=2_000, chains=2_000, seed=1)
    )
    assert_thermodynamics(density, 2.3, enumerated(model, 2.3), 1.2e-3)


@pytest.mark.validation
def test_thermodynamics_match_kaufman():
    model = lmc.Ising(size=16, temperature="critical")
    result = lmc.run(model, "wang-landau", steps=100_000, warmup=0, chains=16, seed=1)
    density = lmc.density_of_states(result)
    assert result.estimates["energy"].mean == density.at(model.temperature)["energy"].mean
    for temperature in (1.5, model.temperature, 4):
        free_energy = -temperature * exact.kaufman_log_z(16, 16, 1 / temperature) / 256
        expected = exact.kaufman(16, 16, temperature) | {"free_energy": free_energy}
        assert_thermodynamics(density, temperature, expected, 3e-3)


@brief_and_long
@pytest.mark.parametrize("coupling", [1, -1])
def test_the_walk_in_events_matches_enumeration(coupling, slack):
    model = lmc.LongRangeIsing(size=12, exponent=2, coupling=coupling, temperature=1.5)
    result = lmc.run(model, "wang-landau", steps=100_000 // slack**2, chains=32, seed=1)
    density = lmc.density_of_states(result)
    for temperature in (1.5, 3, 20):
        assert_thermodynamics(density, temperature, enumerated(model, temperature), 0.02 * slack)
    assert density.at(np.inf)["entropy"].mean == pytest.approx(np.log(2))
    with pytest.raises(lmc.InputError, match="covers"):
        density.at(1)


def test_a_short_walk_says_so():
    result = lmc.run(lmc.Ising(size=16), "wang-landau", steps=100, chains=2, seed=1)
    assert "too short" in result.estimates["ground_entropy"].warnings[0]


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (lmc.Ising(size=4, field=np.pi), "evenly spaced"),
        (lmc.Ising(size=4, record=["overlap"]), "record"),
        (lmc.Ising(size=5000), "levels"),
        (lmc.LongRangeIsing(size=8, exponent=2), "temperature"),
        (lmc.LongRangeIsing(size=8, exponent=2, temperature=1, field=1), "field"),
    ],
)
def test_what_it_cannot_do_is_refused(model, message):
    with pytest.raises(lmc.InputError, match=message):
        lmc.run(model, "wang-landau", steps=10)


def test_a_range_of_energies_gives_the_averages_within_it_and_marks_the_others():
    sampler = lmc.WangLandau(energies=[-2, -0.1])
    result = lmc.run(lmc.Ising(size=8), sampler, steps=30_000, chains=24, seed=1)
    density = lmc.density_of_states(result)
    assert density.levels.max() <= -0.1 * 64
    free_energy = -2 * exact.kaufman_log_z(8, 8, 1 / 2) / 64
    assert_thermodynamics(density, 2, exact.kaufman(8, 8, 2) | {"free_energy": free_energy}, 3e-3)
    assert not density.at(2)["energy"].warnings
    assert "Widen energies" in density.at(5)["energy"].warnings[-1]
