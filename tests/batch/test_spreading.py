"""Workers, shards and MPI ranks all give the same files."""

import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

import latticemc as lmc
from tests.support.commands import (
    ROOT,
    assert_same_results,
    finish,
    latticemc,
    start,
    wait_for,
    write_job,
)

MPIEXEC = [str(Path(sys.executable).with_name("mpiexec")), "-n"]
LONGER = ["--set", "run.chains=192", "--set", "run.steps=4000", "--set", "run.warmup=10"]


@pytest.fixture(scope="module")
def job(tmp_path_factory):
    folder = tmp_path_factory.mktemp("spreading")
    job = write_job(folder, "[scan]\nmodel.size = [4, 8, 16]")
    latticemc("run", job, "-o", folder / "alone", "--workers", 1, *LONGER)
    return job


def test_workers(job, tmp_path):
    latticemc("run", job, "-o", tmp_path, "--workers", 3, *LONGER)
    assert_same_results(tmp_path, job.parent / "alone")


def test_shards_side_by_side(job, tmp_path):
    shards = [start("run", job, "-o", tmp_path, "--shard", f"{i}/4", *LONGER) for i in range(4)]
    counts = [finish(shard)[1].split()[1] for shard in shards]
    assert counts == ["1", "1", "1", "0"]
    assert_same_results(tmp_path, job.parent / "alone")


def test_mpi_ranks_share_the_work_and_print_once(job, tmp_path):
    out, err = latticemc("run", job, "-o", tmp_path, *LONGER, prefix=[*MPIEXEC, "3"])
    assert "3 workers" in err
    assert out.count("ess/CPU s") == 1
    assert_same_results(tmp_path, job.parent / "alone")


def test_mpi_ranks_all_save_on_a_signal_and_threads_go_on(tmp_path):
    job, out = write_job(tmp_path), tmp_path / "out"
    options = [*LONGER, "--set", "run.every=100"]
    endless = ["--set", "run.steps=1e12", "--checkpoint-every", 0.1]
    process = start("run", job, "-o", out, *options, *endless, prefix=[*MPIEXEC, "2"])
    wait_for(lambda: len(list(out.glob("*/*.checkpoint"))) == 2, process)
    process.send_signal(signal.SIGUSR1)
    finish(process, 75)
    latticemc("run", job, "-o", out, *options)
    steps = lmc.load(out / "job.h5").steps_done
    latticemc("run", job, "-o", tmp_path / "whole", *options, "--set", f"run.steps={steps}")
    assert_same_results(out, tmp_path / "whole")


def test_under_mpi_bad_input_is_said_once(job, tmp_path):
    _, err = latticemc(
        "run", job, "-o", tmp_path, "--set", "model.q=1", prefix=[*MPIEXEC, "2"], status=2
    )
    assert err.count("q must") == 1


def test_a_launcher_without_mpi4py_is_refused(job, tmp_path):
    (tmp_path / "mpi4py.py").write_text("raise ImportError('No module named mpi4py')")
    hidden = {"PYTHONPATH": str(tmp_path)}
    _, err = latticemc(
        "run", job, "-o", tmp_path / "out", prefix=[*MPIEXEC, "2"], env=hidden, status=2
    )
    assert "mpi4py" in err
    assert not (tmp_path / "out").exists()


def test_workers_default_to_the_cores_allowed(tmp_path):
    def one_core():
        os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])

    assert (
        "1 worker " in latticemc("run", write_job(tmp_path), cwd=tmp_path, preexec_fn=one_core)[1]
    )


@pytest.mark.parametrize("script", ["mpi.sbatch", "array.sbatch"])
def test_slurm_scripts_pass_the_warning_on_and_requeue_only_when_stopped(script, tmp_path):
    stand_ins = {"srun": 'exec "$@"', "scontrol": f'echo "$@" >> {tmp_path}/requeued'}
    for name, body in stand_ins.items():
        (tmp_path / name).write_text(f"#!/bin/sh\n{body}\n")
        (tmp_path / name).chmod(0o755)
    environment = os.environ | {
        "PATH": f"{tmp_path}:{Path(sys.executable).parent}:{os.environ['PATH']}",
        "SLURM_ARRAY_TASK_ID": "0",
        "SLURM_ARRAY_TASK_COUNT": "1",
        "SLURM_JOB_ID": "42",
    }

    def submit(*arguments):
        command = ["bash", ROOT / "runs/slurm" / script, write_job(tmp_path), *arguments]
        options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        return subprocess.Popen(command, env=environment, cwd=tmp_path, **options)

    finish(submit())
    assert not (tmp_path / "requeued").exists()
    process = submit(
        "--set", "run.steps=1e12", "--set", "run.every=1", "--checkpoint-every", "0.01"
    )
    wait_for(lambda: any(tmp_path.glob("results/job/*/*.checkpoint")), process)
    process.send_signal(signal.SIGUSR1)
    finish(process, 75)
    assert (tmp_path / "requeued").read_text() == "requeue 42\n"
