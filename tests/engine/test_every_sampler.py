"""What the engine promises for every sampler."""

import itertools
import os
from functools import cache

import numpy as np
import pytest

import latticemc as lmc
from latticemc.batch import scheduler
from latticemc.core.registry import SAMPLERS
from latticemc.engine import loop
from tests.engine.examples import EXAMPLES

# An annealing has no warm-up and cannot be extended, and auto stands for another. They have such
# tests of their own.
pytestmark = pytest.mark.parametrize(
    "kind", sorted(set(SAMPLERS.kinds()) - {"population-annealing", "auto"})
)

RUN = {"warmup": 45, "chains": 19, "every": 3, "seed": 7}
STEPS = 66


@pytest.fixture(autouse=True)
def split_even_short_runs(monkeypatch):
    monkeypatch.setattr(scheduler, "SHORTEST_CHUNK", 1e-12)


@pytest.fixture(autouse=True)
def never_wait_for_the_disk(monkeypatch):
    monkeypatch.setattr(os, "fsync", lambda descriptor: None)


def everything(result):
    groups = (result.series, result.frames, result.state)
    return [{name: np.asarray(array) for name, array in group.items()} for group in groups]


@cache
def plain_run(kind, example):
    return lmc.run(*EXAMPLES[kind][example], steps=STEPS, workers=1, **RUN)


def test_it_keeps_the_rules_that_outsiders_are_held_to(kind):
    for model, sampler in EXAMPLES[kind]:
        lmc.testing.check(model, sampler, chains=RUN["chains"])


def test_extending_a_stored_run_is_running_it_at_once(kind, tmp_path):
    for k, (model, sampler) in enumerate(EXAMPLES[kind]):
        output, at_once = tmp_path / f"{k}.h5", plain_run(kind, k)
        for steps, workers in ((17, 3), (40, 1), (STEPS, 2)):
            extended = lmc.run(model, sampler, steps=steps, workers=workers, output=output, **RUN)
        np.testing.assert_equal(everything(extended), everything(at_once))
        loaded = lmc.load(output)
        assert (loaded.model, loaded.sampler) == (model, sampler)
        assert repr(loaded.parts[-1].estimates) == repr(at_once.parts[-1].estimates)


def test_stopping_anywhere_and_resuming_changes_nothing(kind, tmp_path, monkeypatch):
    model, sampler = EXAMPLES[kind][0]
    at_once = plain_run(kind, 0)
    next_block = loop._next_block

    def stop_now_and_then(point, simulation, recorder, position, most):
        if position % 23 == 0 and position and simulation.__dict__.get("has_moved"):
            recorder.save(simulation, position, 0.0)
            raise loop.Stopped
        simulation.has_moved = True
        return next_block(point, simulation, recorder, position, min(most, 23 - position % 23))

    monkeypatch.setattr(loop, "_next_block", stop_now_and_then)
    for attempt in itertools.count():
        options = {"workers": (1, 3, 2)[attempt % 3], "output": tmp_path / "r.h5"}
        result = lmc.run(model, sampler, steps=STEPS, **options, **RUN)
        for name, partial in result.series.items():
            np.testing.assert_equal(partial[:], at_once.series[name][:, : result.steps_done // 3])
        if result.finished and not (tmp_path / "r.h5.partial").exists():
            break
    assert attempt >= 4
    np.testing.assert_equal(everything(result), everything(at_once))
