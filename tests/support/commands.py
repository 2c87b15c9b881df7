"""Running the command line as a user would."""

import json
import multiprocessing
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import h5py
import numpy as np

from latticemc.cli import main

COMMAND = [sys.executable, "-m", "latticemc"]
ROOT = Path(__file__).parents[2]

# Most of a short command's time goes to imports, so it forks from a process that has them.
FORKS = multiprocessing.get_context("forkserver")
FORKS.set_forkserver_preload(
    [
        "pytest",
        "latticemc.cli.app",
        "latticemc.cli.launch",
        "latticemc.report.figures",
        "latticemc.spins.discrete.models",
        "latticemc.spins.discrete.local.samplers",
    ]
)
PATIENCE = 200  # seconds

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
        out, err = process.communicate(timeout=PATIENCE)
    finally:
        process.kill()
    return _checked(out, err, process.returncode, status)


def latticemc(*arguments, status=0, cwd=None, **options):
    """Run a command to its end in a process of its own. Any option makes that a fresh one."""
    if options:
        return finish(start(*arguments, cwd=cwd, **options), status)
    with tempfile.TemporaryDirectory() as folder:
        streams = [Path(folder, "out"), Path(folder, "err")]
        setting = list(map(str, arguments)), cwd or Path.cwd(), dict(os.environ), streams
        process = FORKS.Process(target=_forked, args=setting)
        process.start()
        try:
            process.join(PATIENCE)
        finally:
            process.kill()
        return _checked(*(stream.read_text() for stream in streams), process.exitcode, status)


def _forked(arguments, cwd, environment, streams):
    for descriptor, stream in enumerate(streams, 1):
        os.dup2(os.open(stream, os.O_WRONLY | os.O_CREAT), descriptor)
    os.chdir(cwd)
    os.environ.clear()
    os.environ.update(environment)
    sys.argv = ["latticemc", *arguments]
    main()


def _checked(out, err, returned, status):
    assert "Traceback" not in err, err
    assert returned == status, err
    return out, err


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
