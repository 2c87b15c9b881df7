"""The samplers against values that were computed apart from them."""

import numpy as np
import pytest

import latticemc as lmc
import molecular as mol
from latticemc.batch.job_file import read_job
from molecular import theory
from runs.common import variance
from tests.support.commands import ROOT
from tests.support.diffusions import ALPHAS, REFERENCES

pytestmark = pytest.mark.validation

ERRORS = 4.5

# The step, the steps between samples, and the samples in a chain. The first two are small enough to
# change the variance by a few percent at most.
SPLITTING_RUNS = {
    "gaussian": (0.01, 4, 40_000),
    "periodic": (2.5e-4, 2, 20_000),
    "wells": (0.01, 4, 40_000),
    "wells-x": (0.01, 100, 10_000),
    "bent-wells": (1e-3, 4, 40_000),
    "warped": (0.02, 10, 100_000),
}


def sample(model, sampler, every, samples):
    return lmc.run(model, sampler, steps=every * samples, every=every, chains=64, seed=1)


def assert_agrees(result, name, mean, asymptotic_variance, precision=0.06):
    average, spread = result.estimates[name], variance(result, name)
    assert abs(average.mean - mean) < ERRORS * average.error
    assert abs(spread.mean - asymptotic_variance) < ERRORS * spread.error
    assert spread.error < precision * asymptotic_variance


def shipped(job, *changes):
    (point,) = read_job(ROOT / "runs" / job, changes).values()
    return lmc.run(point.model, point.sampler, **point.run.table())


@pytest.mark.parametrize("alpha", ALPHAS)
@pytest.mark.parametrize("name", SPLITTING_RUNS)
def test_splitting_has_the_mean_and_variance_of_the_diffusion(name, alpha):
    row, (dt, every, samples) = REFERENCES[name], SPLITTING_RUNS[name]
    result = sample(row.model(), mol.Splitting(dt=dt, alpha=alpha), every, samples)
    # Rare excursions along the warped Gaussian's ridge make its variance hard to measure.
    precision = 0.25 if name == "warped" and alpha < 10 else 0.08
    assert_agrees(result, "f", row.mean, row.variances[ALPHAS.index(alpha)], precision)


@pytest.mark.parametrize(
    ("name", "alpha", "dt", "every", "samples"),
    [
        ("gaussian", 1, 1e-3, 50, 10_000),
        ("gaussian", 10, 2e-5, 2_000, 2_000),
        ("periodic", 1, 1e-4, 20, 10_000),
        ("wells", 0, 1e-3, 100, 10_000),
        ("wells", 1, 1e-3, 100, 10_000),
        ("bent-wells", 1, 1e-4, 200, 5_000),
        ("warped", 10, 5e-4, 400, 10_000),
    ],
)
def test_euler_maruyama_approaches_the_diffusion(name, alpha, dt, every, samples):
    row = REFERENCES[name]
    result = sample(row.model(), mol.EulerMaruyama(dt=dt, alpha=alpha), every, samples)
    assert_agrees(result, "f", row.mean, row.variances[ALPHAS.index(alpha)], precision=0.1)


@pytest.mark.parametrize("name", ["gaussian", "periodic", "wells", "bent-wells"])
def test_mala_approaches_the_reversible_diffusion(name):
    row, (dt, every, samples) = REFERENCES[name], SPLITTING_RUNS[name]
    result = sample(row.model(), mol.Mala(dt=dt / 2, alpha=0), 4 * every, samples // 2)
    assert_agrees(result, "f", row.mean, row.variances[0])


def test_metropolis_keeps_the_mean_and_undoes_the_gain():
    row = REFERENCES["wells"]
    result = sample(row.model(), mol.Mala(dt=0.01, alpha=10), 20, 20_000)
    average, spread = result.estimates["f"], variance(result, "f")
    assert abs(average.mean - row.mean) < ERRORS * average.error
    assert spread.mean - ERRORS * spread.error > row.variances[0]


@pytest.mark.parametrize("sampler", [mol.EulerMaruyama, mol.Splitting])
def test_flow_on_a_cylinder_agrees_with_the_poisson_equation(sampler):
    model = mol.Potential(
        energy="y**2/2 + y**4/4",
        period=[2 * np.pi, 0],
        temperature=0.7,
        observables={"f": "cos(x) * (1 + y) + y**2/4"},
    )
    drift = {"alpha": 2, "flow": ["1 + y", "0"]}
    exact = theory.mean(model, "f"), theory.asymptotic_variance(model, "f", **drift)
    assert exact[1] < theory.asymptotic_variance(model, "f") / 2
    assert_agrees(sample(model, sampler(dt=2e-3, **drift), 25, 10_000), "f", *exact)


def test_rotation_in_five_dimensions_agrees_with_the_gaussian_formula():
    model = mol.Potential(
        energy="(x1**2 + x2**2 + x3**2 + x4**2 + x5**2) / 2",
        observables={"f": "x1**2 + 2*x2*x4 + x3 - x5"},
    )
    quadratic = np.zeros((5, 5))
    quadratic[0, 0], quadratic[1, 3] = 1, 2
    drift = {"alpha": 3, "rotation": "circulant"}
    exact = theory.gaussian_variance(quadratic=quadratic, linear=[0, 0, 1, 0, -1], **drift)
    assert_agrees(sample(model, mol.Splitting(dt=0.01, **drift), 5, 20_000), "f", 1, exact)


@pytest.mark.parametrize(
    ("sigma", "gamma", "expected"), [(8, 12, 53), (8, 40, 1053), (0.25, 7, 28), (0.25, 20, 1341)]
)
def test_crossings_between_two_balls_match_a_plain_implementation(sigma, gamma, expected):
    sd = np.sqrt(sigma / (9 + gamma**2)) * np.array([gamma] + [1] * 9)
    result = shipped("skipping/two_balls.toml", f"sampler.sd={sd.tolist()}", "run.steps=25000")
    found = lmc.estimate(1e5 * np.diff(result.series["x1"] > 0))
    # The reference made 2 million steps, and this run a fifth of that.
    assert abs(found.mean - expected) < ERRORS * found.error * np.sqrt(1.2)


@pytest.mark.parametrize(("halting", "acceptance", "skips"), [(1, 0.359, 0), (25, 0.453, 0.2)])
def test_hybrid_slice_accepts_and_skips_as_a_plain_implementation(halting, acceptance, skips):
    found = shipped("skipping/hybrid_slice.toml", f"sampler.halting={halting}").estimates
    # The reference states no error, so allow four of those of a single chain.
    assert found["acceptance"].mean == pytest.approx(acceptance, abs=0.006)
    assert found["skip_share"].mean == pytest.approx(skips, abs=0.01)
