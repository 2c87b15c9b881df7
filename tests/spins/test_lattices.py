"""Lattices from unit cells, under every family of kernels."""

import numpy as np
import pytest

import latticemc as lmc
from tests.support import magnets
from tests.support.exact import assert_agrees

pytestmark = pytest.mark.filterwarnings("ignore:The couplings are frustrated")

LIEB = lmc.UnitCell(vectors=[[2, 0], [0, 2]], basis=[[0, 0], [0.5, 0], [0, 0.5]])
SHAPES = [
    {"lattice": "kagome", "size": 16},
    {
        "lattice": "kagome",
        "size": [5, 3],
        "boundary": ["open", "periodic"],
        "coupling": [1, 0.3, -0.2],
    },
    {"size": [12, 16], "coupling": [1, -0.6]},
    {"size": [11, 13], "coupling": [0, 1, 0.5, 0, -0.2]},
    {"size": [9, 14], "coupling": [-1, 0, 0.5], "boundary": "open"},
    {"lattice": "chain", "size": 2048, "coupling": [1, 1, 1]},
    {"lattice": "triangular", "size": [8, 6], "boundary": ["periodic", "open"]},
    {"lattice": "honeycomb", "size": [4, 7], "coupling": [-1, 0.2]},
    {"lattice": "bcc", "size": [3, 4, 2]},
    {"lattice": "fcc", "size": 3, "coupling": [1, 0.2], "field": 0.3},
    {"lattice": "diamond", "size": [4, 2, 2], "coupling": -1},
    {"lattice": "pyrochlore", "size": 2},
    {"lattice": "hypercubic", "size": [3, 4, 2, 4]},
    {"lattice": LIEB, "size": [8, 4]},
]
SPINS = [
    (lmc.Ising, {}, ["metropolis", "swendsen-wang", "wolff"]),
    (lmc.Potts, {"q": 3}, ["suwa-todo"]),
    (lmc.Clock, {"q": 6}, ["suwa-todo", "wolff"]),
    (lmc.BlumeCapel, {"crystal_field": 0.7}, ["metropolis"]),
    (lmc.XY, {}, ["heat-bath"]),
    (lmc.Heisenberg, {"anisotropy": 0.4}, ["metropolis"]),
]


@pytest.mark.parametrize("shape", SHAPES, ids=lambda keys: str(keys.get("lattice", "square"))[:10])
def test_every_kernel_has_the_bonds_that_the_distances_give(shape):
    for kind, keys, samplers in SPINS:
        model = kind(**shape, **keys, temperature=4, start="random")
        results = [lmc.run(model, one, steps=3, warmup=20, chains=3, seed=1) for one in samplers]
        spins = np.concatenate([result.state["spins"] for result in results])
        for name, values in magnets.measure(model, spins).items():
            found = np.concatenate([result.series[name][:, -1] for result in results])
            assert found == pytest.approx(values, abs=2e-6), (kind, name)


@pytest.mark.parametrize("shape", SHAPES, ids=lambda keys: str(keys.get("lattice", "square"))[:10])
def test_a_sweep_and_clusters_agree_on_every_shape(shape):
    """A sweep that updated two neighbours at once would not."""
    model = lmc.Ising(**shape, temperature=5 + 7 * (shape.get("lattice") in ("fcc", "bcc")))
    steps = 2_000_000 // model.sites
    one, other = (
        lmc.run(model, s, steps=steps, seed=1).estimates["energy"]
        for s in ("heat-bath", "swendsen-wang")
    )
    assert abs(one.mean - other.mean) < 4.5 * np.hypot(one.error, other.error) < 0.1 * abs(one.mean)


@pytest.mark.vector
@pytest.mark.parametrize("sampler", ["metropolis", "wolff", "swendsen-wang", "wang-landau"])
@pytest.mark.parametrize(
    "keys",
    [
        {"lattice": "kagome", "size": 2, "coupling": -1, "temperature": 1},
        {"size": 4, "coupling": [1, -0.6], "temperature": 1.2},
    ],
)
def test_frustrated_models_match_enumeration(keys, sampler):
    model = lmc.Ising(**keys)
    result = lmc.run(
        model, sampler, steps=8000 if sampler == "metropolis" else 80_000, chains=16, seed=1
    )
    exact = magnets.enumerated(model)
    assert_agrees(result, {k: exact[k] for k in ("energy", "specific_heat")}, 6e-3)


@pytest.mark.parametrize("sampler", ["suwa-todo", "swendsen-wang", "wolff"])
def test_couplings_by_kind_match_the_same_bonds_as_a_list(sampler):
    bonds = [
        [0, 0, [1], "leg"],
        {"from": 1, "to": 1, "offset": [1], "kind": "leg"},
        [0, 1, 0, "rung"],
    ]
    cell = {"vectors": [[1]], "basis": [[0, 0], [0, 1]], "bonds": bonds}
    ladder = lmc.Ising(lattice=cell, size=5, coupling={"leg": 0.5, "rung": -2}, temperature=1.5)
    rows = [[k, (k + 2) % 10, 0.5] for k in range(10)] + [[k, k + 1, -2] for k in range(0, 10, 2)]
    exact = magnets.enumerated(lmc.Ising(bonds=rows, temperature=1.5))
    assert ladder.start == "staggered"
    assert_agrees(lmc.run(ladder, sampler, steps=10_000, chains=8, seed=1), exact, 3e-3)


def test_an_anisotropic_square_lattice_with_one_coupling_is_a_set_of_rings():
    model = lmc.Ising(size=[8, 40], coupling={"x": 0, "y": 0.5}, temperature=1)
    assert_agrees(
        lmc.run(model, "wolff", steps=3000, seed=1), {"energy": -0.5 * np.tanh(0.5)}, 1e-3
    )


@pytest.mark.parametrize("name", ["kagome", "bcc", "fcc", "diamond", "hypercubic"])
def test_binder_cumulants_cross_at_the_known_critical_point(name):
    def binder(size, factor):
        sides = [size] * 4 if name == "hypercubic" else size
        model = lmc.Ising(lattice=name, size=sides, temperature="critical")
        model = model.replace(temperature=factor * model.temperature)
        return lmc.run(model, "metropolis", steps=10_000, chains=4, seed=1).estimates["binder"].mean

    small, large = (8, 16) if name == "kagome" else (4, 8)
    assert binder(large, 0.97) > binder(small, 0.97)
    assert binder(large, 1.03) < binder(small, 1.03)


def test_disorder_multiplies_each_shell():
    disorder = {"couplings": "bimodal", "realizations": 3}
    model = lmc.Ising(size=[4, 3], coupling=[1, 0.5], disorder=disorder, temperature=1.5)
    for one in lmc.run(model, "heat-bath", steps=20_000, seed=1).realizations:
        assert sorted(abs(np.asarray(one.model.bonds)[:, 2])) == [0.5] * 24 + [1] * 24
        assert_agrees(one, magnets.enumerated(one.model), 6e-3)


def test_a_cell_and_its_couplings_are_stored_and_go_on(tmp_path):
    model = lmc.Clock(
        q=3, lattice=LIEB, size=2, coupling={"nearest": 2}, boundary=["open", "periodic"], beta=1
    )
    for steps in (10, 20):
        lmc.run(model, "heat-bath", steps=steps, seed=1, output=tmp_path / "r.h5")
    assert lmc.load(tmp_path / "r.h5").model == model


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"lattice": {"vectors": [[1, 2], [2, 4]]}}, "not linearly independent"),
        (
            {"lattice": {"vectors": [[1]], "bonds": [[0, 1, [1]]]}},
            r"bond \[0, 1, \[1\]\], and no site 1",
        ),
        ({"lattice": {"vectors": [[1]], "bonds": [[0, 0, [0]]]}}, "joins a site to itself"),
        ({"lattice": {"vectors": [[1]], "bonds": [[0, 0, [1]], [0, 0, [-1]]]}}, "twice"),
        ({"lattice": {"vectors": [[1]], "bonds": [[0, 0, [1, 0]]]}}, "offset needs 1 numbers"),
        ({"lattice": {"vectors": [[1]], "bonds": [[0, 0]]}}, "is no bond"),
        ({"lattice": {"vectors": [[1]], "basis": [[0], [1]]}}, "in one place"),
        ({"lattice": {"vectors": np.eye(2), "basis": [[0]]}}, "needs 2 numbers"),
        ({"lattice": {"vector": [[1]]}}, 'Did you mean "vectors"'),
        ({"size": 3, "coupling": [1, 1, 1]}, "at least 4 .* shell 3"),
        ({"coupling": {"x": 1, "z": 1}}, '"z", which is no kind of bond'),
        ({"coupling": {"x": 1}}, 'lacks the kind of bond "y"'),
        ({"coupling": []}, "coupling must be"),
        ({"lattice": "complete", "coupling": [1, 2]}, "only a lattice has shells"),
        ({"boundary": ["open"]}, "boundary has 1 words"),
        ({"lattice": "hypercubic"}, "size must list"),
        ({"coupling": [1, 0.1], "temperature": "critical"}, "Tc is not known"),
        ({"wave_vectors": {"third": [1 / 3, 0]}}, "does not fit a periodic side of 4"),
    ],
)
def test_what_makes_no_sense_is_refused_by_name(keys, message):
    with pytest.raises(lmc.InputError, match=message):
        lmc.Ising(**{"size": 4} | keys)
