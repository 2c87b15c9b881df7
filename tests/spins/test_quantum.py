"""The transverse-field models."""

import numpy as np
import pytest
from scipy.optimize import brentq

import latticemc as lmc
from tests.spins.test_local import describe
from tests.support import exact
from tests.support.exact import assert_agrees, brief_and_long
from tests.support.in_process import in_process
from tests.support.marks import says
from tests.support.quantum import diagonalised, free_fermions

pytestmark = pytest.mark.filterwarnings("ignore:The couplings are frustrated")

RING = lmc.TransverseIsing(lattice="chain", size=8, transverse_field=1, temperature=0.25)
SQUARE = lmc.TransverseIsing(size=3, transverse_field=3, temperature=0.5)
IONS = lmc.LongRangeTransverseIsing(size=10, exponent=2, transverse_field=2.5, temperature=0.2)
GLASS = [[0, 1, 0.8], [1, 2, -1.1], [2, 0, 0.5], [2, 3, 1], [3, 4, -0.4], [4, 0, 0.7]]
SMALL = [
    RING,
    SQUARE,
    IONS,
    RING.replace(size=7, field=-0.3, transverse_field=-1.3),
    RING.replace(coupling=-1, field=0.6, temperature=0.5, start="random"),
    RING.replace(size=1, boundary="open", field=0.5),
    lmc.TransverseIsing(bonds=GLASS, field=[0.2, 0, -0.4, 0, 0.1], transverse_field=0.9, beta=1.5),
    IONS.replace(size=7, coupling=-1, field=0.4, transverse_field=1, temperature=0.7),
    IONS.replace(lattice="square", size=[2, 4], exponent=3, images="all", transverse_field=6),
    IONS.replace(lattice="cubic", size=2, temperature=2),
]


@pytest.mark.parametrize(
    ("model", "published"),
    [(RING, (-1.273216, 0.597810)), (SQUARE, (-3.236755, 0.845541)), (IONS, (-2.644191, 0.914705))],
)
def test_the_diagonalisation_gives_independent_values(model, published):
    found = diagonalised(model)
    assert (found["energy"], found["transverse_magnetization"]) == pytest.approx(
        published, abs=1e-6
    )


@pytest.mark.parametrize("field", [0.7, 1, 1.6])
def test_the_free_fermions_agree_with_the_diagonalisation(field):
    model = RING.replace(transverse_field=field)
    assert free_fermions(model) == pytest.approx(
        {name: diagonalised(model)[name] for name in free_fermions(model)}, abs=1e-6
    )


@pytest.mark.vector
@brief_and_long
@pytest.mark.parametrize("model", SMALL, ids=describe)
def test_small_systems_match_the_diagonalisation(model, slack):
    result = lmc.run(model, "swendsen-wang", steps=120_000 // slack**2, chains=2, seed=1)
    assert_agrees(result, diagonalised(model), precision=0.005 * slack)


@brief_and_long
def test_the_critical_chain_of_64_matches_the_free_fermions(slack):
    model = RING.replace(size=64, beta=64)
    result = lmc.run(model, steps=3000 // slack**2, warmup=100, seed=1)
    assert_agrees(result, free_fermions(model), precision=6e-4 * slack)


def test_without_a_transverse_field_it_is_the_classical_model():
    keys = {"size": 4, "temperature": 2.5}
    result = lmc.run(lmc.TransverseIsing(transverse_field=0, **keys), steps=50_000, seed=1)
    classical = exact.enumerate_averages(lmc.Ising(**keys))
    shared = {name: classical[name] for name in ("energy", "specific_heat", "m2", "binder")}
    shared |= {"transverse_magnetization": 0, "static_binder": classical["binder"]}
    assert_agrees(result, shared, precision=0.005)
    assert not any(found.warnings for found in result.estimates.values())


@pytest.mark.parametrize("bin_size", [None, 500])
def test_an_average_over_disorder_is_that_of_its_realizations(bin_size):
    disorder = {"couplings": "gaussian", "fields": "bimodal", "site_dilution": 0.2}
    model = RING.replace(size=5, field=0.3, beta=1.5, disorder=disorder | {"realizations": 12})
    result = lmc.run(model, steps=20_000, chains=2, seed=1, bin_size=bin_size)
    answers = [diagonalised(one.model) for one in result.realizations]
    for one, answer in zip(result.realizations, answers, strict=True):
        assert_agrees(one, answer)
    for name in ("energy", "specific_heat", "susceptibility"):
        noise = np.linalg.norm([one.estimates[name].error for one in result.realizations]) / 12
        assert abs(result.estimates[name].mean - np.mean([a[name] for a in answers])) < 4.5 * noise


def test_an_antiferromagnet_has_the_ferromagnets_order_at_equal_time():
    model = RING.replace(coupling=-1, start=None, record=["staggered_magnetization"])
    answers = diagonalised(RING)
    staggered = {f"staggered_{name}": answers[name] for name in ("m2", "binder")}
    assert_agrees(lmc.run(model, steps=30_000, seed=1), staggered)


@pytest.mark.parametrize("keys", [{}, {"field": 0.3}, {"coupling": -1}])
def test_the_correlation_in_time_and_the_gap_match_the_spectrum(keys):
    model = RING.replace(transverse_field=1.6, beta=8, record=["time_correlation"], **keys)
    result = lmc.run(model, steps=25_000, seed=1)
    found, gap = lmc.time_correlation(result), result.estimates["gap"]
    answers = diagonalised(model.replace(coupling=1), found.points)
    assert (abs(found.mean - answers["time_correlation"]) < 4.5 * found.error).all()
    assert abs(gap.mean - answers["gap"]) < 4.5 * gap.error < 0.1 * answers["gap"]
    assert not gap.warnings


def test_a_gap_near_the_temperature_is_marked():
    result = lmc.run(RING.replace(record=["time_correlation"]), steps=5000, seed=1)
    assert says(result.estimates["gap"], "not far above the temperature")


def test_it_runs_to_a_precision():
    found = lmc.run(IONS, precision={"m2": 1e-3}, seed=1).estimates["m2"]
    assert abs(found.mean - 0.264529) < 4.5 * found.error <= 4.5e-3


def test_scaling_goes_along_the_field_with_the_temperature_tied_to_the_size(tmp_path):
    job = tmp_path / "job.toml"
    job.write_text("""
        [model]
        kind = "transverse-ising"
        lattice = "chain"
        [run]
        steps = 20_000
        seed = 1
        [scan]
        model.size = [4, 8]
        model.beta = [4, 8]
        model.transverse_field = { from = 0.7, to = 1, count = 6 }
        together = [["model.size", "model.beta"]]
    """)
    in_process("run", job, "-o", tmp_path / "out")
    (crossing,) = lmc.finite_size_scaling(tmp_path / "out").crossings("binder")
    rings = [RING.replace(size=side, beta=side) for side in (4, 8)]

    def difference(field):
        small, large = (diagonalised(ring.replace(transverse_field=field)) for ring in rings)
        return small["binder"] - large["binder"]

    assert abs(crossing.position.mean - brentq(difference, 0.7, 1)) < 4.5 * crossing.position.error
    assert crossing.position.error < 0.01
    assert "transverse_field" in in_process("scaling", tmp_path / "out", "--crossing=binder")[0]
    one = next((tmp_path / "out").glob("*.h5"))
    in_process("plot", one, "--figure=world-lines", "-o", tmp_path / "lines.png")
    assert "does not follow from their energy" in in_process("reweight", one, status=2)[1]
    stray = lmc.run(RING.replace(size=4, beta=3), steps=10)
    with pytest.raises(lmc.InputError, match="one temperature"):
        lmc.finite_size_scaling([tmp_path / "out", stray])


@pytest.mark.parametrize(
    ("keys", "sampler", "message"),
    [
        ({}, "wolff", "Use swendsen-wang"),
        ({}, "wang-landau", "Use swendsen-wang"),
        ({}, lmc.ReplicaExchange(temperatures=[1, 2], update="swendsen-wang"), "from their energy"),
        ({}, lmc.Cycle(updates=["swendsen-wang"]), "from their energy"),
        ({"temperature": 1e-12}, None, "Raise the temperature"),
        ({"temperature": np.inf}, None, "finite temperature"),
    ],
)
def test_what_does_not_hold_is_refused_with_the_reason(keys, sampler, message):
    with pytest.raises(lmc.InputError, match=message):
        lmc.run(RING.replace(**keys), sampler, steps=1)


@pytest.mark.filterwarnings("default")
def test_frustration_gets_a_warning():
    with pytest.warns(lmc.LatticeMCWarning, match="frustrated"):
        lmc.run(SQUARE.replace(coupling=-1), steps=1)
