"""Results that release 0.1.0 wrote, with what it made of them. Never write these files again."""

import json
import shutil

import numpy as np
import pytest

import latticemc as lmc
from tests.support.commands import ROOT
from tests.support.exact import kaufman
from tests.support.stops import splitting

FIXTURES = ROOT / "tests" / "fixtures" / "format-1"
EXPECTED = json.loads((FIXTURES / "spins.json").read_text())
STORED = {
    "ladder-overlap": (
        lmc.Ising(size=4, record=["overlap"]),
        lmc.ReplicaExchange(temperatures=[2, 3], update="heat-bath"),
    ),
    "wolff": (lmc.Potts(size=4, q=3, temperature=1.5), lmc.Wolff()),
    "wang-landau": (lmc.Ising(size=4, temperature=2.5), lmc.WangLandau()),
}
pytestmark = pytest.mark.parametrize("name", STORED)


def test_it_opens_whole(name):
    stored = lmc.load(FIXTURES / f"{name}.h5")
    assert (stored.model, stored.sampler, stored.steps_done) == (*STORED[name], 200)
    for part, means in zip(stored.parts, EXPECTED[name]["means"], strict=True):
        assert {key: part.estimates[key].mean for key in means} == pytest.approx(means)
        assert part.state.keys() >= set(EXPECTED[name]["state"])


@pytest.mark.parametrize("workers", [1, 2])
def test_it_goes_on_as_it_would_have_in_the_release(name, workers, tmp_path):
    copy = shutil.copy(FIXTURES / f"{name}.h5", tmp_path)
    run = {"warmup": 20, "chains": 2, "every": 10, "workers": workers}
    with splitting():
        series = lmc.run(*STORED[name], steps=400, **run, output=copy).series
    for key, values in lmc.load(FIXTURES / f"{name}.h5").series.items():
        np.testing.assert_equal(series[key][:, :20], values[:])
    if name == "wang-landau":  # today's kernel draws other numbers
        found = lmc.run(*STORED[name], steps=100_000, **run, output=copy).estimates["energy"]
        assert found.mean == pytest.approx(kaufman(4, 4, 2.5)["energy"], abs=0.01)
        return
    sums = EXPECTED[name]["sums_at_twice_the_steps"]
    assert {key: np.sum(series[key][:]) for key in sums} == pytest.approx(sums)
