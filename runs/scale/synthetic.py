"""The paper's synthetic data sets. A record follows from its row number, so none need be kept."""

from collections.abc import Callable
from pathlib import Path

import numpy as np
from scipy.special import expit, ndtr, ndtri

from latticemc.arrays import Array, Floats, Integers, spans

Recipe = Callable[[Integers], dict[str, Array]]

HETEROGENEOUS = {"intercept": 0, "x1": 2, "x2": -2, "x3": 2}
LARGE = {"intercept": 1, "x1": 1, "x2": -1, "x3": 2, "x4": -2}
MIXTURE = {"alpha": 2, "beta": 5, "sigma": 1, "phi": 10, "p": 0.05}


def uniform(rows: Integers, column: int) -> Floats:
    """Return the SplitMix64 number at each row's place for a column, strictly within (0, 1)."""
    word = (rows.astype(np.uint64) * 8 + (column + 1)) * 0x9E3779B97F4A7C15
    word = (word ^ word >> 30) * 0xBF58476D1CE4E5B9
    word = (word ^ word >> 27) * 0x94D049BB133111EB
    return ((word ^ word >> 31) // 2**12 + 0.5) / 2**52


def logistic(rows: Integers, truth: dict[str, int], limits: list[float]) -> dict[str, Array]:
    """The covariates are normal, and truncated at their limits."""
    columns = {
        f"x{k}": ndtri(ndtr(-limit) + (2 * ndtr(limit) - 1) * uniform(rows, k))
        for k, limit in enumerate(limits, 1)
    }
    predictor = truth["intercept"] + sum(truth[name] * x for name, x in columns.items())
    return columns | {"y": uniform(rows, 0) < expit(predictor)}


def heterogeneous(rows: Integers) -> dict[str, Array]:
    return logistic(rows, HETEROGENEOUS, [0.001, 1, 1])


def large(rows: Integers) -> dict[str, Array]:
    return logistic(rows, LARGE, [1, 1, 1, 1])


def mixture(rows: Integers) -> dict[str, Array]:
    """The paper gives no law for the features. Here they are uniform between -1 and 1."""
    alpha, beta, sigma, phi, p = MIXTURE.values()
    x1, x2, noise = 2 * uniform(rows, 1) - 1, 2 * uniform(rows, 2) - 1, ndtri(uniform(rows, 3))
    clean = alpha * x1 + beta * x2 + sigma * noise
    return {"x1": x1, "x2": x2, "y": np.where(uniform(rows, 0) < p, phi * noise, clean)}


def write(path: Path, recipe: Recipe, rows: int) -> Path:
    """Store the records as a .npy file with named columns, unless that is there already."""
    if not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        fields = [(name, x.dtype) for name, x in recipe(np.arange(1)).items()]
        draft = path.with_suffix(".draft")
        table = np.lib.format.open_memmap(draft, "w+", np.dtype(fields, align=True), (rows,))
        for span in spans(rows, 1 << 16):
            for name, values in recipe(np.arange(span.start, span.stop)).items():
                table[name][span] = values
        table.flush()
        draft.replace(path)
    return path
