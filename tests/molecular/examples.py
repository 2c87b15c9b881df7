"""Small models for the samplers in the continuum, for the tests that every sampler must pass."""

import numpy as np

import molecular as mol

_WELLS = mol.Potential(energy="(x**2 - 1)**2 + exp(y) - y + log(2 + sin(x * y))", dimension=2)
_TORUS = mol.Potential(energy="sin(2*pi*x) * cos(2*pi*y) + z**2", dimension=3, period=[1, 1, 0])
_PIECES = mol.Potential(energy="x**2 + y**2", dimension=2, support="abs(x) > 0.3", start=[1, 0])
_PEAKS = mol.Potential(energy="(x**2 - 1)**2 + exp(y) - y")
_DIMER = mol.Dimer()
_FLUID = mol.WcaFluid(particles=90, density=0.5, dimension=3)
_SOFT = mol.PairFluid(particles=30, box=[3, 4], pair="exp(-r**2) / r", cutoff=1.4)
_FIELD = mol.Potential(
    energy="sum(X**4 - X * roll(X, 1, 0))", shape=[19, 11], observables={"m": "mean(X)"}
)

_RECORDS = {"x": np.sin(np.arange(300)), "y": np.arange(300) % 3 == 0}
_LOGISTIC = mol.LogisticRegression(data=_RECORDS, response="y")
_POISSON = mol.Regression(
    data=_RECORDS, log_likelihood="y * (a + b * x) - exp(a + b * x)", parameters=["a", "b"]
)
_FEW = {"particles": 6, "dt": 0.02, "keep_every": 7}

CONTINUOUS = {
    "euler-maruyama": [
        (_DIMER, mol.EulerMaruyama(dt=1e-5, alpha=2, rotation="circulant")),
        (_TORUS, mol.EulerMaruyama(dt=1e-2)),
    ],
    "mala": [
        (_WELLS, mol.Mala(dt=0.1, alpha=1)),
        (_FLUID, mol.Mala(dt=1e-4)),
        (_FIELD, mol.Mala()),
        (_DIMER, mol.Mala()),
    ],
    "hmc": [
        (_TORUS, mol.Hmc()),
        (_WELLS, mol.Hmc(mass="dense")),
        (_FIELD, mol.Hmc()),
        (_DIMER, mol.Hmc()),
        (_SOFT, mol.Hmc(dt=0.02, leapfrog=3, persistence=0.5)),
        (_LOGISTIC, mol.Hmc(leapfrog=2.5)),
    ],
    "underdamped": [(_WELLS, mol.Underdamped(dt=0.05)), (_FLUID, mol.Underdamped(dt=0.004))],
    "splitting": [
        (_WELLS, mol.Splitting(dt=0.02, alpha=2)),
        (_DIMER, mol.Splitting(dt=1e-4, alpha=2, rotation="dimer")),
    ],
    "random-walk": [(_TORUS, mol.RandomWalk(radius=0.5)), (_WELLS, mol.RandomWalk())],
    "skipping": [(_PIECES, mol.Skipping(sd=0.3))],
    "slice": [(_WELLS, mol.Slice(sd=0.5, halting=5))],
    "qsmc": [(_TORUS, mol.Qsmc(**_FEW)), (_PEAKS, mol.Qsmc(method="rejection", **_FEW))],
    "scale": [(_LOGISTIC, mol.Scale(**_FEW)), (_POISSON, mol.Scale(method="rejection", **_FEW))],
    "sgld": [(_LOGISTIC, mol.Sgld(dt=0.1, batch=5)), (_POISSON, mol.Sgld(dt=0.1, batch=3))],
}
