"""Running the command line as a user would."""

import json
import os
import subprocess
import sys
import time
from pathlib import Path

import h5py
import numpy as np

COMMAND = [sys.executable, "-m", "latticemc"]
ROOT = Path(__file__).parents[2]

JOB = """
[model]
kind = "potts"
size = 8
q = 3
temperature = 1.0
[sampler]
kind = "suwa-todo"
[run]
steps = 200
chains = 2
seed = 1
"""


def write_job(folder, extra="", name="job.toml"):
    (folder / name).write_text(JOB + extra)
    return folder / name


def start(*arguments, env=None, prefix=(), **options):
    return subprocess.Popen(
        [*prefix, *COMMAND, *map(str, arguments)],
        **{"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | options,
        text=True,
        env=os.environ | (env or {}),
    )


def finish(process, status=0):
    """Check the exit status, and return standard output and standard error."""
    try:
        out, err = process.communicate(timeout=200)
    finally:
        process.kill()
    assert "Traceback" not in err, err
    assert process.returncode == status, err
    return out, err


def latticemc(*arguments, status=0, **options):
    return finish(start(*arguments, **options), status)


def analyzed(*paths):
    return json.loads(latticemc("analyze", *paths, "--json")[0])


def wait_for(condition, process=None):
    deadline = time.monotonic() + 100
    while not condition():
        assert process is None or process.poll() is None, process.communicate()
        assert time.monotonic() < deadline
        time.sleep(0.005)


def stored(path, group="series"):
    with h5py.File(path) as file:
        return {name: dataset[...] for name, dataset in file[group].items()}


def assert_same_results(one, other):
    """Compare two folders of finished results bit for bit, and require nothing else in them."""
    names = sorted(path.name for path in one.iterdir())
    assert names == sorted(path.name for path in other.iterdir())
    assert names
    for name in names:
        for group in ("series", "state"):
            np.testing.assert_equal(stored(one / name, group), stored(other / name, group))
