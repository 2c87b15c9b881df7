"""`make validate` takes too long to run here. This keeps it complete, and able to fail."""

from dataclasses import replace

import numpy as np
import pytest

import latticemc as lmc
from latticemc.core.registry import MODELS, SAMPLERS
from validation import CASES
from validation.trial import Outcome, attempt, objections


def applies(sampler, model):
    try:
        sampler.check(model)
    except lmc.InputError:
        return False
    return not sampler._unreached(model)


def test_every_model_meets_every_sampler_that_applies():
    models = {case.model.kind: case.model for case in reversed(CASES)}
    samplers = {case.sampler.kind: case.sampler for case in reversed(CASES)}
    never_alone = {"houdayer", "overrelaxation", "auto"}
    assert (set(models), set(samplers)) == (
        set(MODELS.kinds()),
        set(SAMPLERS.kinds()) - never_alone,
    )
    wanted = {(m, s) for m in models for s in samplers if applies(samplers[s], models[m])}
    assert wanted <= {(case.model.kind, case.sampler.kind) for case in CASES}


def test_a_trial_catches_the_bias_that_it_promises_to():
    case = replace(CASES[0], bias=2e-3)
    assert not objections([attempt(case)])
    shifted = replace(case, exact=lambda model: {"energy": case.exact(model)["energy"] + 3e-3})
    assert objections([attempt(shifted)])


@pytest.mark.parametrize(("shift", "scale"), [(0, 1), (0.7, 1), (0, 1.4), (0, 0.6)])
def test_z_scores_must_look_standard_normal(shift, scale, rng):
    scores = np.clip(shift + scale * rng.normal(size=100), -4, 4)
    outcomes = [Outcome("model", "sampler", "energy", 0, 1, z, z, 0) for z in scores]
    assert bool(objections(outcomes)) == ((shift, scale) != (0, 1))
