"""A stored result comes back as the classes that made it, or says that it cannot."""

import shutil

import numpy as np
import pytest

import latticemc as lmc
from latticemc.core.registry import MODELS
from latticemc.engine.point import Point, Run
from tests.support import outsider
from tests.support.commands import ROOT
from tests.support.outsider import Checkerboard, Springs, XYMetropolis
from tests.support.packages import register

FIXTURES = ROOT / "tests" / "fixtures" / "format-1"
RUN = {"warmup": 0, "chains": 2, "seed": 1}
ISING = lmc.Ising(size=4, temperature=2)


@pytest.fixture
def installed(tmp_path, monkeypatch):
    register(tmp_path, "outsider", outsider.ENTRY_POINTS)
    monkeypatch.syspath_prepend(tmp_path)


class Metropolis(Checkerboard):
    pass


def wrapped(sampler):
    cycle = lmc.Cycle(updates=[sampler, (sampler, 2)])
    ladders = [lmc.ReplicaExchange(temperatures=[1, 2], update=each) for each in (sampler, cycle)]
    return [sampler, cycle, *ladders]


@pytest.mark.parametrize("sampler", wrapped(XYMetropolis(width=2)), ids=range(4))
def test_the_kind_is_the_name_of_the_entry_point(sampler, installed, tmp_path):
    lmc.run(Springs(), sampler, steps=20, output=tmp_path / "r.h5", **RUN)
    loaded = lmc.load(tmp_path / "r.h5")
    assert loaded.job["model"]["kind"] == "anharmonic"
    assert (loaded.model, loaded.sampler) == (Springs(), sampler)
    assert "stiffness" in loaded.parts[0].estimates


@pytest.mark.filterwarnings("ignore:The model's temperature")
@pytest.mark.parametrize("place", range(4))
def test_a_namesake_of_one_of_ours_is_never_taken_for_it(place, tmp_path):
    theirs, ours = wrapped(Metropolis())[place], wrapped(lmc.Metropolis())[place]
    for k, (first, second) in enumerate([(ours, theirs), (theirs, ours)]):
        output = tmp_path / f"{k}.h5"
        lmc.run(ISING, first, steps=10, output=output, **RUN)
        with pytest.raises(lmc.InputError, match="holds a run with sampler"):
            lmc.run(ISING, second, steps=20, output=output, **RUN)
    assert lmc.run(ISING, theirs, steps=20, output=output, **RUN).steps_done == 20
    with pytest.warns(lmc.LatticeMCWarning, match='"unregistered-metropolis" is not installed'):
        loaded = lmc.load(output)
    assert loaded.sampler is None
    assert list(loaded.estimates) == list(loaded.series)


def test_format_1_holds_the_names_of_classes_and_finds_their_entry_points(installed):
    stored = lmc.load(FIXTURES / "outsider.h5")
    assert [stored.job[name]["kind"] for name in ("model", "sampler")] == [
        "springs",
        "xymetropolis",
    ]
    assert (stored.model, stored.sampler) == (Springs(), XYMetropolis())
    assert "stiffness" in stored.estimates


def test_format_1_may_hold_a_kind_that_has_since_become_ours(installed):
    with pytest.warns(lmc.LatticeMCWarning, match='sampler "cycle" is not installed'):
        stored = lmc.load(FIXTURES / "outsider-cycle.h5")
    assert stored.estimates["xx"].mean == pytest.approx(stored.series["xx"][:].mean())


@pytest.mark.parametrize("is_installed", [False, True])
@pytest.mark.parametrize(
    ("name", "sampler"),
    [
        ("outsider", XYMetropolis()),
        ("outsider-lazy", XYMetropolis(lazy=True)),
        ("outsider-cycle", outsider.Cycle()),
    ],
)
def test_a_run_of_format_1_goes_on(name, sampler, is_installed, request, tmp_path):
    if is_installed:
        request.getfixturevalue("installed")
    copy = shutil.copy(FIXTURES / f"{name}.h5", tmp_path)
    before = lmc.run(Springs(), sampler, steps=40, output=copy, **RUN).series["xx"][:]
    for steps in (60, 80):
        after = lmc.run(Springs(), sampler, steps=steps, output=copy, **RUN).series["xx"][:]
    assert after.shape == (2, 80)
    np.testing.assert_array_equal(after[:, :40], before)


@pytest.mark.parametrize("lazy", [False, True])
def test_a_state_without_generators_goes_on_with_new_numbers(lazy):
    """Format 1 did not save them."""
    point = Point(Springs(), XYMetropolis(lazy=lazy), Run(steps=1, **RUN))
    fresh, continued = point.simulation(range(2)), point.simulation(range(2))
    continued.restore({"x": fresh.state["x"]})
    for simulation in (fresh, continued):
        simulation.advance(20)
    assert (fresh.state["x"] != continued.state["x"]).all()


def test_another_packages_kind_is_not_taken_over_by_a_newer_one_of_ours(tmp_path, monkeypatch):
    theirs = {"xy": f"{outsider.__name__}:Springs", "ising": f"{outsider.__name__}:Springs"}
    register(tmp_path, "older", {"latticemc.models": theirs})
    monkeypatch.syspath_prepend(tmp_path)
    found = [MODELS.find(kind) for kind in ("xy", "latticemc-xy", "ising")]
    assert found == [Springs, lmc.XY, lmc.Ising]
    assert lmc.XY.kind_name() == "latticemc-xy"
