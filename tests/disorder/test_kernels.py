"""Every kernel that takes disorder, realization by realization against enumeration."""

import numpy as np
import pytest

import latticemc as lmc
from latticemc.core.fusion import fused
from tests.support import exact, magnets
from tests.support.glasses import assert_standard_normal, enumerated, z_scores

pytestmark = pytest.mark.filterwarnings("ignore::latticemc.LatticeMCWarning")

CELLS = (3, 3)
HOUDAYER = lmc.Cycle(updates=[("metropolis", 2), "houdayer"])
LADDER = lmc.ReplicaExchange(temperatures=[1.2, 1.6, 2.2])
LONG_LADDER = lmc.ReplicaExchange(temperatures={"from": 1.2, "to": 3, "count": 18})
FULL_LADDER = LONG_LADDER.replace(temperatures=np.linspace(1.2, 3, 16), update=HOUDAYER)
DISORDERS = {
    "bimodal": ({"couplings": "bimodal"}, 0),
    "gaussian": ({"couplings": "gaussian"}, 0),
    "diluted": ({"couplings": "bimodal", "bond_dilution": 0.2, "site_dilution": 0.2}, 0),
    "fields": ({"couplings": "gaussian", "fields": "gaussian", "site_dilution": 0.2}, 0.7),
}
SAMPLERS = {
    "metropolis": lmc.Metropolis(),
    "heat-bath": lmc.HeatBath(),
    "houdayer": HOUDAYER,
    "ladder": LADDER,
    "two rows": LONG_LADDER,
    "one row": FULL_LADDER,
    "full words": FULL_LADDER.replace(update="metropolis"),
    "short words": LADDER.replace(temperatures=[1.2, 2], update="heat-bath"),
}


def glass(kind, count=12, model=lmc.Ising, **keys):
    disorder, field = DISORDERS[kind]
    keys = {"size": CELLS, "temperature": 1.2, "record": ["overlap"], "field": field} | keys
    return model(disorder=disorder | {"realizations": count}, **keys)


@pytest.mark.vector
@pytest.mark.parametrize("sampler", SAMPLERS)
@pytest.mark.parametrize("kind", DISORDERS)
def test_the_lane_kernel_matches_enumeration(kind, sampler):
    assert fused(SAMPLERS[sampler], glass(kind), 1)
    parts = lmc.run(glass(kind), SAMPLERS[sampler], steps=40_000, bin_size=200, seed=1).parts
    for part in {0: parts[0], len(parts) - 1: parts[-1]}.values():
        assert part.realizations[0].estimates["energy"].error < 0.01
        assert_standard_normal(z_scores(part, CELLS))


@pytest.mark.parametrize(
    ("model", "sampler"),
    [
        (glass("diluted", 6), "swendsen-wang"),
        (glass("fields", 6), LADDER.replace(update="wolff")),
        (glass("fields", 6, lmc.Potts, q=2), "metropolis"),
        (glass("bimodal", 6, lmc.Potts, q=2, coupling=-2), "heat-bath"),
        (glass("fields", 6, lmc.Potts, q=3, size=(2, 3), record=[]), "suwa-todo"),
        (glass("bimodal", 6, size=(2, 2, 3), lattice="cubic", temperature=2.5), "metropolis"),
        (glass("gaussian", 6, size=(2, 2, 3), lattice="cubic", temperature=2.5), "metropolis"),
        (glass("bimodal", 6, size=(2, 2), lattice="honeycomb", boundary="open"), "metropolis"),
        (glass("gaussian", 6, size=10, lattice="complete", coupling=0.3), LADDER),
    ],
)
def test_other_models_and_samplers_match_enumeration(model, sampler):
    part = lmc.run(model, sampler, steps=20_000, chains=2, seed=1).parts[0]
    assert_standard_normal(
        z_scores(part, model.size if model.lattice in ("square", "cubic") else None)
    )


@pytest.mark.parametrize("lattice", ["square", "triangular", "honeycomb", "cubic"])
@pytest.mark.parametrize("kind", DISORDERS)
def test_the_kernel_measures_what_numpy_does_on_its_spins(kind, lattice):
    """The lattice is large enough for sums to outgrow a byte."""
    model = glass(kind, 3, size=(12, 12, 11)[: 2 + (lattice == "cubic")], lattice=lattice)
    for one in lmc.run(model, "metropolis", steps=3, seed=1).realizations:
        main, twin = (one.state[k].reshape(1, 1, -1) for k in ("spins", "twin_spins"))
        i, j, couplings = np.asarray(one.model.bonds).T
        occupied = one.model.geometry.occupied
        spins = main.ravel() * (1 if occupied is None else occupied)
        products, (_, cells, places) = spins * twin.ravel(), magnets.places(model)
        waves = products @ np.exp(2j * np.pi * places[:, :2] / cells[:2])
        found = {
            "m2": spins.mean() ** 2,
            "overlap": products.mean(),
            "link_overlap": np.mean((products[i.astype(int)] * products[j.astype(int)])[i != j]),
            "overlap_structure_factor": np.mean(abs(waves) ** 2) / model.sites,
        }
        energy = -couplings @ (spins[i.astype(int)] * spins[j.astype(int)])
        found["energy"] = (energy - np.sum(np.asarray(one.model.field) * spins)) / model.sites
        for name, value in found.items():
            assert one.series[name][0, -1] == pytest.approx(np.ravel(value)[0], abs=1e-12), name


@pytest.mark.vector
@pytest.mark.parametrize("by_heat_bath", [False, True])
@pytest.mark.parametrize("field", [0, 1e-12], ids=["signs", "reals"])
def test_flips_rarer_than_the_first_bits_have_their_true_rate(field, by_heat_bath):
    """Each pair breaks with odds of 2e-5: below a step of either kernel's first draw."""
    pairs, odds = [(2 * k, 2 * k + 1, 1) for k in range(200)], 2e-5
    model = lmc.Ising(bonds=pairs, field=field, temperature=-2 / np.log(odds))
    sampler = "heat-bath" if by_heat_bath else "metropolis"
    found = lmc.run(model, sampler, steps=10_000, chains=32, seed=1).estimates["energy"]
    assert abs(found.mean + 0.5 - odds) < 4.5 * found.error < 0.2 * odds


@pytest.mark.vector
@pytest.mark.parametrize("sampler", ["metropolis", "heat-bath"])
def test_bits_flip_at_their_true_rate_beyond_the_last_round(sampler):
    """A lone spin turns over with odds of 2⁻¹² here, and the digits that are drawn are all 0."""
    disorder = {"couplings": "bimodal", "negative": 0, "realizations": 250}
    model = lmc.Ising(size=16, temperature=8 / np.log(2**12), disorder=disorder)
    assert fused(lmc.Metropolis(), model, 1).plan.in_bits
    result = lmc.run(model, sampler, steps=4000, seed=1)
    exact.assert_agrees(
        result, {"energy": exact.kaufman(16, 16, model.temperature)["energy"]}, 1e-5
    )


def test_bits_count_their_flips_as_bytes_do():
    model = glass("bimodal", 40, size=6, lattice="cubic", temperature=3)
    model = model.replace(disorder=model.disorder.replace(seed=1))
    ladders = (LADDER.replace(temperatures=t) for t in ([3, 3.2], [3, 3.2, 3.4]))
    bits, bytes_ = (lmc.run(model, one, steps=2000, seed=1).parts[0].series for one in ladders)
    for name in ("acceptance", "swap_rate", "link_overlap", "overlap_structure_factor"):
        gaps = bits[name].mean(axis=1) - bytes_[name].mean(axis=1)
        assert abs(gaps.mean()) < 4.5 * gaps.std() / np.sqrt(40) < 0.05 * bits[name].mean(), name


@pytest.mark.parametrize("temperature", [1e-9, np.inf])
def test_extreme_temperatures_are_exact_too(temperature):
    result = lmc.run(glass("gaussian", 64, temperature=temperature), "heat-bath", steps=200, seed=1)
    energies = result.series["energy"]
    if temperature == np.inf:
        assert abs(energies.mean()) < 4.5 * energies.std() / np.sqrt(energies.size)
    else:
        assert (np.diff(energies) < 1e-12).all()


def test_a_single_instance_runs_in_lanes_too():
    bonds = exact.lattice_bonds("square", CELLS)
    bonds[:, 2] = np.random.default_rng(1).normal(size=len(bonds))
    model = lmc.Ising(bonds=bonds, record=["link_overlap"])
    assert fused(LADDER, model, 1)
    for part in lmc.run(model, LADDER, steps=30_000, chains=7, seed=1).parts:
        averages = enumerated(part.model)
        exact.assert_agrees(part, {k: v for k, v in averages.items() if k in part.estimates}, 0.002)


@pytest.mark.vector
@pytest.mark.parametrize(
    "sampler", ["metropolis", "heat-bath", LADDER, lmc.Cycle(updates=["metropolis", "wolff"])]
)
def test_the_dense_kernel_matches_the_mean_field_sum(sampler):
    """Turning some spins over gives both signs, and changes no energy."""
    sites, temperature = 40, 1.2
    signs = np.random.default_rng(1).choice([-1, 1], sites)
    bonds = [(i, j, signs[i] * signs[j] * 1.5 / sites) for i in range(sites) for j in range(i)]
    model = lmc.Ising(bonds=bonds, temperature=temperature)
    assert model.geometry.is_dense
    part = lmc.run(model, sampler, steps=8000, chains=4, seed=1).parts[0]
    expected = exact.mean_field(sites, temperature / 1.5)
    averages = {"energy": 1.5 * expected["energy"], "specific_heat": expected["specific_heat"]}
    exact.assert_agrees(part, averages, precision=0.004)


def test_the_dense_kernel_takes_fields_and_keeps_the_exact_energy():
    model = glass("fields", 1, size=96, lattice="complete", coupling=0.1, temperature=0.5)
    [one] = lmc.run(model, "metropolis", steps=2000, seed=1).realizations
    assert one.model.geometry.is_dense
    (i, j, couplings), spins = np.asarray(one.model.bonds).T, one.state["spins"][0]
    energy = -couplings @ (spins[i.astype(int)] * spins[j.astype(int)])
    energy -= np.asarray(one.model.field) @ spins
    assert one.series["energy"][0, -1] == pytest.approx(energy / 96, abs=1e-14)


@pytest.mark.parametrize(
    ("model", "sampler", "words"),
    [
        (glass("bimodal"), "houdayer", "in a cycle"),
        (glass("bimodal"), lmc.Cycle(updates=["wolff", "houdayer"]), "no cluster"),
        (glass("bimodal", record=[]), HOUDAYER, "two replicas"),
        (glass("bimodal", model=lmc.Potts, q=3), HOUDAYER, "two states"),
        (glass("bimodal", record=[]), "wang-landau", "disorder"),
    ],
)
def test_what_cannot_work_is_refused(model, sampler, words):
    with pytest.raises(lmc.InputError, match=words):
        lmc.run(model, sampler, steps=10)


@pytest.mark.filterwarnings("error")
def test_houdayer_warns_where_its_clusters_span():
    plane = lmc.run(glass("bimodal", size=16, temperature=1.5), HOUDAYER, steps=400, seed=1)
    assert not plane.estimates["cluster_share"].warnings
    with pytest.warns(lmc.LatticeMCWarning, match="span the system"):
        cube = lmc.run(
            glass("bimodal", size=6, lattice="cubic", temperature=2), HOUDAYER, steps=400, seed=1
        )
    assert "span the system" in cube.estimates["cluster_share"].warnings[0]
    assert not cube.estimates["energy"].warnings
