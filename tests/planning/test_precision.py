"""Running until an error is reached."""

import numpy as np
import pytest

import latticemc as lmc
import molecular as mol
from latticemc.engine import loop
from tests.support import exact
from tests.support.commands import assert_same_results
from tests.support.in_process import in_process
from tests.support.marks import says
from tests.support.stops import splitting

ISING = lmc.Ising(size=8, temperature=2.4)
ENERGY = exact.kaufman(8, 8, 2.4)["energy"]
GLASS = lmc.Ising(lattice="chain", size=32, temperature=1, disorder={"couplings": "gaussian"})


def series(result):
    return {name: np.asarray(values) for name, values in result.series.items()}


@pytest.mark.parametrize("keys", [{}, {"sampler": "wolff"}, {"warmup": 30}, {"chains": 3}])
def test_every_goal_is_met_and_not_by_far(keys):
    result = lmc.run(ISING, precision={"energy": 1e-3, "binder": "0.5%"}, seed=1, **keys)
    energy, binder = result.estimates["energy"], result.estimates["binder"]
    assert 0.6e-3 < energy.error <= 1e-3
    assert binder.error <= 0.005 * binder.mean
    assert abs(energy.mean - ENERGY) < 4.5 * energy.error
    assert not energy.warnings + binder.warnings
    assert all(result.job["run"][key] == keys[key] for key in keys if key != "sampler")


def test_a_slow_start_gets_a_warm_up_to_match():
    model = mol.Potential(energy="x**2 / 2", start=[60.0])
    result = lmc.run(model, mol.RandomWalk(sd=0.1), precision={"x1": 0.02}, seed=1)
    assert result.job["run"]["warmup"] > 1500
    assert abs(result.estimates["x1"].mean) < 4.5 * result.estimates["x1"].error


def test_every_temperature_of_a_ladder_meets_the_goal():
    ladder = lmc.ReplicaExchange(temperatures=[2, 2.4, 3])
    result = lmc.run(lmc.Ising(size=8), ladder, precision={"energy": 3e-3}, seed=1)
    assert max(part.estimates["energy"].error for part in result.parts) <= 3e-3


@pytest.mark.parametrize("on_disk", [False, True])
def test_under_disorder_it_adds_realizations(on_disk, tmp_path):
    output = tmp_path / "r.h5" if on_disk else None
    result = lmc.run(GLASS, precision={"energy": 4e-3}, seed=1, output=output)
    couplings, weights = np.polynomial.hermite_e.hermegauss(80)
    expected = -weights @ (couplings * np.tanh(couplings)) / weights.sum()
    found = result.estimates["energy"]
    assert abs(found.mean - expected) < 4.5 * found.error <= 4.5 * 4e-3
    assert len(result.realizations) > 500


def test_workers_storage_and_interruptions_change_nothing(tmp_path, monkeypatch):
    keys = {"precision": {"energy": 1.5e-3}, "seed": 3}
    at_once = lmc.run(ISING, "wolff", chains=3, workers=1, **keys)
    next_block, stops = loop._next_block, []

    def stop_once_in_each_length(point, simulation, recorder, position, most):
        stop = point.end - 7
        if position == stop and point.end not in stops:
            stops.append(point.end)
            recorder.save(simulation, position, 0.0)
            raise loop.Stopped
        most = min(most, stop - position) if position < stop else most
        return next_block(point, simulation, recorder, position, most)

    monkeypatch.setattr(loop, "_next_block", stop_once_in_each_length)
    with splitting():
        for workers in (2, 1, 3) * 4:
            result = lmc.run(
                ISING, "wolff", chains=3, workers=workers, output=tmp_path / "r.h5", **keys
            )
    assert len(stops) >= 3
    assert result.job == at_once.job
    np.testing.assert_equal(series(result), series(at_once))


@pytest.mark.parametrize("first", [{"precision": {"energy": 0.02}}, {"steps": 200, "warmup": 100}])
def test_a_tighter_goal_extends_a_finished_run_and_a_looser_one_leaves_it(first, tmp_path):
    output = tmp_path / "r.h5"
    rough = series(lmc.run(ISING, output=output, **first))
    fine = lmc.run(ISING, precision={"energy": 1e-3}, output=output)
    assert fine.estimates["energy"].error <= 1e-3
    kept = series(fine)
    for name, values in rough.items():
        np.testing.assert_equal(kept[name][:, : values.shape[1]], values)
    loose = lmc.run(ISING, precision={"energy": 0.1}, output=output)
    np.testing.assert_equal(series(loose), kept)
    assert not loose.estimates["energy"].warnings


@pytest.mark.parametrize(
    ("model", "keys", "reason"),
    [
        (ISING, {"precision": {"energy": 1e-5}, "steps": 500}, "the 500 steps that it may"),
        (ISING, {"precision": {"energy": 1e-12}}, "years"),
        (ISING, {"precision": {"magnetization": "1%"}}, "may be 0"),
        (ISING.replace(temperature=0.1), {"precision": {"energy": 0.01}}, "constant"),
        (GLASS, {"precision": {"energy": 1e-7}}, "realizations"),
    ],
)
def test_a_goal_that_cannot_be_met_ends_with_the_reason(model, keys, reason):
    with pytest.warns(lmc.LatticeMCWarning, match=f"not reached.*{reason}"):
        found = lmc.run(model, seed=1, **keys).estimates[next(iter(keys["precision"]))]
    assert says(found, "short of the precision") or says(found, "constant")


@pytest.mark.parametrize(
    ("precision", "message"),
    [
        ({"enrgy": 0.1}, 'Did you mean "energy"'),
        *((bad, "must name estimates") for bad in (0.1, {}, {"energy": 0}, {"energy": "x%"})),
        (None, '"steps", or "precision"'),
    ],
)
def test_a_goal_that_makes_no_sense_is_refused(precision, message):
    with pytest.raises(lmc.InputError, match=message):
        lmc.run(ISING, precision=precision)


def test_a_job_file_needs_only_a_model_and_a_goal(tmp_path):
    job = tmp_path / "job.toml"
    job.write_text(
        '[model]\nkind = "ising"\nsize = 8\n[scan]\nmodel.temperature = [2.4, 9]\n'
        "[run]\nseed = 1\nprecision = { energy = 2e-3 }\n"
    )
    _, said = in_process("run", job, "-o", tmp_path / "one", "--workers=1")
    assert said.count("auto chose") == 2
    for _ in range(2):
        in_process("run", job, "-o", tmp_path / "two", "--workers=2")
    assert_same_results(tmp_path / "one", tmp_path / "two")
    in_process("run", job, "-o", tmp_path / "one", "--set=run.precision.energy=1e-3")
    points, _ = in_process("analyze", tmp_path / "one", "--json")
    assert all(0.5e-3 < point["estimates"]["energy"]["error"] <= 1e-3 for point in points)
    assert "finished" in in_process("status", tmp_path / "one")[0]


@pytest.mark.validation
def test_intervals_cover_the_exact_value_as_often_as_they_claim():
    small = lmc.Ising(size=4, temperature=2.2)
    kinds = [
        (ISING, None, "energy", 5e-3, ENERGY),
        (ISING, "wolff", "energy", 0.03, ENERGY),
        (small, "heat-bath", "binder", "0.3%", exact.enumerate_averages(small)["binder"]),
        (ISING, None, "specific_heat", "2%", exact.kaufman(8, 8, 2.4)["specific_heat"]),
        (mol.Potential(energy="x**4", start=[3.0]), None, "energy", 3e-3, 1 / 4),
    ]
    covered = []
    for k, (model, sampler, name, goal, value) in enumerate(kinds):
        for seed in range(400 * k, 400 * k + 400):
            result = lmc.run(model, sampler, precision={name: goal}, seed=seed, workers=1)
            found = result.estimates[name]
            covered.append(abs(found.mean - value) < 1.96 * found.error)
    print(np.reshape(covered, (len(kinds), -1)).mean(axis=1))
    assert 0.93 < np.mean(covered) < 0.97
