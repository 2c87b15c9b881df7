"""How large a subsample's remainders r and t (see _subsample.pyx) can be, out to each radius.

Each function returns a (radius, 2) table of bounds on |r| and |t|, as estimates of their sums.
"""

from collections.abc import Callable, Iterable

import numpy as np

from latticemc.arrays import Floats
from molecular.posteriors.laplace import Laplace
from molecular.posteriors.records import Records

NEAREST = 0.25
PER_OCTAVE = 8
RADII = NEAREST * 2 ** (np.arange(16 * PER_OCTAVE) / PER_OCTAVE)

BANDS = np.concatenate([np.arange(0, 4, 0.125), 4 * 2 ** np.arange(0, 40, 0.125)])
STEEPEST = np.log(2 + np.sqrt(3))  # where the logistic function's second derivative peaks

FARTHEST_PROBE = 64
SUSPECTS = 128
DIRECTIONS = 32
ORDINARY = 2048


def proven(designs: Iterable[Floats], laplace: Laplace, rows: int) -> Floats:
    """Bound the logistic remainders. `designs` are (coefficient, record) slabs.

    A record with the predictor η and the whitened row a has, for δ = a·z and the logistic σ,

        r = -a [σ(η + δ) - σ(η) - δ σ'(η)],    t = -|a|² [σ'(η + δ) - σ'(η)].

    Both grow with |a|, so only the longest row in each band of |η| counts. An outlier that the
    model predicts well lies far out, where σ is flat, and costs little.
    """
    squares = np.zeros(len(BANDS))
    for design in designs:
        bands = np.searchsorted(BANDS, np.abs(laplace.centre @ design), "right") - 1
        np.maximum.at(squares, bands, np.square(laplace.axes @ design).sum(axis=0))
    length, near, far = np.sqrt(squares), BANDS, np.append(BANDS[1:], np.inf)
    shift = RADII[:, None] * length
    nearest, farthest = np.maximum(near - shift, 0), far + shift
    steepest = np.clip(STEEPEST, nearest, farthest)
    bend = _slope(steepest) * np.tanh(steepest / 2)
    change = np.maximum(_slope(nearest) - _slope(far), _slope(near) - _slope(farthest))
    missed = np.minimum.reduce([bend * shift**2 / 2, change * shift, 1 + _slope(near) * shift])
    rounding = 1e-14 * (1 + shift)
    bounds = length * (missed + rounding), squares * (np.minimum(bend * shift, change) + rounding)
    return rows * (1 + 1e-6) * np.max(bounds, axis=2).T


def _slope(eta: Floats) -> Floats:
    """Return σ'(η), for η ≥ 0."""
    return np.exp(-eta) / (1 + np.exp(-eta)) ** 2


def probed(
    remainders: Callable[[Floats, Floats], Floats], records: Records, dimension: int
) -> Floats:
    """Return the largest, the mean and the root mean square of the remainders that probing finds.

    `remainders` takes (record, coordinate) points and (record, column) values. One pass picks the
    records that the normal approximation suits least, and those are tried in many directions.
    """
    rng = np.random.default_rng(0)

    def sizes(values: Floats, radius: float) -> Floats:
        z = rng.standard_normal((len(values), dimension))
        terms = remainders(z * (radius / np.linalg.norm(z, axis=1, keepdims=True)), values)
        found = np.column_stack([np.linalg.norm(terms[:, :-1], axis=1), np.abs(terms[:, -1])])
        return np.where(np.isnan(found), np.inf, found)

    with np.errstate(over="ignore"):
        suspects, scores = np.empty((0, len(records.names))), np.empty(0)
        for columns in records.slabs():
            values = np.column_stack(columns)
            score = sum(sizes(values, np.sqrt(dimension) + extra) for extra in (1, 3))
            suspects, scores = (
                np.vstack([suspects, values]),
                np.append(scores, np.sum(score, axis=1)),
            )
            worst = np.argsort(-scores, kind="stable")[:SUSPECTS]
            suspects, scores = suspects[worst], scores[worst]

        suspects = np.tile(suspects, (DIRECTIONS * SUSPECTS // len(suspects), 1))
        ordinary = records.take(rng.integers(records.rows, size=ORDINARY))
        table = []
        for radius in RADII[RADII <= FARTHEST_PROBE]:
            usual, largest = sizes(ordinary, radius), sizes(suspects, radius).max(axis=0)
            table.append([largest, usual.mean(axis=0), np.sqrt(np.square(usual).mean(axis=0))])
        return records.rows * np.maximum.accumulate(table).swapaxes(0, 1)


def estimated(probes: Floats, batch: int) -> Floats:
    """Allow each half of a batch two of the worst records, and four standard errors on the rest."""
    (largest, mean, spread), counts = probes, np.array([batch // 2, batch])
    likely = 2 * largest / counts + mean + 4 * spread / np.sqrt(counts)
    return np.ascontiguousarray(np.minimum(likely, 1.5 * largest) + 1e-6)
