"""Realizations do not depend on their number, and survive extension and interruption."""

import gc
import shutil
import tracemalloc

import numpy as np
import pytest

import latticemc as lmc
from latticemc.engine import loop, point
from tests.support.commands import ROOT, latticemc
from tests.support.exact import assert_agrees, enumerate_averages
from tests.support.stops import splitting

pytestmark = pytest.mark.filterwarnings("ignore::latticemc.LatticeMCWarning")

LADDER = lmc.ReplicaExchange(temperatures=[1, 1.5, 2])
METHODS = pytest.mark.parametrize(
    ("couplings", "sampler"),
    [
        ("bits", LADDER.replace(temperatures=[1, 1.3, 1.6, 2])),
        ("bimodal", LADDER),
        ("gaussian", "metropolis"),
        ("gaussian", "wolff"),
    ],
)


def run(couplings, sampler, count, steps=24, **keys):
    disorder = {"couplings": couplings, "bond_dilution": 0.1, "realizations": count}
    if couplings == "bits":
        disorder |= {"couplings": "bimodal", "bond_dilution": 0}
    model = lmc.Ising(size=4, temperature=1.5, record=["overlap"], disorder=disorder)
    with splitting():
        return lmc.run(model, sampler, steps=steps, warmup=5, chains=2, **{"seed": 1} | keys)


def everything(result, chains=None):
    return [
        {k: np.asarray(v)[:chains] for k, v in g.items()} for g in (result.series, result.state)
    ]


@METHODS
def test_a_realization_does_not_depend_on_how_many_there_are(couplings, sampler):
    few, many = run(couplings, sampler, 3, workers=1), run(couplings, sampler, 21, workers=2)
    np.testing.assert_equal(everything(few), everything(many, 6))
    assert few.realizations[2].model == many.realizations[2].model != many.realizations[3].model


@METHODS
def test_raising_realizations_extends_a_job(couplings, sampler, tmp_path, monkeypatch):
    monkeypatch.setattr(point, "CHUNK_SECONDS_PER_STEP", 1e-9)
    keys = {"bin_size": 5, "output": tmp_path / "r.h5"}
    run(couplings, sampler, 11, 12, **keys)
    run(couplings, sampler, 13, 12, **keys, workers=2)
    extended = run(couplings, sampler, 21, **keys | {"seed": None})
    np.testing.assert_equal(
        everything(extended), everything(run(couplings, sampler, 21, bin_size=5))
    )
    assert [path.name for path in tmp_path.iterdir()] == ["r.h5"]
    assert len(run(couplings, sampler, 4, **keys).realizations) == 21
    with pytest.raises(lmc.InputError, match=r"disorder\.couplings"):
        run("bimodal" if couplings == "gaussian" else "gaussian", sampler, 30, **keys)


def test_realizations_that_are_done_can_be_analysed_while_others_wait(tmp_path, monkeypatch):
    monkeypatch.setattr(point, "CHUNK_SECONDS_PER_STEP", 1e-9)
    next_block, limit = loop._next_block, [20]

    def stop_at_a_chunk(own, simulation, recorder, position, most):
        if own.first_chain + recorder._chunk.start >= limit[0]:
            raise loop.Stopped
        return next_block(own, simulation, recorder, position, most)

    monkeypatch.setattr(loop, "_next_block", stop_at_a_chunk)
    keys = {"workers": 1, "output": tmp_path / "r.h5"}
    partial = run("bimodal", LADDER, 20, **keys)
    assert not partial.finished
    assert not partial.parts[0].finished
    limit[0] = 50
    stopped_later = run("bimodal", LADDER, 40, **keys)
    limit[0] = 1000
    whole = run("bimodal", LADDER, 40, **keys)
    assert [len(one.realizations) for one in (partial, stopped_later, whole)] == [10, 20, 40]
    monkeypatch.undo()
    at_once = run("bimodal", LADDER, 40)
    np.testing.assert_equal(everything(whole), everything(at_once))
    np.testing.assert_equal(partial.series["energy@1"][:], at_once.series["energy@1"][:20])


def test_a_job_file_scans_the_disorder_and_keeps_the_file_small(tmp_path):
    job = tmp_path / "job.toml"
    job.write_text(
        """
        [model]
        kind = "ising"
        lattice = "cubic"
        size = 8
        record = ["overlap"]
        disorder = { couplings = "bimodal", realizations = 50 }
        [sampler]
        kind = "replica-exchange"
        temperatures = { from = 0.9, to = 1.8, count = 16, spacing = "geometric" }
        [run]
        steps = 40
        bin_size = 2
        [scan]
        model.disorder.negative = [0.4, 0.5]
        """
    )
    latticemc("run", job, "-o", tmp_path / "out")
    file = next((tmp_path / "out").glob("*negative=0.5.h5"))
    size = file.stat().st_size
    latticemc("run", job, "-o", tmp_path / "out", "--set", "model.disorder.realizations=100")
    assert len(lmc.load(file).realizations) == 100
    assert (file.stat().st_size - size) / 50 * 10_000 < 480e6


def test_a_ladder_of_the_first_release_goes_on_in_lanes(tmp_path):
    copy = shutil.copy(ROOT / "tests/fixtures/format-1/glass-ladder.h5", tmp_path)
    stored = lmc.load(copy)
    before = {name: values[:] for name, values in stored.series.items()}
    result = lmc.run(stored.model, stored.sampler, steps=20_000, chains=2, output=copy)
    np.testing.assert_equal({name: result.series[name][:, :20] for name in before}, before)
    for part in result.parts:
        assert_agrees(part, enumerate_averages(part.model), precision=0.005)


def test_a_single_realization_in_bins_can_be_joined_by_more(tmp_path):
    for count in (1, 3):
        extended = run("gaussian", "metropolis", count, bin_size=4, output=tmp_path / "r.h5")
    at_once = run("gaussian", "metropolis", 3, bin_size=4)
    np.testing.assert_equal(everything(extended), everything(at_once))


@pytest.mark.parametrize(
    "sampler", ["metropolis", "swendsen-wang", lmc.Cycle(updates=["heat-bath", "wolff"])]
)
def test_finished_realizations_are_freed_without_the_garbage_collector(
    sampler, monkeypatch, tmp_path
):
    """It counts objects and not bytes, so it would let their arrays pile up."""
    monkeypatch.setattr(point, "CHUNK_BYTES", 1)
    disorder = {"bond_dilution": 0.1, "realizations": 64, "seed": 1}
    model = lmc.Ising(size=64, temperature=3, disorder=disorder)
    gc.disable()
    tracemalloc.start()
    try:
        lmc.run(model, sampler, steps=2, seed=1, workers=1, output=tmp_path / "r.h5")
        held = tracemalloc.get_traced_memory()[0]
        gc.collect()
        held -= tracemalloc.get_traced_memory()[0]
    finally:
        tracemalloc.stop()
        gc.enable()
    assert held < 2 * 64 * 64**2
