"""The median ratio of estimated to true error, on five series that defeat the usual methods."""

import numpy as np

import latticemc as lmc
from benchmarks.timing import report
from tests.support.processes import HARD, hard_series

SAMPLES = 2**17


def main() -> None:
    rng = np.random.default_rng(1)
    for name in HARD:
        drawn = (hard_series(name, rng, SAMPLES) for _ in range(200))
        ratio = np.median([lmc.estimate(series).error / true for series, true in drawn])
        report(
            f"{name}: off by",
            abs(100 * (ratio - 1)),
            "%",
            8,
            at_most=True,
            note=f"ratio {ratio:.3f}",
        )


if __name__ == "__main__":
    main()
