import math

import numpy as np
import pytest
from scipy.optimize import minimize_scalar

import latticemc as lmc
import molecular as mol
from molecular import theory
from tests.support.diffusions import REFERENCES

pytestmark = pytest.mark.filterwarnings("error::latticemc.LatticeMCWarning")

LINE = mol.Potential(energy="x**2/2")
BOWL = mol.Potential(energy="(x**2 + y**2)/2")
CIRCLE = mol.Potential(energy=0, dimension=1, period=1, temperature=0.5)


@pytest.mark.parametrize("alpha", [0, 1, 5])
def test_circle_has_the_rate_of_example_2_8(alpha):
    root = math.sqrt(1 - 0.6**2)  # the harmonic mean of p = 1 + 0.6 cos 2πx
    expected = (2 * math.pi) ** 2 * (1 - root) / 8 + alpha**2 * (1 - root) / 2
    found = theory.donsker_varadhan(CIRCLE, "5 + 3*cos(2*pi*x)", alpha=alpha, flow=["1"])
    assert found == pytest.approx(expected, rel=1e-4)


def test_rate_of_a_density_grows_as_alpha_squared():
    model = REFERENCES["wells"].model()
    rates = [theory.donsker_varadhan(model, "exp(-x**4 - (y - x)**2)", alpha=a) for a in (0, 1, -3)]
    assert rates[1] > 1.1 * rates[0]
    assert rates[2] - rates[0] == pytest.approx(9 * (rates[1] - rates[0]), rel=1e-3)


def test_shifted_gaussian_costs_the_force_that_holds_it():
    found = theory.donsker_varadhan(BOWL, "exp(-((x - 3)**2 + y**2)/2)", alpha=2)
    assert found == pytest.approx(3**2 * (1 + 2**2) / 4, rel=1e-4)


def test_flow_adds_nothing_to_the_rate_of_a_density_that_it_preserves():
    assert theory.donsker_varadhan(BOWL, "exp(-x**2 - y**2)", alpha=7) == pytest.approx(0.25)
    assert theory.donsker_varadhan(BOWL, "exp(-(x**2 + y**2)/2)", alpha=7) < 1e-10


@pytest.mark.parametrize(
    ("model", "density", "words"),
    [
        (CIRCLE, "cos(2*pi*x)", "negative"),
        (CIRCLE, "2 + cos(x)", "does not repeat"),
        (LINE, "-1 < x < 1", "continuous"),
        (LINE, "1", "does not fall off"),
        (LINE, "1/(1 + x**2)", "does not fall off"),
    ],
)
def test_unfit_density_is_refused(model, density, words):
    with pytest.raises(lmc.InputError, match=words):
        theory.donsker_varadhan(model, density)


def test_square_of_a_gaussian_has_its_known_rate():
    values = np.array([0.2, 0.9, 1, 3, 6])
    found = theory.rate_function(LINE, "x**2", values)
    assert found == pytest.approx((values - 1) ** 2 / (4 * values), rel=1e-4, abs=1e-9)
    assert theory.rate_function(LINE, "x**2", -1) == np.inf


def test_linear_observable_has_a_parabola_that_steepens_with_alpha():
    found = theory.rate_function(BOWL, "x", [[-1, 0.5]], alpha=2)
    assert found == pytest.approx(np.array([[1, 0.25]]) * (1 + 2**2) / 4, rel=1e-4)


def test_rate_on_the_circle_is_that_of_the_fourier_series():
    waves = 2 * np.pi * np.arange(-30, 31)
    generator = np.diag(-0.5 * waves**2 + 8j * waves)
    cosine = (np.eye(len(waves), k=1) + np.eye(len(waves), k=-1)) / 2

    def negative_rate(beta):
        return np.linalg.eigvals(generator + beta * cosine).real.max() - 0.7 * beta

    found = theory.rate_function(CIRCLE, "cos(2*pi*x)", [0.7, 1.5], alpha=8, flow=[1])
    assert found == pytest.approx([-minimize_scalar(negative_rate, (0, 50)).fun, np.inf], rel=1e-4)


@pytest.mark.parametrize(("name", "column", "alpha"), [("bent-wells", 0, 0), ("wells", 1, 1)])
def test_curvature_at_the_mean_is_one_over_the_variance(name, column, alpha):
    row, step = REFERENCES[name], 0.005
    values = row.mean + np.array([-step, 0, step])
    rates = theory.rate_function(row.model(), "f", values, alpha=alpha)
    assert step**2 / (rates @ [1, -2, 1]) == pytest.approx(row.variances[column], rel=2e-3)


def test_rate_that_rests_on_ever_longer_excursions_is_refused():
    with pytest.raises(lmc.InputError, match="too far out"):
        theory.rate_function(LINE, "x**4", 6)
