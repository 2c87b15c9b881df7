import numpy as np
import pytest
from scipy.optimize import minimize_scalar

import latticemc as lmc
from latticemc.analysis.collapse import fit_collapse
from latticemc.analysis.curves import Curve
from tests.support.commands import ROOT, latticemc
from tests.support.exact import kaufman
from tests.support.in_process import in_process

TC = 2 / np.log(1 + np.sqrt(2))
FREE = np.full(3, np.nan)


def noisy(rng, x, y, error):
    error = np.broadcast_to(error, x.shape)
    return Curve(x, y + error * rng.standard_normal(len(x)), np.diag(error))


def assert_honest(estimates, exact):
    z = [(found.mean - exact) / found.error for found in estimates]
    assert abs(np.mean(z)) < 4.5 / np.sqrt(len(z))
    assert 0.65 < np.std(z) < 1.4


def test_a_crossing_has_an_honest_error(rng):
    x = np.linspace(1, 2, 9)
    pairs = [[noisy(rng, x, np.tanh(k * (x - 1.4)), 0.01) for k in (1, 2)] for _ in range(100)]
    assert_honest([one.crossing(other)[0] for one, other in pairs], 1.4)


def test_a_peak_has_an_honest_error(rng):
    x = np.linspace(-2, 2, 13)
    peaks = [noisy(rng, x, np.exp(-((x - 0.1) ** 2)), 0.005).peak() for _ in range(100)]
    assert_honest([position for position, _ in peaks], 0.1)
    assert_honest([height for _, height in peaks], 1)


def test_points_too_far_apart_for_a_peak_widen_its_error(rng):
    x = np.linspace(-3, 3, 5)
    _, height = noisy(rng, x, np.exp(-((x - 0.6) ** 2)), 1e-6).peak()
    assert height.error > 1e-3


def test_a_spline_that_swings_between_far_points_makes_no_crossing(rng):
    x = np.linspace(1.5, 3.5, 9)
    values = [1 / (1 + np.exp(k * (x - 2.27) - 2)) for k in (16, 32)]
    position, _ = noisy(rng, x, values[0], 1e-9).crossing(noisy(rng, x, values[1], 1e-9))
    assert 2.25 < position.mean < 2.5


def test_no_crossing_and_no_peak_are_said_so(rng):
    x = np.linspace(0, 1, 5)
    one, other = noisy(rng, x, x, 0.01), noisy(rng, x, x + 1, 0.01)
    for found in (one.crossing(other)[0], one.peak()[0]):
        assert np.isnan(found.mean)
        assert "inside the range" in found.warnings[0]


@pytest.mark.parametrize("width", [20, pytest.param(2, marks=pytest.mark.validation)])
def test_a_collapse_recovers_planted_exponents_with_honest_errors(width, rng):
    x = np.linspace(4.3, 4.7, 21)

    def curve(size):
        y = size**1.96 * (2 + np.tanh((x - 4.51) * size**1.59 / width))
        return noisy(rng, x, y, 0.01 * y)

    fits = [fit_collapse({size: curve(size) for size in (8, 12, 16)}, FREE) for _ in range(40)]
    for k, exact in enumerate((4.51, 1.59, 1.96)):
        assert_honest([lmc.Estimate(fit.values[k], fit.errors[k]) for fit in fits], exact)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("scaling")
    for size in (12, 24, 48):
        for t in (2.24, 2.3, 2.36):
            model, output = lmc.Ising(size=size, temperature=t), folder / f"{size}-{t}.h5"
            lmc.run(model, "swendsen-wang", steps=8000, warmup=100, seed=1, output=output)
    return folder


@pytest.fixture(scope="module")
def scaling(folder):
    return lmc.finite_size_scaling(folder)


def test_the_peaks_of_the_specific_heat_are_kaufmans(scaling):
    for size, position, height in scaling.peaks("specific_heat"):
        exact = minimize_scalar(
            lambda t, side=size: -kaufman(side, side, t)["specific_heat"], bounds=(2.27, 2.4)
        )
        assert abs(position.mean - exact.x) < 4.5 * position.error < 0.03
        assert abs(height.mean + exact.fun) < 4.5 * height.error < 0.2


def test_small_lattices_come_near_the_exact_critical_point(scaling):
    sizes, position, value = scaling.crossings()[-1]
    assert sizes == (24, 48)
    assert abs(position.mean - TC) < 4.5 * position.error < 0.02
    assert abs(value.mean - 0.61069) < 4.5 * value.error
    fit = scaling.collapse("susceptibility")
    assert fit.critical.mean == pytest.approx(TC, rel=0.005)
    assert (fit.nu.mean, fit.exponent.mean) == pytest.approx((1, 1.75), rel=0.1)


def test_a_wrong_exponent_does_not_collapse(scaling):
    fit = scaling.collapse("susceptibility", critical=TC, nu=1, exponent=1.5)
    assert "do not collapse" in fit.warnings[0]
    assert (fit.nu.mean, fit.nu.error) == (1, 0)


def test_another_key_can_be_scanned_in_place_of_the_temperature():
    runs = [
        lmc.run(lmc.Ising(size=size, temperature=1, coupling=j), "wolff", steps=3000, seed=1)
        for size in (8, 16)
        for j in np.linspace(0.4, 0.48, 5)
    ]
    (crossing,) = lmc.finite_size_scaling(runs, along="coupling").crossings()
    assert abs(crossing.position.mean - 1 / TC) < 4.5 * crossing.position.error < 0.03
    with pytest.raises(lmc.InputError, match="differ in coupling"):
        lmc.finite_size_scaling(runs)
    with pytest.raises(lmc.InputError, match="two sizes"):
        lmc.finite_size_scaling(runs[:5], along="coupling")


def test_the_command_reports_and_draws_the_same(folder, scaling, tmp_path):
    found, _ = in_process("scaling", folder, "--json")
    assert found["crossings"][0]["position"]["mean"] == scaling.crossings()[0].position.mean
    assert [peak["size"] for peak in found["peaks"]] == [12, 24, 48] * 2
    assert found["collapses"][0]["nu"]["error"] == scaling.collapse().nu.error
    out, _ = in_process("scaling", folder, "--collapse", "m2", "--nu", 1, "-o", tmp_path / "f.svg")
    assert str(scaling.collapse("m2", nu=1).exponent) in out
    assert "crossing" not in out
    assert "$L$ = 48" in (tmp_path / "f.svg").read_text()


def test_scaled_curves_coincide_in_the_plot(scaling):
    from matplotlib.figure import Figure

    axes = lmc.plots.collapse(scaling.collapse("susceptibility"), Figure().subplots())
    heights = [np.interp(0.5, *x.get_data()) for x in axes.lines if "$L$" in x.get_label()]
    assert heights == pytest.approx([heights[0]] * 3, rel=0.05)


@pytest.mark.validation
def test_the_square_job_recovers_onsagers_values(tmp_path):
    latticemc("run", ROOT / "runs/spins/square.toml", "-o", tmp_path)
    scaling = lmc.finite_size_scaling(tmp_path)
    binder, susceptibility = scaling.collapse(), scaling.collapse("susceptibility")
    for critical in (scaling.crossings()[-1].position, binder.critical, susceptibility.critical):
        assert critical.mean == pytest.approx(TC, rel=0.001)
    assert (binder.nu.mean, susceptibility.nu.mean) == pytest.approx((1, 1), rel=0.03)
    assert susceptibility.exponent.mean == pytest.approx(1.75, rel=0.03)
