"""Signals, kills and limits, against real processes."""

import os
import resource
import signal
import time

import numpy as np
import pytest

import latticemc as lmc
from tests.support.commands import (
    analyzed,
    assert_same_results,
    finish,
    latticemc,
    start,
    stored,
    wait_for,
    write_job,
)

ENDLESS = ["--set", "run.steps=1e12", "--set", "run.warmup=100", "--set", "run.every=100"]


def has_checkpoint(folder):
    return lambda: any(folder.glob("*/*.checkpoint"))


def assert_continues(job, folder, **options):
    steps = lmc.load(folder / "job.h5").steps_done + 300
    assert steps > 300
    latticemc("run", job, "-o", folder, *ENDLESS, "--set", f"run.steps={steps}", **options)
    result = lmc.load(folder / "job.h5")
    at_once = lmc.run(result.model, result.sampler, **result.job["run"])
    np.testing.assert_equal(stored(folder / "job.h5"), at_once.series)
    assert list(folder.iterdir()) == [folder / "job.h5"]


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGUSR1, signal.SIGINT])
def test_a_signal_saves_and_exits_with_75(number, tmp_path):
    job, out = write_job(tmp_path), tmp_path / "out"
    process = start("run", job, "-o", out, *ENDLESS, "--checkpoint-every", 0.05)
    wait_for(has_checkpoint(out), process)
    before = lmc.load(out / "job.h5").steps_done
    process.send_signal(number)
    assert number.name in finish(process, 75)[1]
    assert lmc.load(out / "job.h5").steps_done > before
    assert_continues(job, out)


def test_a_signal_ends_the_reading_of_a_job(tmp_path):
    os.mkfifo(job := tmp_path / "job.toml")
    process = start("run", job, "-o", tmp_path / "out")
    with job.open("w"):  # which returns once the reading has begun, and keeps it waiting
        process.send_signal(signal.SIGTERM)
        assert "before any work" in finish(process, 75)[1]
    assert not (tmp_path / "out").exists()


def test_the_time_limit_saves_and_another_instruction_set_continues(tmp_path):
    job, out = write_job(tmp_path), tmp_path / "out"
    latticemc("run", job, "-o", out, *ENDLESS, "--time-limit", "00:00:01", status=75)
    assert_continues(job, out, env={"LATTICEMC_SIMD": "portable"})


def test_status_and_analyze_see_a_live_run_and_a_killed_one(tmp_path):
    job, out = write_job(tmp_path, "[scan]\nmodel.q = [3, 4]"), tmp_path / "out"
    process = start("run", job, "-o", out, *ENDLESS, "--checkpoint-every", 0.05, "--workers", 1)
    try:
        wait_for(has_checkpoint(out), process)
        live = latticemc("status", out)[0]
        (earlier,) = analyzed(out)
    finally:
        process.kill()
        process.communicate()
    assert [line.split()[:2] for line in live.splitlines()[2:]] == [
        ["q=3", "waiting"],
        ["q=4", "running"],  # the costlier point goes first
    ]
    assert "stopped" in latticemc("status", out)[0]
    assert analyzed(out)[0]["steps_done"] >= earlier["steps_done"] > 0
    assert len(list(out.rglob("*"))) <= 8


@pytest.mark.parametrize("kills", [3, pytest.param(200, marks=pytest.mark.validation)])
def test_kills_at_random_times_lose_nothing(kills, tmp_path, rng):
    job = write_job(tmp_path, "[scan]\nmodel.size = [8, 12]")
    shared = ["--set", "run.chains=192", "--set", "run.warmup=3000", "--set", "run.steps=12000"]
    latticemc("run", job, "-o", tmp_path / "whole", *shared)

    def progress(folder):
        return {path.name: lmc.load(path).steps_done for path in folder.glob("*.h5")}

    killed = rounds = 0
    while killed < kills:
        out, saved, rounds = tmp_path / f"round-{rounds}", {}, rounds + 1
        while True:
            workers = ["--workers", rng.integers(1, 4), "--checkpoint-every", 0.02]
            process = start("run", job, "-o", out, *shared, *workers)
            process.stderr.readline()  # the work starts now
            time.sleep(rng.uniform(0, 0.3))
            if killed == kills or (
                out.exists() and not any(out.glob("*.partial")) and len(progress(out)) == 2
            ):
                finish(process)
                break
            process.kill()
            process.communicate()
            killed += 1
            now = progress(out)
            assert all(now[name] >= steps for name, steps in saved.items())
            saved = now
        assert_same_results(out, tmp_path / "whole")


def test_a_limit_on_file_size_is_reported_and_the_run_resumes(tmp_path):
    job, out = write_job(tmp_path), tmp_path / "out"

    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (300_000, 300_000))

    options = ["--checkpoint-every", 0.02]
    _, err = latticemc("run", job, "-o", out, *ENDLESS, *options, preexec_fn=limit, status=1)
    assert "Cannot write" in err
    assert_continues(job, out)


def test_a_folder_that_cannot_be_written_is_reported(tmp_path):
    job = write_job(tmp_path)
    assert "Cannot write" in latticemc("run", job, "-o", job / "out", status=1)[1]


def test_a_damaged_point_does_not_stop_the_others(tmp_path):
    job, out = write_job(tmp_path, "[scan]\nmodel.q = [3, 4]"), tmp_path / "out"
    out.mkdir()
    (out / "q=3.h5").write_text("rubbish")
    assert "q=3.h5 is damaged" in latticemc("run", job, "-o", out, status=1)[1]
    assert lmc.load(out / "q=4.h5").finished
    assert (out / "q=3.h5").read_text() == "rubbish"
