"""A free particle's steps are the noise itself."""

import numpy as np
import pytest
from scipy import stats

import latticemc as lmc
import molecular as mol

pytestmark = pytest.mark.vector


def normals(steps, chains=64, seed=1):
    """Return (coordinate, chain, step) values."""
    free = mol.Potential(energy="0", dimension=3)
    series = lmc.run(
        free, mol.EulerMaruyama(dt=0.5), steps=steps, warmup=0, chains=chains, seed=seed, workers=1
    ).series
    return np.diff([series[f"x{i}"] for i in (1, 2, 3)], prepend=0)


def assert_normal(batches):
    """Equal shares in the middle, and ever finer ones out to beyond the ziggurat's lowest layer."""
    tail = np.geomspace(2e-6, 1 / 512, 24)
    shares = np.concatenate([[0], tail, np.arange(2, 511) / 512, 1 - tail[::-1], [1]])
    counts = sum(np.histogram(batch, stats.norm.ppf(shares))[0] for batch in batches)
    expected = counts.sum() * np.diff(shares)
    z = (counts - expected) / np.sqrt(expected)
    assert abs(z @ z - len(z)) < 4.5 * np.sqrt(2 * len(z))
    for beyond in (shares[1:] <= 2.7e-5, shares[1:] <= 1e-3):
        both = beyond | beyond[::-1]
        assert abs(counts[both].sum() - expected[both].sum()) < 4.5 * np.sqrt(expected[both].sum())


def test_noise_is_normal():
    assert_normal([normals(30_000)])


@pytest.mark.validation
def test_noise_is_normal_over_two_billion_draws():
    squares = []

    def batches():
        for seed in range(100):
            batch = normals(100_000, seed=seed)
            squares.append(np.mean(batch**2))
            yield batch

    assert_normal(batches())
    assert abs(np.mean(squares) - 1) < 4.5 * np.sqrt(2 / (100 * 100_000 * 64 * 3))


def test_noise_is_independent_between_coordinates_chains_and_steps():
    noise = normals(20_000, chains=11).reshape(33, -1)
    for values in (noise, abs(noise)):
        correlations = np.corrcoef(values[:, 1:], values[:, :-1])[np.triu_indices(66, 1)]
        assert abs(correlations).max() < 5 / np.sqrt(20_000)
