import numpy as np
import pytest
from scipy import stats
from scipy.special import zeta

import latticemc as lmc
from latticemc.spins.discrete.long_range import kernels, reach, spectrum
from tests.spins.test_local import describe
from tests.support import exact
from tests.support.exact import assert_agrees, brief_and_long
from tests.support.plain_swendsen_wang import plain_swendsen_wang

pytestmark = pytest.mark.filterwarnings("ignore:The couplings are frustrated")
every_update = pytest.mark.parametrize(
    "update", ["swendsen-wang", "wolff", "metropolis", "heat-bath"]
)

SMALL = [
    lmc.LongRangeIsing(size=16, exponent=2, temperature=1.5),
    lmc.LongRangeIsing(size=13, exponent=1.5, temperature=5, images="all", field=0.4),
    lmc.LongRangeIsing(size=10, exponent=1.5, temperature=1, coupling=-1),
    lmc.LongRangeIsing(size=14, exponent=1.5, temperature=8, coupling=-1, field=1),
    lmc.LongRangeIsing(lattice="square", size=[3, 4], exponent=3, temperature=9, images="all"),
    lmc.LongRangeIsing(lattice="cubic", size=[2, 3, 2], exponent=4, temperature=4),
    lmc.LongRangeIsing(size=6, exponent=2, temperature=np.inf),
]


def probabilities(columns):
    keep = columns[:, 0] / 2**32
    return (keep + np.bincount(columns[:, 1], 1 - keep, len(keep))) / len(keep)


@brief_and_long
@every_update
@pytest.mark.parametrize("model", SMALL, ids=describe)
def test_small_systems_match_enumeration(model, update, slack):
    steps = 50_000 // slack**2
    result = lmc.run(model, update, steps=steps, warmup=100, chains=4, seed=1, workers=1)
    assert_agrees(result, exact.enumerate_averages(model), precision=0.006 * slack)


@brief_and_long
@pytest.mark.parametrize("update", ["swendsen-wang", "wolff", "metropolis"])
def test_mean_field_matches_the_sum_over_magnetizations(update, slack):
    model = lmc.LongRangeIsing(size=1500, exponent=0, coupling=1 / 1500, temperature=0.8)
    result = lmc.run(model, update, steps=5_000 // slack**2, seed=1)
    assert_agrees(result, exact.mean_field(1500, 0.8), precision=2e-3 * slack)


@brief_and_long
def test_every_update_matches_a_plain_quadratic_one(rng, slack):
    model = lmc.LongRangeIsing(size=230, exponent=1.75, images="all", temperature=3)
    plain = plain_swendsen_wang(exact.bonds_of(model), 3, 6_000 // slack**2, rng)
    for update in ("swendsen-wang", "wolff", "suwa-todo"):
        result = lmc.run(model, update, steps=15_000 // slack**2, seed=1)
        for name, series in plain.items():
            ours, theirs = result.estimates[name], lmc.estimate(series[200:])
            allowed = 4.5 * np.hypot(ours.error, theirs.error)
            assert abs(ours.mean - theirs.mean) < allowed < 0.05 * slack


@brief_and_long
def test_frustrated_local_updates_match_the_general_kernel_on_the_same_bonds(slack):
    model = lmc.LongRangeIsing(
        lattice="square", size=[7, 9], exponent=2.5, coupling=-1, temperature=3
    )
    listed = lmc.Ising(bonds=exact.bonds_of(model), coupling=-1, temperature=3)
    ours, theirs = (
        lmc.run(m, "metropolis", steps=30_000 // slack**2, seed=1).estimates
        for m in (model, listed)
    )
    for name in ("energy", "m2", "specific_heat"):
        assert abs(ours[name].mean - theirs[name].mean) < 4.5 * np.hypot(
            ours[name].error, theirs[name].error
        )


@pytest.mark.parametrize(
    ("lattice", "size", "exponent"),
    [("chain", 9, 1.2), ("square", (4, 7), 2.3), ("square", (6, 2), 30), ("cubic", (3, 2, 4), 3.5)],
)
def test_image_sums_match_direct_summation(lattice, size, exponent):
    model = lmc.LongRangeIsing(lattice=lattice, size=size, exponent=exponent, images="all")
    from_first_site = exact.bonds_of(model)[: model.sites - 1, 2]
    np.testing.assert_allclose(model.geometry.table().ravel(), [0, *from_first_site], rtol=1e-7)


def test_a_long_ring_of_images_matches_hurwitz():
    table = lmc.LongRangeIsing(size=50_001, exponent=1.1, images="all").geometry.table()
    x = np.arange(1, 50_001) / 50_001
    np.testing.assert_allclose(
        table[1:], (zeta(1.1, x) + zeta(1.1, 1 - x)) / 50_001**1.1, rtol=1e-10
    )


@pytest.mark.parametrize(
    ("lattice", "size"),
    [("chain", 240), ("chain", 315), ("chain", 251), ("square", (15, 16)), ("cubic", (6, 7, 5))],
)
@pytest.mark.parametrize("piece", [40, 1 << 15])
def test_the_transform_gives_the_sum_over_pairs(lattice, size, piece, rng, monkeypatch):
    monkeypatch.setattr(spectrum, "PIECE", piece)
    model = lmc.LongRangeIsing(lattice=lattice, size=size, exponent=1.3)
    states, bonds = rng.integers(0, 2, model.sites, np.uint8), exact.bonds_of(model)
    i, j = bonds[:, :2].astype(int).T
    assert spectrum.Spectrum(model.geometry).broken(states) == pytest.approx(
        bonds[:, 2] @ (states[i] ^ states[j])
    )


def test_the_list_and_the_two_alias_tables_hold_every_coupling():
    pairs = lmc.LongRangeIsing(lattice="square", size=[50, 61], exponent=2.2).geometry
    found = reach.reach_of(pairs, 0.1)
    near = probabilities(found.near) * found.remainder
    held = (near[0] * probabilities(found.far)).reshape(found.sides)
    np.add.at(held, tuple(found.near_steps[1:].T), near[1:])
    held[*found.listed.T] += found.listed_couplings
    assert len(found.listed) == 24
    np.testing.assert_allclose(held[0], pairs.table(), atol=1e-9)


@pytest.mark.parametrize("mean", [0, 1e-3, 1.5, 4000])
def test_counts_are_poisson(mean):
    counts = reach.poisson_counts(mean)
    expected = stats.poisson.pmf(counts.least + np.arange(len(counts.columns)), mean)
    np.testing.assert_allclose(probabilities(counts.columns), expected, atol=2**-32)
    assert expected.sum() == pytest.approx(1, abs=1e-10)


@every_update
def test_near_zero_temperature_costs_no_more_than_all_pairs(update):
    model = lmc.LongRangeIsing(size=300, exponent=2, temperature=1e-200)
    assert (lmc.run(model, update, steps=5, seed=1).series["m2"] == 1).all()


def test_divergence_is_refused_and_an_energy_that_is_not_extensive_warned_of():
    with pytest.raises(lmc.InputError, match="diverges"):
        lmc.LongRangeIsing(lattice="square", size=4, exponent=2, images="all")
    with pytest.warns(lmc.LatticeMCWarning, match="not extensive"):
        lmc.run(lmc.LongRangeIsing(size=8, exponent=1, temperature=5), "wolff", steps=1)


@pytest.mark.parametrize(
    ("keys", "energy"),
    [
        ({"size": 16, "exponent": 2, "temperature": 1.5, "images": "all"}, -1.503958),
        ({"size": 4, "exponent": 3, "temperature": 5, "lattice": "square"}, -1.333986),
    ],
)
def test_the_tests_enumeration_gives_known_values(keys, energy):
    assert exact.enumerate_averages(lmc.LongRangeIsing(**keys))["energy"] == pytest.approx(
        energy, abs=1e-6
    )


@pytest.mark.vector
@brief_and_long
@pytest.mark.parametrize("update", ["metropolis", "heat-bath"])
@pytest.mark.parametrize(
    "model",
    [
        lmc.LongRangeIsing(size=14, exponent=2, temperature=1.05, field=0.2),
        lmc.LongRangeIsing(
            lattice="square", size=4, exponent=3, coupling=-1, temperature=1, start="staggered"
        ),
    ],
    ids=describe,
)
def test_following_the_defects_of_a_cold_model_matches_enumeration(model, update, slack):
    assert kernels._cold_order(model.hamiltonian(), model.start)
    result = lmc.run(model, update, steps=2_000_000 // slack**2, chains=2, seed=1)
    averages = exact.enumerate_averages(model)
    assert_agrees(result, {k: averages[k] for k in ("energy", "m2")}, precision=1e-3 * slack)
