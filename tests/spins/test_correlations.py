"""Order at wave vectors, G(r), S(q) and a user's own observables."""

import matplotlib.pyplot as plt
import numpy as np
import pytest

import latticemc as lmc
from tests.support import magnets
from tests.support.exact import assert_agrees

EVERY_STEP = {"record": ["configurations"], "configurations_every": 1, "temperature": 2}
MODELS = [
    lmc.Ising(size=64, **EVERY_STEP),
    lmc.Ising(lattice="kagome", size=[16, 48], **EVERY_STEP),
    lmc.Potts(q=4, lattice="honeycomb", size=4, **EVERY_STEP),
    lmc.Clock(q=5, size=[8, 4], boundary=["periodic", "open"], **EVERY_STEP),
    lmc.XY(lattice="triangular", size=4, **EVERY_STEP),
    lmc.Heisenberg(lattice="kagome", size=[4, 8], **EVERY_STEP),
]
every_model = pytest.mark.parametrize("model", MODELS, ids=lambda model: model.kind)


def squares(model, spins, wave):
    phases = np.exp(2j * np.pi * magnets.places(model)[2] @ wave)
    return np.square(abs(phases @ magnets.as_vectors(model, spins))).sum(axis=-1)


@every_model
@pytest.mark.parametrize(
    "sampler",
    [
        "heat-bath",
        lmc.Cycle(updates=["wolff", "heat-bath"]),
        lmc.ReplicaExchange(temperatures=[2, 2.01], update="heat-bath"),
    ],
    ids=["alone", "cycle", "ladder"],
)
def test_the_order_at_a_wave_vector_is_that_of_the_spins(model, sampler):
    star = [[0.5, 0], [1.25, -0.75]]
    model = model.replace(wave_vectors={"star": star})
    part = lmc.run(model, sampler, steps=4, warmup=20, chains=3, seed=1).parts[0]
    spins = np.concatenate(part.frames["configurations"][:])
    expected = sum(squares(model, spins, wave) for wave in star) / model.sites**2
    assert part.series["star_m2"][:].ravel() == pytest.approx(expected, rel=1e-9)
    m2, binder = part.series["star_m2"][:], part.estimates["star_binder"].mean
    assert binder == pytest.approx(1 - np.mean(m2**2) / (3 * m2.mean() ** 2))
    assert part.estimates["star_susceptibility"].mean == pytest.approx(
        model.sites * np.sqrt(m2).var() / 2
    )


@every_model
def test_the_structure_factor_is_the_mean_over_the_frames(model):
    result = lmc.run(model, "heat-bath", steps=32, chains=2, seed=1)
    waves = [[0, 0], [0.25, 0.5], [-1.75, 2]]
    spins = np.concatenate(result.frames["configurations"][:])
    expected = [squares(model, spins, wave).mean() / model.sites for wave in waves]
    assert lmc.structure_factor(result, waves).mean == pytest.approx(expected)
    assert lmc.structure_factor(result).mean[0, 0] == pytest.approx(expected[0])


@pytest.mark.parametrize("model", MODELS[2:], ids=lambda model: model.kind)
def test_the_correlation_function_starts_with_1_and_the_bonds(model):
    result = lmc.run(model, "heat-bath", steps=32, chains=2, seed=1)
    s = magnets.as_vectors(model, np.concatenate(result.frames["configurations"][:]))
    i, j, _, steps = magnets.bonds_by_distance(model)
    found = lmc.correlation_function(result)
    assert found.points[:2] == pytest.approx([0, np.linalg.norm(steps[0])])
    assert found.mean[:2] == pytest.approx([1, (s[:, i] * s[:, j]).sum(axis=-1).mean()], abs=1e-6)
    by_step = lmc.correlation_function(result, radial=False)
    chosen = np.isclose(steps, steps[0]).all(axis=1) | np.isclose(-steps, steps[0]).all(axis=1)
    (value,) = by_step.mean[np.isclose(by_step.points, steps[0]).all(axis=1)]
    assert value == pytest.approx((s[:, i[chosen]] * s[:, j[chosen]]).sum(axis=-1).mean(), abs=1e-6)


def test_errors_of_a_heisenberg_chain_are_honest():
    model = lmc.Heisenberg(lattice="chain", size=256, **EVERY_STEP | {"temperature": 1})
    result = lmc.run(model, "heat-bath", steps=4000, seed=1)
    u = 1 / np.tanh(1) - 1
    g, s = lmc.correlation_function(result), lmc.structure_factor(result)
    of_waves = (1 - u * u) / (1 - 2 * u * np.cos(2 * np.pi * s.points[:, 0]) + u * u)
    for found, exact in [(g, u**g.points), (s, of_waves)]:
        scores = ((found.mean - exact) / found.error)[1:]
        assert abs(scores).max() < 4.5
        assert 0.75 < scores.std() < 1.3
        assert not found.warnings


def test_correlated_frames_warn():
    model = lmc.Ising(size=32, **EVERY_STEP | {"temperature": "critical"})
    assert lmc.structure_factor(lmc.run(model, "heat-bath", steps=3000, seed=1)).warnings


def test_a_function_of_the_spins_is_recorded_and_stored(tmp_path):
    def bond(spins):
        return spins[:, 0] * spins[:, 1]

    model = lmc.Ising(lattice="chain", size=40, temperature=1, observables={"bond": bond})
    result = lmc.run(model, "wolff", steps=5000, seed=1, output=tmp_path / "r.h5")
    assert_agrees(result, {"bond": np.tanh(1)}, 5e-3)
    assert lmc.load(tmp_path / "r.h5").estimates["bond"].mean == result.estimates["bond"].mean
    with pytest.raises(lmc.InputError, match=r"holds a run with model\.observables"):
        lmc.run(
            model.replace(observables={"bond": lambda s: s[:, 0]}),
            "wolff",
            steps=6000,
            output=tmp_path / "r.h5",
        )


@pytest.mark.parametrize(
    ("observables", "message"),
    [
        ({"m": np.mean}, "many configurations at once"),
        ({"binder": len}, '"binder" twice'),
        ({"m": "x"}, "Python functions"),
    ],
)
def test_a_bad_observable_is_refused(observables, message):
    with pytest.raises(lmc.InputError, match=message):
        lmc.XY(size=4, observables=observables)


@pytest.mark.parametrize("name", ["configuration", "structure-factor", "correlation-function"])
@pytest.mark.parametrize("lattice", ["chain", "kagome", "pyrochlore"])
def test_every_figure_is_drawn(lattice, name):
    result = lmc.run(
        lmc.Heisenberg(lattice=lattice, size=2, **EVERY_STEP), "heat-bath", steps=8, seed=1
    )
    axes = lmc.plots.figure(result, name)
    assert axes.has_data()
    plt.close(axes.figure)
