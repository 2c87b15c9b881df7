"""Bounds by interval arithmetic hold, and are tight in a small cube."""

import numpy as np
import pytest

from molecular.formula._intervals import NAMES
from molecular.formula.graph import OPERATIONS, variable
from molecular.formula.intervals import enclosure
from molecular.formula.kinks import find_kink
from molecular.formula.parse import FUNCTIONS, parse
from molecular.formula.program import Program

XY = {"x": variable(0), "y": variable(1)}
CALLS = [
    f"{name}({', '.join(['x * y', 'y - 0.3', 'x'][: count or 2])})"
    for name, (count, _) in FUNCTIONS.items()
    if name != "lgamma"
]
FORMULAS = [
    *CALLS,
    *("x + y", "x - y", "-x", "x / y", "x**2", "x**3", "x**-2", "x**1.5", "x**y", "2**x", "x % y"),
    *("x < y", "x <= y", "floor(x) == floor(y)", "where(x < 0 and not y > 1, x * x, y)"),
    "log(exp(-(x - 2)**2) + exp(-(y + 2)**2)) * sin(5 * x) / (1 + y**2)",
]


def test_every_operation_has_an_interval_form():
    assert set(OPERATIONS) <= set(NAMES)


@pytest.mark.vector
@pytest.mark.parametrize("formula", FORMULAS)
def test_no_search_finds_a_value_outside_the_bounds(formula, rng):
    root = parse(formula, XY)
    bound, evaluate = enclosure(root), Program([root], 2)
    centres = rng.standard_normal((150, 2)) * rng.choice([0.3, 1, 10], (150, 1))
    offsets = rng.uniform(-1.3, 1.3, (40, 1, 2)).clip(-1, 1)  # edges and corners too
    for half_width in (0, 1e-3, 0.3, 4):
        low, high = bound(centres, half_width).T
        values = evaluate((centres + half_width * offsets).reshape(-1, 2)).reshape(40, -1)
        assert not ((values < low) | (values > high)).any()
    (low, high), values = bound(centres, 1e-9).T, evaluate(centres)[:, 0]
    defined = np.isfinite(values)
    assert np.median((high[defined] - low[defined]) / (1 + np.abs(values[defined]))) < 1e-7


@pytest.mark.parametrize(
    ("formula", "has_kink"),
    [
        ("abs(x - 1) + y**2", True),
        ("max(x, y)", True),
        ("x**2 + (y > 0.5)", True),
        ("logaddexp(x, y) + abs(y)", True),
        ("abs(x)**3", False),
        ("where(abs(x) < 1, x**2 / 2, abs(x) - 0.5)", False),
        ("logaddexp(1e14 * x, y)", False),
    ],
)
def test_kinks_are_told_from_branches_that_join_smoothly(formula, has_kink, rng):
    found = find_kink(parse(formula, XY), list(XY.values()), *rng.normal(0, 2, (2, 100, 2)))
    assert (found is not None) == has_kink
