"""Posteriors with two parameters, whose moments follow from quadrature."""

import numpy as np
from scipy import stats

import molecular as mol
from tests.support.posteriors import SKEWED, moments, skewed_moments
from validation.continuum import POPULATIONS
from validation.trial import Case

LOGISTIC = mol.LogisticRegression(data=SKEWED, response="y")

Y = 1 + 2 * stats.norm.ppf((np.arange(60) + 0.5) / 60)
NORMAL = mol.Regression(
    data={"y": Y}, log_likelihood="-s - (y - m)**2 * exp(-2 * s) / 2", parameters=["s", "m"]
)


def normal(model):
    def log_density(s, m):
        return -Y.size * (s + (Y.var() + (Y.mean() - m) ** 2) * np.exp(-2 * s) / 2)

    return moments("sm", log_density, np.linspace(-1, 3, 400), np.linspace(-3, 5, 400))


def cases() -> list[Case]:
    # The sampler, its steps between samples, its chains, and the bias to catch in standard
    # deviations. The steps of the inexact ones are so short that their bias is below the error.
    walks = [mol.RandomWalk(sd=1.7), mol.Skipping(radius=3), mol.Slice(sd=1.7, halting=3)]
    samplers = [
        *((each, 2, 32, 0.04) for each in [mol.Hmc(), mol.Mala(dt=0.7), *walks]),
        (mol.Underdamped(dt=0.2), 10, 32, 0.04),
        (mol.Splitting(dt=0.2, alpha=1), 2, 32, 0.04),
        (mol.EulerMaruyama(dt=0.02), 20, 32, 0.1),
        (mol.Sgld(dt=0.02, batch=4), 20, 8, 0.1),
        *((each, 1, 1, 0.1) for each in POPULATIONS),
        *((mol.Scale(**each.model_dump()), 1, 1, 0.1) for each in POPULATIONS),
    ]
    models = [
        ("skewed logistic", LOGISTIC, lambda model: skewed_moments(), 1.06),
        ("normal regression", NORMAL, normal, 0.09),
    ]
    return [
        Case(name, model, sampler, exact, bias * sd, every, chains)
        for name, model, exact, sd in models
        for sampler, every, chains, bias in samplers
    ]
