"""A program written against a release keeps working. Never edit a release's list."""

import importlib
from pathlib import Path

import numpy as np
import pytest

import latticemc as lmc
from tests.released import interface
from tests.released.coin_toss import CoinToss

RELEASES = sorted(Path(__file__).parent.glob("*.txt"))
NOW_NONE = {
    "argument latticemc.run chains = 1",
    "argument latticemc.run every = 1",
    "argument finite_size_scaling().collapse name = 'binder'",
    "argument finite_size_scaling().crossings name = 'binder'",
    "argument finite_size_scaling().peaks name = 'susceptibility'",
    "argument latticemc.finite_size_scaling along = 'temperature'",
    "argument latticemc.plots.scaling name = 'binder'",
}
"""These defaults have become None, and mean the same for every call that was possible."""
every_release = pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.stem)


@pytest.fixture(scope="module")
def today():
    return set(interface.lines())


@every_release
def test_every_name_key_flag_and_field_is_still_there(release, today):
    for line in NOW_NONE:
        assert line.partition(" = ")[0] + " = None" in today
    gone = set(release.read_text().splitlines()) - today - NOW_NONE
    optional = {line.partition(" = ")[0] + " is required" for line in today}
    assert gone - optional == set()


@every_release
def test_nothing_more_is_required(release, today):
    then = set(release.read_text().splitlines())
    owners = {line.split()[1] for line in then}
    added = {line for line in today - then if line.endswith(" is required")}
    assert {line for line in added if line.split()[1] in owners} == set()


@pytest.mark.parametrize(
    ("module", "names"),
    [
        ("latticemc.arrays", ["Array", "Floats", "Integers", "spans"]),
        ("latticemc.batch.job_file", ["read_job"]),
        ("latticemc.cli", ["main"]),
        ("latticemc.plots", ["style"]),
        ("molecular.theory", ["mean"]),
    ],
)
def test_what_the_released_scripts_import_is_where_it_was(module, names):
    assert set(names) <= set(dir(importlib.import_module(module)))


def test_the_released_manuals_sampler_runs():
    model = lmc.Ising(size=4, temperature=np.inf)
    lmc.testing.check(model, CoinToss())
    found = lmc.run(model, CoinToss(), steps=2000, seed=1).estimates["m2"]
    assert abs(found.mean - 1 / 16) < 4.5 * found.error < 0.01
