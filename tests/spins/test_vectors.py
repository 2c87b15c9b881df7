import numpy as np
import pytest
from scipy.special import ive

import latticemc as lmc
from tests.support import magnets
from tests.support.exact import assert_agrees

MIXED = lmc.Cycle(updates=["metropolis", ("overrelaxation", 3)])
SAMPLERS = ["metropolis", "heat-bath", "wolff", "swendsen-wang", MIXED]
both_kinds = pytest.mark.parametrize("kind", [lmc.XY, lmc.Heisenberg])


@pytest.mark.vector
@both_kinds
@pytest.mark.parametrize("sampler", SAMPLERS, ids=lambda one: getattr(one, "kind", one))
@pytest.mark.parametrize(
    ("keys", "chains"),
    [
        ({"size": 8, "temperature": 0.5}, 16),
        ({"size": 37, "temperature": 0.8, "field": 0.6, "anisotropy": -0.7}, 1),
        ({"size": 48, "temperature": 1, "coupling": -1, "field": 0.3, "anisotropy": 0.8}, 3),
    ],
)
def test_a_ring_matches_the_transfer_matrix(kind, sampler, keys, chains):
    model = kind(lattice="chain", **keys)
    result = lmc.run(
        model, sampler, steps=1_200_000 // (model.sites * chains), chains=chains, seed=1
    )
    assert_agrees(result, magnets.ring_of_vectors(model), 2.5e-3)


@both_kinds
def test_each_temperature_of_a_ladder_is_right(kind):
    ladder = lmc.ReplicaExchange(temperatures=[0.5, 0.7, 1], update=MIXED)
    model = kind(lattice="chain", size=12, field=0.2)
    for part in lmc.run(model, ladder, steps=8000, chains=5, seed=1).parts:
        assert_agrees(part, magnets.ring_of_vectors(part.model), 3e-3)


@both_kinds
def test_annealing_gives_the_free_energy_of_free_spins(kind):
    model = kind(size=3, coupling=0, field=1)
    sampler = lmc.PopulationAnnealing(temperatures=[0.5, 1, 2, 4], population=4000)
    (coldest, *_) = lmc.run(model, sampler, steps=5, seed=1).parts
    z = 2 * np.pi * (np.i0(2) if kind is lmc.XY else np.sinh(2))
    assert_agrees(coldest, {"free_energy": -0.5 * np.log(z)}, 5e-3)


@pytest.mark.vector
@both_kinds
@pytest.mark.parametrize("temperature", [1e-4, 30, np.inf])
def test_heat_bath_draws_a_spin_in_a_field_at_any_temperature(kind, temperature):
    model = kind(size=16, coupling=0, field=0.5, temperature=temperature)
    kappa, order = 0.5 / temperature, model.components / 2
    exact = ive(order, kappa) / ive(order - 1, kappa) if kappa else 0
    result = lmc.run(model, "heat-bath", steps=4000, seed=1)
    assert_agrees(result, {"magnetization": exact}, min(1e-3, 3e-3 * temperature))
    assert result.estimates["magnetization"].tau < 0.1


@both_kinds
@pytest.mark.parametrize("temperature", [1e-3, 0.3])
def test_metropolis_tunes_its_width_and_spins_stay_normalised(kind, temperature):
    model = kind(lattice="cubic", size=6, temperature=temperature)
    result = lmc.run(model, MIXED, steps=20_000, seed=1)
    assert result.estimates["acceptance"].mean == pytest.approx(0.5, abs=0.03)
    assert list(result.tuned) == ["update_1_width"]
    assert abs(np.linalg.norm(result.state["spins"].astype(float), axis=-1) - 1).max() < 2e-6
    if temperature < 0.01:  # equipartition, but for the turns of the whole
        modes = (model.components - 1) / 2 * (1 - 1 / model.sites)
        assert_agrees(result, {"energy": -3 + modes * temperature}, 2e-6)


@both_kinds
@pytest.mark.parametrize(
    "keys",
    [
        {"size": [8, 12], "coupling": [1, 0.3]},
        {"lattice": "kagome", "size": [3, 5], "boundary": ["open", "periodic"]},
        {"lattice": "bcc", "size": 4},
    ],
)
def test_the_twist_series_are_derivatives_of_the_energy(kind, keys):
    model = kind(**keys, temperature=1)
    result = lmc.run(model, "heat-bath", steps=10, seed=1)
    (s,), (vectors, cells, _) = (
        magnets.as_vectors(model, result.state["spins"]),
        magnets.places(model),
    )
    i, j, couplings, steps = magnets.bonds_by_distance(model)
    directions = np.eye(len(cells))[1 if "boundary" in keys else 0 :]
    planes = [(0, 1)] if kind is lmc.XY else [(0, 1), (1, 2), (2, 0)]

    def energy(twist, a, b):
        z = s[:, a] + 1j * s[:, b]
        return -couplings @ (z[i].conj() * z[j] * np.exp(1j * steps @ twist)).real

    h, volume = 1e-3, abs(np.linalg.det(vectors)) * cells.prod()
    low, middle, high = np.transpose(
        [
            [energy(k * h * way, *plane) for k in (-1, 0, 1)]
            for way in directions
            for plane in planes
        ]
    )
    expected = {
        "twist_curvature": np.mean(low - 2 * middle + high) / h**2 / volume,
        "twist_slope2": np.mean((high - low) ** 2) / (2 * h) ** 2 / volume,
    }
    assert {k: result.series[k][0, -1] for k in expected} == pytest.approx(expected, rel=1e-4)


@pytest.mark.vector
@pytest.mark.parametrize(
    ("lattice", "size"), [("square", [12, 8]), ("square", [7, 5]), ("cubic", [4, 6, 3])]
)
def test_vortices_are_the_windings_of_the_angles(lattice, size):
    result = lmc.run(
        lmc.XY(lattice=lattice, size=size, temperature=3),
        "metropolis",
        steps=1,
        warmup=30,
        chains=2,
        seed=1,
    )
    for spins, found in zip(result.state["spins"], result.series["vortex_density"], strict=True):
        z = spins[..., 0] + 1j * spins[..., 1]
        turns = [np.angle(np.roll(z, -1, axis) / z) for axis in range(z.ndim)]
        curls = [
            turns[a] + np.roll(turns[b], -1, a) - np.roll(turns[a], -1, b) - turns[b]
            for a in range(z.ndim)
            for b in range(a)
        ]
        assert found[0] == pytest.approx(np.abs(curls).sum() / (2 * np.pi * z.size), abs=1e-6)


@pytest.mark.parametrize("lattice", ["triangular", "kagome", "honeycomb"])
def test_free_spins_wind_round_every_face_by_chance(lattice, rng):
    """A triangle winds with the chance 1/4. A hexagon's mean |winding| is found here."""
    angles = rng.uniform(size=(6, 10**6))
    hexagon = abs((np.diff(angles, axis=0, append=angles[:1])).round().sum(axis=0)).mean()
    per_site = {"triangular": 1 / 2, "kagome": (1 / 2 + hexagon) / 3, "honeycomb": hexagon / 2}[
        lattice
    ]
    result = lmc.run(
        lmc.XY(lattice=lattice, size=8, temperature=np.inf), "heat-bath", steps=1000, seed=1
    )
    assert_agrees(result, {"vortex_density": per_site})
    assert result.estimates["vortex_density"].error < 0.01 * per_site


def test_the_xy_model_has_hasenbuschs_values():
    model = lmc.XY(size=16, beta=1.1199, record=["structure_factor"])
    mixed = lmc.Cycle(updates=["wolff", ("overrelaxation", 2)])
    result = lmc.run(model, mixed, steps=30_000, chains=2, seed=1)
    exact = {
        "helicity_modulus": 0.72536 / 1.1199,
        "correlation_length": 16 * 0.79953,
        "m2": 133.011 / 256,
    }
    assert_agrees(result, exact, 6e-4)


@both_kinds
@pytest.mark.filterwarnings("ignore::latticemc.LatticeMCWarning")
@pytest.mark.parametrize("sampler", ["metropolis", "wolff"])
def test_disorder_and_graphs_have_their_own_bonds(kind, sampler):
    disorder = {
        "couplings": "gaussian",
        "fields": "bimodal",
        "site_dilution": 0.2,
        "realizations": 2,
    }
    model = kind(size=[4, 6], field=0.5, anisotropy=0.3, disorder=disorder, temperature=1)
    for one in lmc.run(model, sampler, steps=4000, seed=1).realizations:
        for name, values in magnets.measure(one.model, one.state["spins"]).items():
            assert one.series[name][:, -1] == pytest.approx(values, abs=1e-6)
        graph = kind(
            bonds=np.asarray(one.model.bonds),
            field=np.asarray(one.model.field),
            anisotropy=0.3,
            temperature=1,
        )
        free = (~one.model.geometry.occupied).mean()
        alone = magnets.ring_of_vectors(
            kind(lattice="chain", size=2, coupling=0, anisotropy=0.3, beta=1)
        )
        ours, theirs = (
            one.estimates["energy"],
            lmc.run(graph, "heat-bath", steps=9000, seed=1).estimates["energy"],
        )
        gap = ours.mean + free * alone["energy"] - theirs.mean
        assert abs(gap) < 4.5 * np.hypot(ours.error, theirs.error) < 0.04


@pytest.mark.parametrize(
    ("sampler", "message"),
    [
        ("overrelaxation", "not ergodic"),
        (lmc.Cycle(updates=["overrelaxation", "overrelaxation"]), "not ergodic"),
        (lmc.ReplicaExchange(temperatures=[1, 2], update="overrelaxation"), "not ergodic"),
        ("suwa-todo", "has vectors"),
        ("wang-landau", "has vectors"),
    ],
)
def test_an_update_that_cannot_be_right_is_refused(sampler, message):
    with pytest.raises(lmc.InputError, match=message):
        lmc.run(lmc.Heisenberg(size=4, temperature=1, anisotropy=1), sampler, steps=100)


def test_a_temperature_too_low_for_floats_warns():
    with pytest.warns(lmc.LatticeMCWarning, match="single precision"):
        lmc.run(lmc.XY(size=4, temperature=1e-6), "heat-bath", steps=10)
