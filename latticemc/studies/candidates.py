"""The samplers that apply to a model. Nothing here knows any one of them."""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import cache
from typing import Any

from latticemc.core.model import Model
from latticemc.core.parameters import ParameterError, Parameters, unused
from latticemc.core.registry import SAMPLERS
from latticemc.core.sampler import Sampler
from latticemc.core.tuning import StepSearch
from latticemc.engine.point import Point, Run
from latticemc.engine.timed import run_for
from latticemc.errors import InputError, SimulationError
from latticemc.planning.auto import Auto
from latticemc.results.summary import brief

PILOT_RUNS = 24
PILOT_SECONDS = 0.003
UNCHECKED_STEP = 0.1
"""With no test to reject bad moves, a sampler gets this share of the step that suits one with."""


def candidates(
    model: Model, samplers: Sampler | str | Sequence[Sampler | str], run: Run, others: bool
) -> tuple[Model, dict[str, Point], dict[str, str]]:
    """Return the model to compare on, a point for each sampler, and why any was left out."""
    run = run.replace(precision=None)
    listed = [samplers] if isinstance(samplers, Sampler | str) else list(samplers)
    given = [one for one in listed if isinstance(one, Sampler) and not one._chooses]
    kinds = [SAMPLERS.find(kind).kind_name() for kind in listed if not isinstance(kind, Sampler)]
    for sampler in given:
        # The first part of replica exchange is its coldest, and so the hardest.
        with suppress(InputError):
            if (parts := list(sampler.parts(model).values())) and model not in parts:
                model = parts[0]

    found, skipped, tuned = list(given), {}, _tuner(model, run)
    for kind in dict.fromkeys([*kinds, *(SAMPLERS.kinds() if others else ())]):
        if kind not in {sampler.kind for sampler in given} and kind != Auto.kind_name():
            try:
                found += _like(SAMPLERS.find(kind), given, model, tuned)
            except InputError as error:
                skipped[kind] = _reason(kind, error)

    points = {}
    distinct = list({sampler.digest(): sampler for sampler in found}.values())
    for sampler in distinct:
        point = Point(model, sampler, run)
        try:
            point.check()
            if (parts := list(sampler.parts(model).values())) and model not in parts:
                raise InputError("It does not sample this model.")
            points[_label(sampler, distinct)] = point
        except InputError as error:
            skipped[sampler.kind] = _reason(sampler.kind, error)
    return model, points, skipped


Tuner = Callable[[type[Sampler]], float | None]


def _like(kind: type[Sampler], given: list[Sampler], model: Model, tuned: Tuner) -> list[Sampler]:
    """Make samplers of this kind with what each given one has for the keys that they share."""
    offers = [
        {
            key: value
            for key, value in _keys_set(sampler).items()
            if _origin(kind, key) is _origin(type(sampler), key)
        }
        for sampler in given
    ]
    if offers := [offer for offer in offers if offer]:
        return [kind(**offer) for offer in offers]
    step_size = kind.declare().step_size
    try:
        plain = kind()
        # A step that is found here can be copied into a job, and costs the timed run nothing.
        if step_size and getattr(plain, step_size.key) is None and (step := tuned(kind)):
            return [plain.replace(**{step_size.key: step})]
        return [plain]
    except InputError:
        if step_size:
            key = step_size.key
            probe = kind(**{key: 1e-3})
            probe.check(model)
            if _acceptance(probe, model):
                if step := tuned(kind):
                    return [probe.replace(**{key: step})]
            elif step := next(filter(None, map(tuned, _kinds_with_step(key))), None):
                return [probe.replace(**{key: _rounded(UNCHECKED_STEP * step)})]
        with suppress(AttributeError):  # to ask for a key would mislead, if the model is wrong
            kind.model_construct().check(model)
        raise


def _origin(kind: type[Sampler], key: str) -> type | None:
    """Return the class from which a sampler has a key. Only keys of one origin mean the same."""
    owners = [b for b in kind.__mro__ if issubclass(b, Parameters) and key in b.model_fields]
    return owners[-1] if owners else None


def _kinds_with_step(key: str) -> list[type[Sampler]]:
    found = []
    for name in SAMPLERS.kinds():
        with suppress(InputError):
            step_size = SAMPLERS.find(name).declare().step_size
            if step_size and step_size.key == key:
                found.append(SAMPLERS.find(name))
    return found


def _acceptance(sampler: Sampler, model: Model) -> str | None:
    """Return the name of that series. It gives way to one of the model's."""
    step_size = sampler.declare().step_size
    name = step_size and step_size.acceptance and unused(step_size.acceptance, model.series())
    return name if name in sampler.series(model) else None


def _tuner(model: Model, run: Run) -> Tuner:
    def acceptance(sampler: Sampler) -> float:
        point = Point(model, sampler, run.replace(every=1, seed=0))
        point.check()
        if not (name := _acceptance(sampler, model)):
            raise InputError("It has no acceptance to tune by.")
        try:
            return float(run_for(point, PILOT_SECONDS).result.series[name].mean())
        except SimulationError:
            return 0.0

    @cache
    def tuned(kind: type[Sampler]) -> float | None:
        """Search as a warm-up does, with a short run for each window."""
        step_size = kind.declare().step_size
        assert step_size is not None
        search = StepSearch(0.01, step_size.best_acceptance)
        try:
            for _ in range(PILOT_RUNS):
                search.update(acceptance(kind(**{step_size.key: search.step})))
        except InputError:
            return None
        return _rounded(search.step)

    return tuned


def _rounded(step: float) -> float:
    return float(f"{step:.2g}")


def _settings(holder: Parameters) -> Iterator[str]:
    """Yield the keys that are set. A sampler within another is given by its own, in brackets."""
    for key, value in _keys_set(holder).items():
        if isinstance(value, Sampler):
            yield _bracketed(value)
        elif isinstance(value, tuple) and value and isinstance(value[0], Parameters):
            for item in value:
                yield from [_bracketed(item)] if isinstance(item, Sampler) else _settings(item)
        else:
            yield f"{key}={brief(holder.table()[key])}"


def _bracketed(sampler: Sampler) -> str:
    return f"[{' '.join([sampler.kind, *_settings(sampler)])}]"


def _keys_set(sampler: Parameters) -> dict[str, Any]:
    fields = type(sampler).model_fields
    return {key: value for key, value in sampler if value != fields[key].default}


def _label(sampler: Sampler, among: list[Sampler]) -> str:
    """Return the kind with its keys, and a number if that cannot tell it from another."""

    def words(one: Sampler) -> str:
        return " ".join([one.kind, *_settings(one)])

    namesakes = [other for other in among if words(other) == words(sampler)]
    return words(sampler) + (f" #{namesakes.index(sampler) + 1}" if len(namesakes) > 1 else "")


def _reason(kind: str, error: InputError) -> str:
    """Leave out the kind's name, so that one reason can stand for several."""
    if isinstance(error, ParameterError):
        return f"It {error.problem}"
    return re.sub(f'^"{re.escape(kind)}"', "It", str(error))
