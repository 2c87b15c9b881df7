"""Layered Brownian motion against laws from eigenfunctions, where the kernel sums images."""

import numpy as np
import pytest
from scipy import stats
from scipy.integrate import cumulative_trapezoid

from molecular.quasistationary._hazards import Hazard
from molecular.quasistationary._population import Populations, bridges, first_passages

UNLIKELY = 1e-5
MODES = np.arange(1, 400)[:, None]


@pytest.fixture
def stream(rng):
    return rng.bit_generator.random_raw(4)


def passage_distribution(time):
    odd = 2 * MODES[:40] - 1
    return 1 - (
        4 / np.pi * (-1.0) ** (odd // 2) / odd * np.exp(-((odd * np.pi) ** 2) * time / 8)
    ).sum(0)


def test_first_passage_times_have_their_exact_law(stream):
    times = first_passages(stream, 2_000_000)
    assert times.mean() == pytest.approx(1, abs=4.5 * np.sqrt(2 / 3 / times.size))
    assert times.var() == pytest.approx(2 / 3, rel=4.5 * np.sqrt(8 / times.size))
    edges = np.r_[np.linspace(0.08, 1, 47), np.linspace(1.2, 7, 30)]
    expected = np.diff(np.r_[0, passage_distribution(edges), 1]) * times.size
    assert stats.chisquare(np.bincount(np.digitize(times, edges)), expected).pvalue > UNLIKELY


@pytest.mark.parametrize(
    ("gap", "elapsed", "left"),
    [(1, 0.3, 0.4), (1.9, 0.05, 1), (0.1, 1.5, 0.2), (1, 2, 3), (1.7, 0.1, 5), (1.5, 0.01, 0.3)],
)
def test_a_constrained_bridge_has_its_exact_law(stream, gap, elapsed, left):
    x, wave = np.linspace(0, 2, 2001), MODES * np.pi / 2
    stays = (np.sin(wave * gap) * np.sin(wave * x) * np.exp(-(wave**2) * elapsed / 2)).sum(0)
    arrives = (wave * np.sin(wave * x) * np.exp(-(wave**2) * left / 2)).sum(0)
    exact = cumulative_trapezoid(stays * arrives, x, initial=0)
    drawn = bridges(stream, [gap] * 50_000, 2, elapsed, [left] * 50_000)
    assert 0 < drawn.min() < drawn.max() < 2
    assert stats.kstest(drawn, lambda y: np.interp(y, x, exact / exact[-1])).pvalue > UNLIKELY


def test_a_bridge_within_its_layer_is_brownian(stream, rng):
    """Paths that leave before the time 1 go on freely, so that all together are normal."""
    exits = first_passages(stream, 200_000)
    gaps = bridges(stream, np.ones_like(exits), 2, 0.4, exits - 0.4)
    gaps = bridges(stream, gaps, 2, 0.6, exits - 1)
    beyond = np.sqrt(np.maximum(1 - exits, 0)) * rng.standard_normal(exits.size)
    ends = rng.choice([-1, 1], exits.size) * (1 - gaps) + beyond
    assert stats.kstest(ends, "norm").pvalue > UNLIKELY


@pytest.mark.parametrize("level", [None, 0.0], ids=["importance", "rejection"])
def test_particles_that_are_never_killed_move_freely(stream, level):
    positions, weights = np.zeros((1, 50_000, 3)), np.full((1, 50_000), 1 / 50_000)
    Populations(Hazard(), positions, weights, stream, 0.5, -np.inf, level).advance(2)
    assert stats.kstest(positions.ravel(), "norm").pvalue > UNLIKELY
    assert stats.kstest(np.square(positions[0]).sum(axis=1), "chi2", (3,)).pvalue > UNLIKELY
