import math

import numpy as np
import pytest
from scipy.integrate import cumulative_simpson, simpson

import latticemc as lmc
import molecular as mol
from molecular import theory
from tests.support.diffusions import ALPHAS, REFERENCES

pytestmark = pytest.mark.filterwarnings("error::latticemc.LatticeMCWarning")

LONG = pytest.mark.validation
BOWL = mol.Potential(energy="(x**2 + y**2)/2")


def on_a_line(energy, observable, temperature, ends):
    """On a line the Poisson equation integrates to σ² = (2/T) ∫ (∫ (f − ⟨f⟩) π)² / π."""
    x = np.linspace(*ends, 200_001)
    density = np.exp(-energy(x) / temperature)
    density /= simpson(density, x=x)
    excess = (observable(x) - simpson(observable(x) * density, x=x)) * density
    from_left = cumulative_simpson(excess, x=x, initial=0)
    from_right = cumulative_simpson(excess[::-1], dx=x[1] - x[0], initial=0)[::-1]
    flux = np.where(x < np.mean(ends), from_left, from_right)
    return 2 / temperature * simpson(flux**2 / density, x=x)


@pytest.mark.parametrize("name", REFERENCES)
@pytest.mark.parametrize("alpha", [pytest.param(a, marks=[] if a == 1 else LONG) for a in ALPHAS])
def test_table_of_diffusions_is_reproduced(name, alpha):
    row = REFERENCES[name]
    assert theory.mean(row.model(), "f") == pytest.approx(row.mean, rel=1e-5, abs=1e-6)
    found = theory.asymptotic_variance(row.model(), "f", alpha=alpha)
    # The table has three digits or more.
    assert found == pytest.approx(row.variances[ALPHAS.index(alpha)], rel=5e-4)


@pytest.mark.parametrize(
    ("energy", "observable", "temperature", "ends"),
    [
        ("(x**2 - 1)**2 + x/20", "x", 0.06, (-1.8, 1.8)),
        ("abs(x)", "x**2", 1, (-60, 60)),
        ("x**2/2 + 3*cos(5*x)", "x", 1, (-10, 10)),
        ("x**2/2", "1.0*(x > 0.70007)", 2, (-14, 14)),
        ("6*log(1 + x**2)", "x", 1, (-300, 300)),
    ],
    ids=["high barrier", "kink", "rugged", "jump", "long tails"],
)
def test_variance_on_a_line_is_that_of_quadrature(energy, observable, temperature, ends):
    functions = (lambda x, text=t: eval(text, vars(np) | {"x": x}) for t in (energy, observable))
    expected = on_a_line(*functions, temperature, ends)
    model = mol.Potential(energy=energy, temperature=temperature)
    assert theory.asymptotic_variance(model, observable) == pytest.approx(expected, rel=3e-4)


def test_domain_is_found_far_away_and_at_any_scale():
    model = mol.Potential(energy="(x - 5e4)**2/2e6 + (y + 3)**2/2e-4")
    assert theory.mean(model, "x") == pytest.approx(5e4)
    assert theory.asymptotic_variance(model, "y") == pytest.approx(2e-8, rel=1e-4)


def test_walls_reflect():
    box = mol.Potential(energy=0, support="1 < x < 4 and 0 < y < 1", start=[2, 0.5])
    assert theory.asymptotic_variance(box, "x") == pytest.approx(3**4 / 60, rel=1e-6)
    disc = mol.Potential(energy=0, support="x**2 + y**2 < 1")
    found = theory.asymptotic_variance(disc, "x", tolerance=3e-3)
    assert found == pytest.approx(7 / 48, rel=3e-3)


def test_flow_agrees_with_the_gaussian_formula():
    model = BOWL.replace(temperature=0.25)  # which halves every length
    found = theory.asymptotic_variance(model, "4*x*y + 8*x**2 + 2*y", alpha=2, flow=["3*y", "-3*x"])
    keys = {"quadratic": [[2, 1], [0, 0]], "linear": [0, 1], "rotation": [[0, 3], [-3, 0]]}
    assert found == pytest.approx(theory.gaussian_variance(alpha=2, **keys), rel=1e-4)


@pytest.mark.parametrize("alpha", [0, 3])
def test_drift_round_a_circle_damps_each_fourier_mode(alpha):
    circle = mol.Potential(energy=0, dimension=1, period=2 * math.pi)
    found = theory.asymptotic_variance(circle, "cos(x) + 2*sin(3*x)", alpha=alpha, flow=[1])
    assert found == pytest.approx(1 / (1 + alpha**2) + 4 / (9 + alpha**2), rel=1e-4)


def test_cylinder_is_periodic_along_one_axis_only():
    model = mol.Potential(energy="y**2/2", period=[2 * math.pi, 0])
    found = theory.asymptotic_variance(model, "y*cos(x)", alpha=2, flow=[1, 0])
    assert found == pytest.approx(2 / (2**2 + 2**2), rel=1e-4)


def test_functions_and_names_serve_as_well_as_formulas():
    model = mol.Potential(
        energy=lambda x: x[:, 0] ** 2 / 2, dimension=1, observables={"cube": lambda x: x**3}
    )
    observables = ("energy", "cube", lambda x: x[:, 0], "0.1")
    found = [theory.asymptotic_variance(model, one) for one in observables]
    assert found == pytest.approx([0.5, 22, 2, 0], rel=1e-4, abs=0)


def test_separate_pieces_have_a_mean_and_no_variance():
    model = mol.Potential(energy=0, support="0 < x < 1 or 3 < x < 5", start=0.5)
    assert theory.mean(model, "x") == pytest.approx(8.5 / 3, rel=3e-4)
    with pytest.raises(lmc.InputError, match="falls into pieces"):
        theory.asymptotic_variance(model, "x")


def test_missed_tolerance_brings_a_warning():
    with pytest.warns(lmc.LatticeMCWarning, match="relative error of about"):
        found = theory.mean(mol.Potential(energy="abs(x)"), "x > 1", tolerance=1e-10)
    assert found == pytest.approx(0.5 / math.e, rel=1e-3)


@pytest.mark.parametrize(
    ("model", "observable", "keys", "words"),
    [
        ({"energy": "x + y + z"}, "x", {}, "one or two dimensions"),
        ({"energy": "cos(x)"}, "x", {}, "needs a period"),
        ({"energy": "2*log(1 + x**2)"}, "x", {}, "may be infinite"),
        ({"energy": "80*(x**2 - 1)**2"}, "x", {}, "cannot be computed"),
        ({"energy": "x + sqrt(x)", "start": 1}, "log(x - 1)", {}, "observable is not a finite"),
        ({"energy": "x**2"}, "y", {}, 'observable: "y" is not a known name'),
        ({"energy": "x**2"}, "x", {"tolerance": 0}, "tolerance must be"),
        ({"energy": "x**2"}, "x", {"alpha": 1}, "give a rotation or a flow"),
        ({"energy": "x**2"}, "x", {"alpha": 1, "flow": ["1"]}, "does not preserve"),
        ({"energy": "x**2 + y**2"}, "x", {"rotation": np.eye(2)}, "antisymmetric"),
        ({"energy": "x**2 + y**2", "support": "x < 1"}, "x", {"alpha": 1}, "cross the wall"),
    ],
)
def test_what_has_no_answer_is_refused(model, observable, keys, words):
    with pytest.raises(lmc.InputError, match=words):
        theory.asymptotic_variance(mol.Potential(**model), observable, **keys)
