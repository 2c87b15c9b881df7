"""Results that a release wrote must open and go on. Never write these files again."""

import shutil
from pathlib import Path

import numpy as np
import pytest

import latticemc as lmc
import molecular as mol
from tests.support.posteriors import SKEWED

FIXTURES = Path(__file__).parents[1] / "fixtures" / "format-1"

WELLS = mol.Potential(energy="(x**2 - 1)**2 + y**2", observables={"x/y": "x * y"})
LOGISTIC = mol.LogisticRegression(data=SKEWED, response="y")
STORED = {
    "splitting": (WELLS, mol.Splitting(dt=0.01, alpha=2, rotation=[[0, 2], [-2, 0]])),
    "slice": (WELLS.replace(support="x < 1"), mol.Slice(sd=0.5)),
    "qsmc": (WELLS, mol.Qsmc(particles=8, dt=0.02, keep_every=5)),
    "scale": (LOGISTIC, mol.Scale(particles=8, keep_every=5)),
    "sgld": (LOGISTIC, mol.Sgld(dt=0.1, batch=2)),
    "euler-maruyama": (mol.Dimer(), mol.EulerMaruyama(dt=1e-5, alpha=2, rotation="circulant")),
}


def run(kind, steps, output=None):
    return lmc.run(*STORED[kind], steps=steps, warmup=2, chains=2, seed=1, output=output)


@pytest.mark.filterwarnings("ignore::latticemc.LatticeMCWarning")
@pytest.mark.parametrize("kind", STORED)
def test_a_stored_result_opens_and_goes_on(kind, tmp_path):
    copy = shutil.copy(FIXTURES / f"{kind}.h5", tmp_path)
    stored = lmc.load(copy)
    assert (stored.steps_done, stored.sampler) == (10, STORED[kind][1])
    assert np.isfinite([found.mean for found in stored.estimates.values()]).all()
    continued, at_once = run(kind, 20, copy), run(kind, 20)
    assert list(continued.series) == list(stored.series)  # the dimer had no pressure
    for name, series in continued.series.items():
        # The C library's and LAPACK's last digits differ between systems.
        np.testing.assert_allclose(series[:], at_once.series[name], rtol=1e-6, atol=1e-9)
