import h5py
import numpy as np
import pytest
from scipy import special

import latticemc as lmc
import molecular as mol
from tests.support.exact import assert_agrees

QUARTIC = mol.Potential(energy="x**4 + (y - x)**2", temperature=0.5, observables={"xx": "x**2"})
OF_QUARTIC = {"energy": 0.375, "xx": 0.5**0.5 * special.gamma(0.75) / special.gamma(0.25)}


def run(model, sampler="hmc", steps=40_000, chains=16, **options):
    return lmc.run(model, sampler, steps=steps, chains=chains, seed=1, workers=1, **options)


def warnings_of(result):
    return " ".join(warning for found in result.estimates.values() for warning in found.warnings)


@pytest.mark.vector
@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"dt": 0.5, "leapfrog": 1, "persistence": 0.95, "mass": 1},
        {"dt": 0.6, "leapfrog": 4.5, "persistence": 0, "mass": [3, 0.7]},
        {"dt": 0.5, "mass": [[4, -2], [-2, 2]]},
        {"mass": "dense"},
    ],
)
def test_hmc_is_exact_at_a_long_step(keys):
    result = run(QUARTIC, mol.Hmc(**keys))
    assert_agrees(result, OF_QUARTIC, 3e-3)
    assert result.estimates["acceptance"].mean < 0.97


@pytest.mark.vector
@pytest.mark.parametrize("chains", [1, 16])
def test_halving_the_step_is_exact(chains):
    """With no warm-up dt stays far too long, and nearly every trajectory is refined."""
    narrow = mol.Potential(energy="(x / 0.02)**4 + (y / 0.03)**2", observables={"yy": "y**2"})
    with pytest.warns(lmc.LatticeMCWarning, match="too short to tune"):
        result = run(narrow, steps=600_000 // chains, chains=chains, warmup=0)
    assert_agrees(result, {"energy": 0.75, "yy": 0.03**2 / 2}, 5e-3)


@pytest.mark.parametrize(
    ("keys", "exact", "precision"),
    [
        ({"energy": "(100 * (y - x**2)**2 + (1 - x)**2) / 20"}, {"x1": 1, "x2": 11}, 0.01),
        ({"energy": "(x / 1e6)**2 + (y / 1e-6)**2"}, {"energy": 1}, 0.004),
        ({"energy": "x**4 + y**4", "start": [1e3, 10]}, {"energy": 0.5}, 0.003),
        ({"energy": "x + y**2", "support": "x > 0", "start": [1, 0]}, {"energy": 1.5}, 0.01),
        ({"energy": "x**2 / 2 + (x > 0)"}, {"energy": 0.5 + 1 / (1 + np.e)}, 0.004),
        ({"energy": "-cos(x)", "period": 2 * np.pi}, {"energy": -0.44638997}, 0.003),
    ],
)
def test_hmc_needs_no_keys_on_a_hard_density(keys, exact, precision):
    result = run(mol.Potential(**keys))
    assert_agrees(result, exact, precision)
    assert not warnings_of(result)


@pytest.mark.parametrize("sampler", [mol.Hmc(), mol.Hmc(dt=0.3)])
def test_a_funnel_is_right_or_warns(sampler):
    funnel = mol.Potential(
        energy="X[0]**2 / 18 + 4.5 * X[0] + sum(X[1:]**2) * exp(-X[0]) / 2",
        shape=[10],
        observables={"v": "X[0]", "vv": "X[0]**2"},
    )
    result = run(funnel, sampler)
    if sampler.dt:
        assert "funnel" in warnings_of(result)
    else:
        assert_agrees(result, {"v": 0, "vv": 9}, 1)


def test_a_dense_mass_is_found_where_it_pays(rng):
    turn = np.linalg.qr(rng.normal(size=(12, 12)))[0]
    hessian = turn * np.geomspace(1, 1e6, 12) @ turn.T
    model = mol.Potential(energy="X @ H @ X / 2", shape=[12], constants={"H": hessian})
    result = run(model, steps=5000, warmup=2000, chains=8)
    squared_frequencies = np.linalg.eigvals(np.linalg.solve(result.tuned["mass"][0], hessian)).real
    assert squared_frequencies.max() < 1.1 * squared_frequencies.min()
    assert_agrees(result, {"energy": 6}, 0.06)


def test_underdamped_has_no_bias_in_a_gaussian():
    result = run(mol.Potential(energy="(x**2 + 3 * y**2) / 2"), mol.Underdamped(dt=0.9))
    assert_agrees(result, {"energy": 1}, 3e-3)
    assert not warnings_of(result)


def test_underdamped_warns_of_its_bias_until_that_is_gone():
    ring, exact = mol.Potential(energy="-cos(x)", period=2 * np.pi), -0.44638997
    coarse, fine = (run(ring, mol.Underdamped(dt=dt), 400_000, 32, every=10) for dt in (1, 0.1))
    assert abs(coarse.estimates["energy"].mean - exact) > 8 * coarse.estimates["energy"].error
    assert 'The step dt = 1 of "underdamped"' in warnings_of(coarse)
    assert_agrees(fine, {"energy": exact}, 2e-3)
    assert not warnings_of(fine)


def test_free_velocities_are_thermal_and_fade_with_the_friction(tmp_path):
    gas = mol.WcaFluid(particles=500, box=30, epsilon=0, temperature=2)
    sampler = mol.Underdamped(dt=0.01, friction=3)
    result = run(gas, sampler, 20_000, 1, trajectory_every=20, output=tmp_path / "r.h5")
    v = result.frames["velocity"][0]
    for lag in (0, 1):
        found = lmc.estimate((v * np.roll(v, lag, 0))[1:].mean(axis=(1, 2)))
        assert abs(found.mean - 2 * np.exp(-0.6 * lag)) < 4.5 * found.error < 0.03
    with h5py.File(tmp_path / "r.h5md") as file:
        assert np.array_equal(file["particles/trajectory/velocity/value"][..., :2], v)


def test_underdamped_says_that_it_cannot_see_the_jump():
    fluid = mol.LennardJonesFluid(particles=64, density=0.5, cutoff=1.5)
    with pytest.warns(lmc.LatticeMCWarning, match="jumps by 0.32 at the cut-off"):
        result = run(fluid, mol.Underdamped(dt=0.002), 20_000, 1)
    assert "cut-off" in " ".join(result.estimates["energy"].warnings)


def test_a_blow_up_names_the_remedy():
    with pytest.raises(lmc.SimulationError, match=r"blew up .* Lower dt \(now 0.8\)"):
        run(QUARTIC, mol.Underdamped(dt=0.8))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"persistence": 1}, "below 1"),
        ({"leapfrog": 0}, "from 1 to"),
        ({"mass": "full"}, '"diagonal" or "dense"'),
        ({"mass": [[1, 2], [2, 1]]}, "positive definite"),
        ({"mass": [1, 2, 3]}, "mass is for 3 coordinates"),
    ],
)
def test_bad_keys_are_refused(keys, message):
    with pytest.raises(lmc.InputError, match=message):
        run(QUARTIC, mol.Hmc(**keys))
