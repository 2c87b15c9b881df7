"""The sampler `auto`, and the candidates that it chooses among."""

from contextlib import suppress
from dataclasses import replace
from typing import Any, ClassVar

from latticemc.core.model import Model
from latticemc.core.registry import SAMPLERS
from latticemc.core.sampler import Sampler
from latticemc.engine.point import Point, Run
from latticemc.errors import InputError

FEWEST_CHAINS, MOST_CHAINS = 4, 64


class Auto(Sampler):
    """Picks the exact sampler that needs the least CPU time, by short pilot runs.

    The result has the chosen one as its `sampler`, and the reason as its `choice`.

    Example:
        >>> result = lmc.run(lmc.Ising(size=64, temperature="critical"), steps=2000, seed=1)
        >>> result.sampler.kind
        'wolff'
    """

    _chooses: ClassVar[bool] = True

    def check(self, model: Model) -> None:
        candidates(Point(model, self, Run.model_validate({"steps": 1})))


def candidates(asked: Point) -> list[Point]:
    """Return a point for each sampler that applies, or raise the first reason why none does."""
    found, reasons = [], []
    for given in asked._example._candidates() or _without_keys():
        sampler = SAMPLERS.make(given)
        assert sampler is not None
        try:
            found.append(_with_chains(replace(asked, sampler=sampler)))
        except InputError as error:
            reasons.append(str(error))
    if found:
        return found
    if asked._example._candidates():
        raise InputError(reasons[0])
    raise InputError(f'No sampler without keys applies to "{asked.model.kind}". Name one.')


def _without_keys() -> list[Any]:
    """For another package's model. A sampler that checks nothing may be meant for any other."""
    found = []
    for kind in SAMPLERS.kinds():
        with suppress(InputError):
            sampler = SAMPLERS.make(kind)
            assert sampler is not None
            is_fit = sampler.declare().draws_configurations and not sampler._chooses
            found += [sampler] if is_fit and type(sampler).check is not Sampler.check else []
    return found


def _with_chains(point: Point) -> Point:
    """Take as many chains as fill the vectors and can check each other, or else as many as work."""

    def having(chains: int) -> Point:
        return replace(point, run=point.run.model_copy(update={"chains": chains}))

    if point.realizations or "chains" in point.run.model_fields_set:
        point.check()
        return point
    point.sampler.check(point.model)
    best = FEWEST_CHAINS
    with suppress(InputError):
        best = min(max(having(MOST_CHAINS).needs.group, FEWEST_CHAINS), MOST_CHAINS)
    with suppress(InputError):
        having(best).check()
        return having(best)
    for chains in range(2, MOST_CHAINS + 1):  # memory may be short, or a start have a row for each
        with suppress(InputError):
            _ = having(chains).needs
            break
    with suppress(InputError):
        having(chains).check()
        return having(chains)
    point.check()
    return point
