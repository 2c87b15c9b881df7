"""tests/engine/test_every_sampler.py shows that workers and interruptions change no tuning."""

import numpy as np
import pytest

import latticemc as lmc
import molecular as mol
from tests.support.commands import analyzed, latticemc
from tests.support.exact import assert_agrees

WELL = mol.Potential(energy="x**2 + 30 * y**2")


@pytest.mark.parametrize("width", [1e-5, 1, 1e5])
@pytest.mark.parametrize(
    ("kind", "lowest", "highest"),
    [("hmc", 0.75, 0.95), ("mala", 0.45, 0.7), ("random-walk", 0.15, 0.4)],
)
def test_the_step_is_found_at_any_scale(kind, lowest, highest, width):
    model = mol.Potential(energy="sum((X / w)**2)", shape=[6], constants={"w": width})
    result = lmc.run(model, kind, steps=5000, chains=8, seed=1)
    assert lowest < result.estimates["acceptance"].mean < highest
    assert_agrees(result, {"energy": 3}, 0.06)


@pytest.mark.parametrize("given", [{"dt": 0.1}, {"leapfrog": 7, "mass": 2}, {"persistence": 0.3}])
def test_only_what_is_left_out_is_tuned(given):
    result = lmc.run(WELL, mol.Hmc(**given), steps=1000, seed=1)
    assert set(result.tuned) == {"dt", "leapfrog", "persistence", "mass"} - set(given)
    assert given.items() <= result.job["sampler"].items()


@pytest.mark.parametrize("kind", ["hmc", "mala", "random-walk"])
def test_values_are_fixed_before_recording(kind):
    short, long = (lmc.run(WELL, kind, steps=n, warmup=300, seed=1) for n in (1, 3000))
    assert short.tuned
    np.testing.assert_equal(dict(short.tuned), dict(long.tuned))


def test_each_temperature_has_its_own_step():
    ladder = lmc.ReplicaExchange(temperatures=[1e-4, 1], update="random-walk")
    cold, hot = lmc.run(WELL, ladder, steps=5000, chains=8, seed=1).parts
    assert hot.tuned["sd"] / cold.tuned["sd"] == pytest.approx(100, rel=0.3)


def test_values_are_stored_and_printed(tmp_path):
    path = str(tmp_path / "r.h5")
    (dt,) = lmc.run(WELL, "mala", steps=1000, seed=1, output=path).tuned["dt"]
    assert f"tuned: dt {dt:g}" in latticemc("analyze", path)[0]
    assert analyzed(path)[0]["tuned"] == {"dt": dt}
