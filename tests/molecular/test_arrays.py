"""Formulas with arrays, against NumPy."""

import numpy as np
import pytest

import latticemc as lmc
import molecular as mol
from tests.support.exact import assert_agrees

FORMULAS = [
    "sum(X**2 + (X**2 - 1)**2 - 0.64 * X * (roll(X, 1, 0) + roll(X, -2, axis=1)))",
    "sum((X[1:, ::2] - X[:-1, ::2])**2) + X[0, 1] * X[-1, -1]",
    "sum(exp(mean(X, 0)) * v) + sum(sum(X, axis=1)**2) * mean(X)",
    "X[0] @ A @ X[1] + sum(sin(X @ A)) + sum((X.T @ X)**2) / 100",
    "sum((X[:, None, 0] - X[None, :, 1])**2 * X[..., 2])",
    "sum(X[0, groups]**3) + sum(roll(X, 3) * X)",
    "sum(where(X > 0, X**2, -X) / (1 + v**2)) + logaddexp(X[0, 0], sum(X[1]))",
]
SCOPE = {name: getattr(np, name) for name in ["sum", "mean", "roll", "exp", "sin", "where"]}


@pytest.mark.vector
@pytest.mark.parametrize("chains", [1, 9])
@pytest.mark.parametrize("shape", [(2, 3), (13, 37)])
@pytest.mark.parametrize("formula", FORMULAS)
def test_values_and_gradients_are_those_of_numpy(formula, shape, chains, rng):
    n = shape[1]
    constants = {
        "v": rng.normal(size=n),
        "A": rng.normal(size=(n, n)),
        "groups": rng.integers(n, size=50),
    }

    def expected(x):
        return eval(formula, SCOPE | constants | {"X": x, "logaddexp": np.logaddexp})

    starts = rng.normal(size=(chains, *shape))
    model = mol.Potential(
        energy=formula, shape=shape, constants=constants, start=starts, observables={"f": formula}
    )
    result = lmc.run(model, mol.Mala(dt=1e-7), steps=2, chains=chains, seed=1)
    positions, way, h = result.state["position"], rng.normal(size=shape), 1e-6
    for name in ("energy", "f"):
        assert result.series[name][:, -1] == pytest.approx(list(map(expected, positions)))
    slopes = [(expected(x + h * way) - expected(x - h * way)) / (2 * h) for x in positions]
    found = model.gradients(positions).reshape(chains, -1) @ way.ravel()
    assert found == pytest.approx(slopes, rel=1e-5)


def test_a_free_field_has_the_variance_of_its_modes():
    field = mol.Potential(
        energy="sum(0.1 * X**2 + (X - roll(X, 1, 0))**2 + (X - roll(X, 1, 1))**2) / 2",
        shape=[12, 9],
        observables={"xx": "mean(X**2)", "mm": "mean(X)**2"},
    )
    rows, columns = (2 - 2 * np.cos(2 * np.pi * np.arange(n) / n) for n in (12, 9))
    exact = {"energy": 54, "xx": np.mean(1 / (0.1 + rows[:, None] + columns)), "mm": 10 / 108}
    assert_agrees(lmc.run(field, "hmc", steps=20_000, chains=2, seed=1), exact, 0.15)


def test_a_support_holds_for_every_element():
    model = mol.Potential(energy="sum(X)", shape=[3], support="X > 0", start=1)
    result = lmc.run(model, "random-walk", steps=20_000, chains=16, seed=1)
    assert_agrees(result, {"energy": 3, "x2": 1}, 0.03)


def test_a_constant_keeps_its_name():
    model = mol.Potential(energy="(x - X)**2 + sum", constants={"X": 2, "sum": 1})
    assert_agrees(lmc.run(model, "hmc", steps=5000, seed=1), {"x1": 2, "energy": 1.5}, 0.05)


def test_a_constant_from_a_file_is_stored(tmp_path):
    np.savetxt(tmp_path / "centre.txt", [1, 2, 3])
    constants = {"centre": str(tmp_path / "centre.txt")}
    model = mol.Potential(energy="sum((X - centre)**2)", shape=[3], constants=constants)
    lmc.run(model, "hmc", steps=5000, seed=1, output=tmp_path / "r.h5")
    (tmp_path / "centre.txt").unlink()
    loaded = lmc.load(tmp_path / "r.h5")
    assert loaded.model == model
    assert_agrees(loaded, {"x3": 3}, 0.1)


@pytest.mark.parametrize(
    ("energy", "message"),
    [
        ("X**2", r"has the shape \(4, 3\). Make it one number"),
        ("sum(X + X.T)", r"joins the shapes \(4, 3\) and \(3, 4\)"),
        ("X[4, 0]", "does not fit the shape"),
        ("X[0.5, 0]", "must be a whole number"),
        ("X[X[0, 0], 0]", "must be a whole number"),
        ("sum(X[X > 0])", "is a mask"),
        ("sum(X @ X)", "cannot multiply the shapes"),
        ("sum(X, 2)", "has no axis 2"),
        ("sum(roll(X))", "must have the form roll"),
        ("sum(X[2:2])", "must have 1 to"),
        ("X.sum()", "has an attribute"),
    ],
)
def test_a_misfit_is_named(energy, message):
    with pytest.raises(lmc.InputError, match=message):
        mol.Potential(energy=energy, shape=[4, 3])
