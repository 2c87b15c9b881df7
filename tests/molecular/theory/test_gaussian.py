from itertools import permutations

import numpy as np
import pytest
from scipy.linalg import solve_continuous_lyapunov

from latticemc import InputError
from molecular import theory

M1 = np.array([[3, -1, 0, 0], [-1, 3, 0, 0], [0, 0, 7, -1], [0, 0, -1, 7]]) / 2
J51 = np.array([[0, 1, 1], [-1, 0, 1], [-1, -1, 0]]) / np.sqrt(6)


def random_rotation(rng, dimension):
    matrix = rng.normal(size=(dimension, dimension))
    return (matrix - matrix.T) / np.linalg.norm(matrix - matrix.T)


@pytest.mark.parametrize("dimension", [2, 3, 6])
def test_variance_solves_the_poisson_equation_and_keeps_its_bounds(rng, dimension):
    given, linear = rng.normal(size=(dimension, dimension)), rng.normal(size=dimension)
    keys = {"quadratic": given, "linear": linear, "rotation": random_rotation(rng, dimension)}
    matrix, found = (given + given.T) / 2, []
    for alpha in (0, 0.5, -4, 1e7):
        drift = np.eye(dimension) - alpha * keys["rotation"]
        solution = solve_continuous_lyapunov(drift, matrix), np.linalg.solve(drift, linear)
        found.append(theory.gaussian_variance(alpha=alpha, **keys))
        assert found[-1] == pytest.approx(
            4 * np.sum(solution[0] * matrix) + 2 * solution[1] @ linear
        )
    lower, limit, upper = theory.gaussian_bounds(**keys)
    assert found == sorted(found, reverse=True)
    assert (upper, limit) == pytest.approx((found[0], found[-1]))
    assert lower <= limit


def test_plane_example_has_the_variance_of_section_3_4():
    found = [theory.gaussian_variance(quadratic=[[2, 0], [0, 0]], alpha=a) for a in (0, 1, 10)]
    assert found == pytest.approx([8, 6, 4 + 4 / 101])


@pytest.mark.parametrize(("linear", "limit"), [((0, 1, 1), 0), ((1, 0, 1), 4 / 3), ((1, -1, 1), 2)])
def test_only_the_part_along_the_axis_of_rotation_keeps_its_variance(linear, limit):
    bounds = theory.gaussian_bounds(linear=linear / np.linalg.norm(linear), rotation=J51)
    assert bounds == pytest.approx((limit, limit, 2))


def test_quadratic_example_falls_from_60_to_50():
    rotation = theory.optimal_quadratic_rotation(M1)
    assert np.linalg.norm(rotation) == pytest.approx(1)
    assert theory.gaussian_bounds(quadratic=M1, rotation=rotation) == pytest.approx((40, 50, 60))


@pytest.mark.parametrize("linear", [[3.0, 0.0], [0, 0, -2], [1, 2, 3, 4, 5]])
def test_no_rotation_of_the_same_norm_beats_the_optimal_linear_one(rng, linear):
    best = theory.optimal_linear_rotation(linear)
    others = [random_rotation(rng, len(linear)) for _ in range(30)]
    least, *rest = (
        theory.gaussian_variance(linear=linear, alpha=3, rotation=j) for j in [best, *others]
    )
    assert np.linalg.norm(best) == pytest.approx(1)
    assert least == pytest.approx(4 * np.dot(linear, linear) / 11)
    assert least <= min(rest) + 1e-12


@pytest.mark.parametrize("dimension", [4, 5])
def test_no_pairing_beats_the_optimal_quadratic_rotation(rng, dimension):
    root = rng.normal(size=(dimension, dimension))
    matrix = root @ root.T
    limits = [
        (a + b) ** 2 + (c + d) ** 2 + 2 * sum(rest) ** 2
        for a, b, c, d, *rest in permutations(np.linalg.eigvalsh(matrix))
    ]
    rotation = theory.optimal_quadratic_rotation(matrix)
    found = theory.gaussian_bounds(quadratic=matrix, rotation=rotation).limit
    assert found == pytest.approx(min(limits))


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({}, "Give the observable"),
        ({"linear": [1, np.nan]}, "finite numbers"),
        ({"quadratic": [[1, 2], [3]]}, "finite numbers"),
        ({"quadratic": [1, 2]}, "square matrix"),
        ({"quadratic": np.eye(2), "linear": [1, 2, 3]}, "2 rows"),
        ({"linear": [1, 2], "alpha": "big"}, "alpha must be"),
        ({"linear": [1, 2], "rotation": [[0, 1], [1, 0]]}, "antisymmetric"),
        ({"linear": [1, 2, 3], "alpha": 1}, "give a rotation"),
    ],
)
def test_bad_input_is_refused(keys, words):
    with pytest.raises(InputError, match=words):
        theory.gaussian_variance(**keys)
