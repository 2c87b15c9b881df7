import ctypes

import numpy as np
import pytest
from scipy import LowLevelCallable

import latticemc as lmc
import molecular as mol
from tests.support.walks import path_with_fixed_noise

QUARTIC = mol.Potential(energy="x**4 + y**2", observables={"r2": "x**2 + y**2"})
SHORT = {"steps": 300, "chains": 3, "seed": 1}
DOUBLES = ctypes.POINTER(ctypes.c_double)


def quartic(x):
    return x[:, 0] ** 4 + x[:, 1] ** 2


def quartic_gradient(x):
    return np.stack([4 * x[:, 0] ** 3, 2 * x[:, 1]], axis=1)


def assert_walks_like_the_formula(model):
    for sampler in (mol.Splitting(dt=0.1, alpha=1), mol.RandomWalk(sd=1)):
        found, wanted = (path_with_fixed_noise(each, sampler) for each in (model, QUARTIC))
        np.testing.assert_allclose(found["energy"], wanted["energy"], rtol=1e-6)


def test_python_functions():
    assert_walks_like_the_formula(
        mol.Potential(energy=quartic, gradient=quartic_gradient, dimension=2)
    )


def test_low_level_callables():
    @ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_int, DOUBLES)
    def energy(d, x):
        return x[0] ** 4 + x[d - 1] ** 2

    @ctypes.CFUNCTYPE(None, ctypes.c_int, DOUBLES, DOUBLES)
    def gradient(d, x, out):
        out[0], out[1] = 4 * x[0] ** 3, 2 * x[1]

    energy, gradient = LowLevelCallable(energy), LowLevelCallable(gradient)
    assert_walks_like_the_formula(mol.Potential(energy=energy, gradient=gradient, dimension=2))
    with pytest.raises(lmc.InputError, match="must have the signature"):
        mol.Potential(energy=gradient, dimension=2)


@pytest.mark.validation
def test_numba_cfuncs():
    from numba import cfunc

    @cfunc("float64(intc, CPointer(float64))")
    def energy(d, x):
        return x[0] ** 4 + x[1] ** 2

    @cfunc("void(intc, CPointer(float64), CPointer(float64))")
    def gradient(d, x, out):
        out[0], out[1] = 4 * x[0] ** 3, 2 * x[1]

    assert_walks_like_the_formula(mol.Potential(energy=energy, gradient=gradient, dimension=2))


def test_functions_as_support_and_observables():
    keys = {"energy": "x**2 + y**2", "start": [1, 0]}
    formulas = mol.Potential(support="x > 0.5", observables={"xy": "x * y"}, **keys)
    functions = mol.Potential(
        support=lambda x: x[:, 0] > 0.5, observables={"xy": lambda x: x.prod(axis=1)}, **keys
    )
    found, wanted = (
        path_with_fixed_noise(each, mol.Mala(dt=0.2)) for each in (functions, formulas)
    )
    np.testing.assert_allclose(found["xy"], wanted["xy"])


@pytest.mark.parametrize("factor", [-1, 1.01, np.array([1, 0])])
def test_a_wrong_gradient_is_refused(factor):
    model = mol.Potential(
        energy=quartic, gradient=lambda x: factor * quartic_gradient(x), start=[0, 0]
    )
    with pytest.raises(lmc.InputError, match="does not match the energy"):
        lmc.run(model, mol.Mala(dt=0.1), **SHORT)


def test_a_function_is_stored_by_name_and_an_edited_one_is_noticed(tmp_path):
    def run(energy, steps):
        model = mol.Potential(energy=energy, dimension=2)
        return lmc.run(model, mol.RandomWalk(sd=1), steps=steps, warmup=5, output=tmp_path / "r.h5")

    run(lambda x: quartic(x), 50)
    assert run(lambda x: quartic(x), 80).series["energy"].shape == (1, 80)
    with pytest.raises(lmc.InputError, match="energy"):
        run(lambda x: 2 * quartic(x), 100)
    stored = lmc.load(tmp_path / "r.h5")
    with pytest.raises(lmc.InputError, match="known only by name"):
        lmc.run(stored.model, stored.sampler, steps=5)


def test_an_exception_in_a_function_reaches_the_caller():
    def touchy(x):
        if abs(x).max() > 5:
            raise ZeroDivisionError("too far")
        return 0 * x[:, 0]

    with pytest.raises(ZeroDivisionError, match="too far"):
        lmc.run(mol.Potential(energy=touchy, dimension=1), mol.RandomWalk(sd=1), steps=10_000)


def test_each_chain_may_have_its_own_start():
    starts = np.arange(22.0).reshape(11, 2)
    result = lmc.run(QUARTIC.replace(start=starts), mol.RandomWalk(sd=1e-9), steps=2, chains=11)
    assert result.state["position"] == pytest.approx(starts, abs=1e-6)


def test_a_start_from_a_file(tmp_path):
    (tmp_path / "start.csv").write_text("Y;X\n1,5;2\n")
    np.save(tmp_path / "start.npy", [2, 1.5])
    for name in ("start.csv", "start.npy"):
        assert QUARTIC.replace(start=tmp_path / name).starts().tolist() == [[2, 1.5]]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"energy": quartic}, 'needs the key "dimension"'),
        ({"energy": quartic, "dimension": 2}, "needs the gradient"),
        ({"energy": lambda x: x, "dimension": 2}, "takes all chains at once"),
        ({"energy": "x**2", "gradient": quartic_gradient}, "derives its own"),
        ({"energy": "x**2", "dimension": 2, "start": [1, 2, 3]}, "3 values in start"),
        ({"energy": "x + y + z", "start": [1, 2]}, "dimension 3, and 2 values in start"),
        ({"energy": "x**2", "start": [[1], [2]]}, "start has 2 rows"),
        ({"energy": "x**2", "support": "x > 1"}, "outside the support"),
        ({"energy": "x**2", "support": "x + 1"}, "must be a condition"),
        ({"energy": "log(x)"}, "-inf at the start"),
        ({"energy": "sqrt(x**2)"}, "gradient of the energy is not finite"),
        ({"energy": "sin(x)", "period": 1}, "does not repeat"),
        ({"energy": "x**2", "constants": {"x": 1}}, "cannot be the name"),
        ({"energy": "x**2", "observables": {"energy": "x"}}, "recorded already"),
        ({"energy": "x**2", "observables": {"f": "g"}}, "observables.f"),
    ],
)
def test_refusals(keys, message):
    with pytest.raises(lmc.InputError, match=message):
        lmc.run(mol.Potential(**keys), mol.Mala(dt=0.1), **SHORT)
