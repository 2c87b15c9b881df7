"""Quasi-stationary Monte Carlo and ScaLE reach the right density, or say why they cannot."""

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import stats
from scipy.special import digamma, polygamma

import latticemc as lmc
import molecular as mol
from molecular.posteriors import bounds
from molecular.quasistationary import killing
from tests.support.commands import latticemc
from tests.support.posteriors import SKEWED, assert_recovers, moments, simulated, skewed_moments

both_methods = pytest.mark.parametrize("method", ["importance", "rejection"])
lengths = pytest.mark.parametrize("effort", [1, pytest.param(4, marks=pytest.mark.validation)])

GAUSSIAN = mol.Potential(energy="x**2 / 2")
LINE = np.linspace(-12, 12, 481)


def run(model, sampler, steps, **options):
    return lmc.run(model, sampler, steps=steps, **{"warmup": 100, "seed": 1} | options)


def skewed(**options):
    return mol.LogisticRegression(data=SKEWED, response="y", **options)


def test_quadrature_gives_the_known_skewed_posterior():
    known = {"intercept": -1.96364, "x": -1.81477, "intercept_sd": 1.05564, "x_sd": 2.48516}
    assert skewed_moments() == pytest.approx(known, abs=1e-5)


@lengths
@both_methods
@pytest.mark.parametrize("sampler", [mol.Qsmc, mol.Scale])
def test_all_four_variants_recover_the_skewed_posterior(sampler, method, effort):
    """The mode lies 0.38 and 0.17 standard deviations from the mean."""
    result = run(skewed(), sampler(particles=256 * effort, method=method), 900 * effort)
    assert_recovers(result, skewed_moments(), 0.035 / effort)


@lengths
@both_methods
def test_qsmc_recovers_a_correlated_gaussian(method, effort):
    model = mol.Potential(energy="(x - 1)**2 + (y - x)**2 / 2", temperature=0.5)
    result = run(model, mol.Qsmc(particles=256 * effort, method=method), 1600 * effort)
    exact = {"x1": 1, "x2": 1, "x1_sd": 0.5, "x2_sd": np.sqrt(0.75)}
    assert_recovers(result, exact, 0.025 / effort)
    energy = result.estimates["energy"]
    assert energy.mean == pytest.approx(0.5, abs=4.5 * energy.error)


@lengths
@both_methods
def test_qsmc_recovers_two_unequal_modes(method, effort):
    model = mol.Potential(energy="-log(exp(-(x - 1)**2) + 0.5 * exp(-2 * (x + 1)**2))")
    exact = moments(
        ["x1"], lambda x: np.log(np.exp(-((x - 1) ** 2)) + np.exp(-2 * (x + 1) ** 2) / 2), LINE
    )
    result = run(model, mol.Qsmc(particles=256 * effort, method=method), 1500 * effort)
    assert_recovers(result, exact, 0.03 / effort)


@both_methods
def test_the_way_to_equilibrium_is_exact_with_a_long_step(method):
    """From x₀ the mean is x₀ / cosh t, and the variance tanh t (Mehler's formula)."""
    sampler = mol.Qsmc(particles=2000, dt=0.7, method=method)
    result = run(GAUSSIAN.replace(start=1.5), sampler, 2, warmup=0, chains=40)
    time = np.array([0.7, 1.4])
    for name, exact in {"x1": 1.5 / np.cosh(time), "x1_spread": np.tanh(time)}.items():
        series = result.series[name]
        assert (np.abs(series.mean(axis=0) - exact) < 4.5 * stats.sem(series)).all()
        assert stats.sem(series).max() < 0.015


def test_qsmc_samples_a_circle():
    model = mol.Potential(energy="cos(x)", period=2 * np.pi)
    exact = moments(["x1"], lambda x: -np.cos(x), (np.arange(500) + 0.5) / 500 * 2 * np.pi)
    assert_recovers(run(model, mol.Qsmc(particles=256, dt=0.3), 1000), exact, 0.015)


def test_scale_takes_a_prior_and_an_odd_batch():
    result = run(skewed(prior_sd=1.5), mol.Scale(particles=256, batch=5), 700)
    assert_recovers(result, skewed_moments(1.5), 0.025)
    assert not (result.series["records"] % 5).any()


def test_approximate_scale_recovers_a_regression_and_says_what_it_is(rng):
    y = 1 + 2 * rng.standard_normal(60)
    model = mol.Regression(
        data={"y": y}, log_likelihood="-s - (y - m)**2 * exp(-2 * s) / 2", parameters=["m", "s"]
    )

    def log_density(m, s):
        return -y.size * (s + (y.var() + (y.mean() - m) ** 2) * np.exp(-2 * s) / 2)

    with pytest.warns(lmc.LatticeMCWarning, match="approximate"):
        result = run(model, mol.Scale(particles=128), 700)
    assert_recovers(result, moments("ms", log_density, LINE / 3, LINE / 6), 0.03)
    assert "approximate" in str(result.estimates["m"].warnings)


def test_ess_is_the_variance_over_the_squared_error_and_errors_are_honest():
    result = run(GAUSSIAN, mol.Qsmc(particles=32, dt=0.3), 500, chains=48)
    found, means = result.estimates["x1"], result.series["x1"].mean(axis=1)
    assert found.ess == pytest.approx((result.estimates["x1_sd"].mean / found.error) ** 2)
    assert found.error == pytest.approx(stats.sem(means), rel=4 / np.sqrt(2 * 47))
    assert any("bias of a population of 32" in sentence for sentence in found.warnings)


@pytest.mark.validation
def test_the_bias_falls_as_one_over_the_particles():
    scaled = []
    for particles in (8, 32):
        sampler = mol.Qsmc(particles=particles, keep_every=0)
        found = run(GAUSSIAN, sampler, 20_000, chains=2 * particles).estimates["x1_sd"]
        scaled.append(lmc.Estimate(found.mean - 1, found.error).scaled(particles))
    assert all(bias.mean > 5 * bias.error for bias in scaled)
    assert scaled[0].mean == pytest.approx(scaled[1].mean, rel=0.5)


def test_records_are_counted_and_do_not_grow_with_the_table():
    counts = []
    for rows in (2_000, 200_000):
        model = mol.LogisticRegression(data=simulated(rows), response="y")
        result = run(model, mol.Scale(particles=64), 50, warmup=0)
        assert result.series["records"].sum() == result.state["records"][0] > 0
        counts.append(result.state["records"][0])
    assert counts[1] < counts[0]


def test_a_rare_level_in_a_large_table_is_cheap_and_exact():
    """Its log odds have the law of logit(Beta(3, 9)), however many other records there are."""
    rows = np.arange(100_000)
    data = {"rare": rows < 12, "common": rows >= 12, "y": rows % 4 == 0}
    model = mol.LogisticRegression(data=data, response="y", intercept=False)
    result = run(model, mol.Scale(particles=256), 700)
    exact = {"rare": digamma(3) - digamma(9), "rare_sd": np.sqrt(polygamma(1, [3, 9]).sum())}
    assert_recovers(result, exact, 0.03)
    assert result.estimates["records"].mean < 30 * 256


@pytest.mark.parametrize(
    ("energy", "least"),
    [("x**2 + y**2", -2), ("(x - 3000)**2 / 2", -0.5), ("x**4", -2), ("exp(x) - 2 * x", -1.125)],
)
def test_the_search_finds_the_least_killing_rate(energy, least):
    assert 1.01 * least < killing.of_potential(mol.Potential(energy=energy)).least <= least


@pytest.mark.parametrize(
    ("model", "reason"),
    [
        ({"energy": "x**2 / 100 + (y + 0.05 * x**2 - 5)**2"}, "φ falls without end"),
        ({"energy": "x**2 / 18 + x / 2 + y**2 * exp(-x) / 2"}, "φ falls without end"),
        ({"energy": "x**2 / 2 + y**2 / 2 + sin(x * y)"}, "φ falls without end"),
        ({"energy": "x**2 + abs(x)**1.5", "start": [1]}, "φ falls without end towards"),
        ({"energy": "x**2 - x**3 / 10"}, "no finite integral"),
        ({"energy": "x**2 + abs(x - 1)"}, r"kink or a jump at \(1\)"),
        ({"energy": "x**2", "support": "x > -1"}, "Drop support"),
        ({"energy": lambda x: x[:, 0] ** 2, "dimension": 1}, "cannot take a function"),
    ],
)
def test_a_potential_that_cannot_be_sampled_is_refused(model, reason):
    with pytest.raises(lmc.InputError, match=reason):
        run(mol.Potential(**model), "qsmc", 1)


@pytest.mark.parametrize("neck", ["exp(-x)", "exp(x**2)"])
def test_a_funnel_is_refused_from_any_start(neck):
    for start in np.random.default_rng(1).normal(size=(8, 2)).tolist():
        model = mol.Potential(energy=f"x**2 / 18 + (y - 1)**2 * {neck}", start=start)
        with pytest.raises(lmc.InputError, match="φ falls without end"):
            run(model, "qsmc", 1)


@pytest.mark.parametrize("sampler", [mol.Qsmc(), mol.Scale(), mol.Sgld(dt=0.1)])
def test_other_models_are_refused(sampler):
    with pytest.raises(lmc.InputError, match='not "dimer"'):
        run(mol.Dimer(), sampler, 1)


@both_methods
def test_a_wrong_phi_min_is_an_error(method):
    with pytest.raises(lmc.SimulationError, match=r"below the bound phi_min = -0\.3"):
        run(GAUSSIAN, mol.Qsmc(phi_min=-0.3, method=method), 100)


@both_methods
def test_a_bound_that_fails_at_an_event_is_an_error(method, monkeypatch):
    monkeypatch.setattr(bounds, "_remainders", lambda near, *_: np.zeros((2, len(near))))
    with pytest.raises(lmc.SimulationError, match="outside its bounds"):
        run(skewed(), mol.Scale(method=method), 100)


def test_a_density_that_vanishes_is_an_error():
    with pytest.raises(lmc.SimulationError, match="no usable bound"):
        run(mol.Potential(energy="x - log(x)", start=[1]), mol.Qsmc(phi_min=-1e9), 100)


def test_collapsing_weights_are_reported():
    narrow = mol.Potential(energy="50 * x**2")
    with pytest.warns(lmc.LatticeMCWarning, match="Try dt = 0.004"):
        coarse = run(narrow, mol.Qsmc(particles=64), 30, warmup=0)
    fine = run(narrow, mol.Qsmc(particles=64, dt=0.004), 30, warmup=0)
    assert "collapsed" in str(coarse.estimates["x1"].warnings)
    assert "collapsed" not in str(fine.estimates["x1"].warnings)


def test_a_population_that_wanders_off_is_an_error():
    with pytest.raises(lmc.SimulationError, match="has lost the peak"):
        run(skewed(), mol.Qsmc(particles=2, dt=1, method="rejection"), 100_000)


@pytest.mark.parametrize(
    "sampler", [mol.Qsmc(keep_every=10), mol.Qsmc(particles=10_000, keep_every=0, dt=0.5)]
)
def test_marginals_follow_the_weighted_particles(sampler, tmp_path):
    steps = 200 if sampler.keep_every else 10
    run(GAUSSIAN, sampler, steps, warmup=steps // 5, output=tmp_path / "r.h5")
    axes = mol.plots.marginals(lmc.load(tmp_path / "r.h5"), Figure().subplots())
    density, edges, _ = axes.figure.axes[1].patches[0].get_data()
    assert np.cumsum(density * np.diff(edges)) == pytest.approx(stats.norm.cdf(edges[1:]), abs=0.03)


@pytest.mark.parametrize("figure", ["series", "marginals"])
def test_the_command_line_draws_a_population(figure, tmp_path):
    run(skewed(), mol.Scale(particles=64), 20, warmup=0, output=tmp_path / "r.h5")
    options = ["--only", "x_spread"] * (figure == "series")
    latticemc("plot", tmp_path / "r.h5", "--figure", figure, *options, "-o", tmp_path / "r.svg")
    assert "probability density" in (tmp_path / "r.svg").read_text()
