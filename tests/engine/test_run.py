"""Running from Python, with a sampler from outside the package where a test needs faults."""

import os
import pickle
import signal
import threading

import numpy as np
import pytest

import latticemc as lmc
from latticemc.batch.scheduler import execute
from latticemc.batch.stopping import StopRequest
from latticemc.batch.workers import Workers
from latticemc.engine.on_disk import DiskWork
from latticemc.engine.point import Point, Run

MODEL = lmc.Potts(size=8, q=3, temperature=1)


class Clock(lmc.Model):
    def series(self):
        return ["time/step"]


class Tick(lmc.Sampler):
    fails_at: int | None = None

    def simulation(self, model, chains):
        return Ticking(len(chains), self.fails_at)


class Ticking(lmc.Simulation):
    def __init__(self, chains, fails_at):
        self.time, self.fails_at = np.zeros(chains, np.int64), fails_at

    def advance(self, steps):
        self.time += steps
        if self.fails_at and self.time[0] >= self.fails_at:
            raise lmc.SimulationError("The clock broke.")

    def sample(self, block, every):
        for column in block["time/step"].T:
            self.advance(every)
            column[:] = self.time

    @property
    def state(self):
        return {"time": self.time}

    def restore(self, state):
        self.time[:] = state["time"]


def test_samples_fall_on_their_steps_even_beyond_two_to_the_32(tmp_path):
    run = {"warmup": 7, "every": 2**33, "output": tmp_path / "r.h5"}
    lmc.run(Clock(), Tick(), steps=2**34 + 5, **run)
    lmc.run(Clock(), Tick(), steps=2**35, **run)
    loaded = lmc.load(tmp_path / "r.h5")
    assert loaded.series["time/step"][0].tolist() == [7 + k * 2**33 for k in range(1, 5)]
    assert loaded.model is None  # it is not registered, and the series open all the same
    assert loaded.estimates["time/step"].mean == 7 + 2.5 * 2**33


def test_thinning_and_warm_up_select_from_one_trajectory():
    full = lmc.run(MODEL, "suwa-todo", steps=120, warmup=0, seed=1).series["m2"]
    thin = lmc.run(MODEL, "suwa-todo", steps=100, warmup=20, every=5, seed=1)
    np.testing.assert_array_equal(thin.series["m2"], full[:, 24::5])
    found = thin.estimates["m2"]
    assert found.asymptotic_variance == pytest.approx(found.error**2 * 100)


def test_points_that_differ_slightly_have_independent_streams():
    one, other = (
        lmc.run(MODEL.replace(temperature=t), "heat-bath", steps=4000, seed=1).series["m2"][0]
        for t in (1e6, 1e6 + 1)
    )
    assert abs(np.corrcoef(one, other)[0, 1]) < 4.5 / np.sqrt(4000)


def test_a_fresh_seed_and_the_first_warm_up_are_stored_and_kept(tmp_path):
    first = lmc.run(MODEL, "heat-bath", steps=100, output=tmp_path / "r.h5")
    longer = lmc.run(MODEL, "heat-bath", steps=500, output=tmp_path / "r.h5")
    assert longer.job["run"] == first.job["run"] | {"steps": 500, "warmup": 10}
    again = lmc.run(MODEL, "heat-bath", **longer.job["run"])
    np.testing.assert_array_equal(longer.series["m2"], again.series["m2"])
    np.testing.assert_array_equal(first.series["m2"], again.series["m2"][:, :100])
    assert lmc.run(MODEL, "heat-bath", steps=1).job["run"]["seed"] != first.job["run"]["seed"]


def test_a_result_can_pass_between_processes(tmp_path):
    for output in (None, tmp_path / "r.h5"):
        result = lmc.run(MODEL, "wolff", steps=100, seed=1, output=output)
        copy = pickle.loads(pickle.dumps(result))
        assert copy.estimates["binder"].mean == result.estimates["binder"].mean
        np.testing.assert_equal(copy.state, result.state)


def test_asking_for_fewer_steps_loses_none(tmp_path):
    lmc.run(MODEL, "heat-bath", steps=100, output=tmp_path / "r.h5")
    assert lmc.run(MODEL, "heat-bath", steps=10, output=tmp_path / "r.h5").steps_done == 100


@pytest.mark.parametrize(
    ("changes", "key"),
    [
        ({"model": MODEL.replace(field=1e-9)}, "model.field"),
        ({"model": lmc.Ising(size=8, temperature=1)}, "model.kind"),
        ({"sampler": "metropolis"}, "sampler.kind"),
        ({"seed": 2}, "run.seed"),
        ({"chains": 2}, "run.chains"),
        ({"every": 2}, "run.every"),
        ({"warmup": 3}, "run.warmup"),
    ],
)
def test_another_jobs_result_is_left_alone(changes, key, tmp_path):
    job = {
        "model": MODEL,
        "sampler": "heat-bath",
        "steps": 10,
        "seed": 1,
        "output": tmp_path / "r.h5",
    }
    lmc.run(**job)
    before = job["output"].read_bytes()
    with pytest.raises(lmc.InputError, match=key):
        lmc.run(**job | changes | {"steps": 20})
    assert job["output"].read_bytes() == before
    assert list(tmp_path.iterdir()) == [job["output"]]


def test_bonds_count_by_content_and_travel_with_the_result(tmp_path):
    def run(bonds, steps):
        model = lmc.Ising(bonds=bonds, temperature=1)
        return lmc.run(model, "heat-bath", steps=steps, output=tmp_path / "r.h5")

    (tmp_path / "a.txt").write_text("0 1 1\n1 2 -1\n")
    run(tmp_path / "a.txt", 10)
    (tmp_path / "a.txt").write_text("0 1 1\n1 2 -1.5\n")
    with pytest.raises(lmc.InputError, match=r"model\.bonds"):
        run(tmp_path / "a.txt", 20)
    (tmp_path / "a.txt").unlink()
    assert np.asarray(lmc.load(tmp_path / "r.h5").model.bonds).tolist() == [[0, 1, 1], [1, 2, -1]]
    assert run([[0, 1, 1], [1, 2, -1]], 20).steps_done == 20
    assert lmc.load(tmp_path / "r.h5").estimates["specific_heat"].mean >= 0


def test_ctrl_c_saves_and_then_raises(tmp_path):
    def interrupt():
        while not list(tmp_path.glob("*/*.checkpoint")):
            pass
        os.kill(os.getpid(), signal.SIGINT)

    handler = signal.getsignal(signal.SIGINT)
    threading.Thread(target=interrupt, daemon=True).start()
    with pytest.raises(KeyboardInterrupt):
        lmc.run(
            MODEL,
            "heat-bath",
            steps=10**12,
            warmup=0,
            output=tmp_path / "r.h5",
            checkpoint_every=0.2,
        )
    assert lmc.load(tmp_path / "r.h5").steps_done > 0
    assert signal.getsignal(signal.SIGINT) is handler


def test_a_failing_point_keeps_its_checkpoint_and_stops_no_other(tmp_path):
    def work(name, fails_at, interval):
        point = Point(Clock(), Tick(fails_at=fails_at), Run(steps=100, warmup=0, seed=1))
        return DiskWork(point, tmp_path / f"{name}.h5", interval)

    works = [work("early", 1, None), work("late", 50, 1e-9), work("sound", None, None)]
    with Workers(1) as workers:
        outcome = execute(works, workers, StopRequest())
    assert [work.label for work, _ in outcome.failed] == ["early", "late"]
    assert not list(tmp_path.glob("early*"))
    assert lmc.load(tmp_path / "late.h5").steps_done == 49
    assert lmc.load(tmp_path / "sound.h5").finished


@pytest.mark.parametrize(
    ("changes", "named"),
    [
        ({"steps": 0}, "steps"),
        ({"steps": 10, "every": 11}, "every"),
        ({"seed": -1}, "seed"),
        ({"workers": 0}, "workers"),
        ({"steps": 10**15}, "output file"),
        ({"model": MODEL.replace(size=10**6)}, "memory"),
        ({"model": MODEL.replace(temperature=None)}, "temperature"),
        ({"model": Clock()}, "spin models"),
        ({"model": "potts"}, "takes a model"),
        ({"sampler": "suwa-toda"}, 'Did you mean "suwa-todo"'),
    ],
)
def test_a_run_that_cannot_work_is_refused(changes, named):
    with pytest.raises(lmc.InputError, match=named):
        lmc.run(**{"model": MODEL, "sampler": "heat-bath", "steps": 10} | changes)
