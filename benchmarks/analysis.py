"""An estimate beside pyblock, and a folder's analysis beside reading it."""

import contextlib
import io
import tempfile
from pathlib import Path

import h5py
import numpy as np
import pyblock

import latticemc as lmc
from benchmarks.timing import against, race
from latticemc.cli import analyze
from tests.support.commands import latticemc
from tests.support.processes import ar1

SAMPLES = 10**7
FILES = 1000
JOB = f"""
[model]
kind = "ising"
size = 8
[sampler]
kind = "metropolis"
[scan]
model.temperature = {{ from = 2, to = 3, count = {FILES} }}
"""


def one_series() -> None:
    series = ar1(np.random.default_rng(1), 0.9, SAMPLES)

    def ours() -> float:
        lmc.estimate(series)
        return SAMPLES

    def peer() -> float:
        pyblock.blocking.find_optimal_block(SAMPLES, pyblock.blocking.reblock(series))
        return SAMPLES

    race("estimate of 10⁷ samples, against pyblock", ours, peer, 1)


def many_files(scratch: Path, chains: int, steps: int) -> None:
    job, folder = scratch / "job.toml", scratch / f"{chains}x{steps}"
    job.write_text(f"{JOB}[run]\nchains = {chains}\nsteps = {steps}\nseed = 1")
    latticemc("run", job, "-o", folder)

    def ours() -> float:
        with (
            contextlib.redirect_stdout(io.StringIO()),
            contextlib.redirect_stderr(io.StringIO()),
            contextlib.suppress(SystemExit),
        ):
            analyze.command([folder], json=True)
        return FILES

    def peer() -> float:
        for path in folder.glob("*.h5"):
            with h5py.File(path) as file:
                for dataset in file["series"].values():
                    dataset[...]
        return FILES

    against(f"analyze 1,000 results of {chains} × {steps:,} steps, over h5py", ours, peer, 5)


def main() -> None:
    one_series()
    with tempfile.TemporaryDirectory() as scratch:
        for chains, steps in ((1, 100), (1, 1000), (4, 1000)):
            many_files(Path(scratch), chains, steps)


if __name__ == "__main__":
    main()
