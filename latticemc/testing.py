"""The tests that every sampler must pass, for those who write one."""

import tempfile
import warnings
from collections.abc import Iterator, Mapping, Sequence
from itertools import cycle
from pathlib import Path
from typing import Any

import numpy as np

from latticemc.arrays import Array, join_chains
from latticemc.batch.single import run
from latticemc.core.model import Model
from latticemc.core.registry import MODELS, SAMPLERS
from latticemc.core.sampler import Sampler
from latticemc.engine.point import Point, Run
from latticemc.errors import InputError, LatticeMCWarning, SimulationError
from latticemc.results.opening import load

__all__ = ["check"]

WARMUP, EVERY, SAMPLES = 11, 3, 12
CALLS = (1, 4, 2, 7)  # steps, in turn

Outcome = Mapping[str, Array]


def check(model: Model, sampler: Sampler | str, *, chains: int = 9, seed: int = 7) -> None:
    """Test that a sampler keeps the engine's rules on a model, in a few short runs.

    The series must be filled and finite, and follow from the seed. They must not change when the
    steps are split into other calls, when the chains are split among workers, or when a run is
    stopped and resumed or extended from its file. Whether the averages are right is not tested:
    compare those with an exact answer.

    Args:
        model: a small one.
        sampler: a sampler, or the kind of one that needs no parameters.
        chains: how many. Splitting among workers is tested if they make more than one group.
        seed: of the runs.

    Returns:
        None, if all is well.

    Raises:
        AssertionError: it names the rule that is broken, and the usual cause.

    Example:
        >>> check(lmc.Ising(size=4, temperature=2.5), "wolff")
    """
    made = SAMPLERS.make(sampler)
    if not isinstance(model, Model) or made is None:
        raise InputError("check takes a model and then a sampler.")
    keys = {"warmup": WARMUP, "every": EVERY, "chains": chains, "seed": seed}
    if made.declare().anneals:
        keys |= {"warmup": 0, "every": 1}
    point = Point(model, made, Run(**keys, steps=keys["every"] * SAMPLES))
    point.check()
    point = point.settled(seed)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", LatticeMCWarning)
            fault = next(_faults(point), None)
    except SimulationError as error:
        fault = str(error)
    if fault:
        raise AssertionError(f'"{made.kind}" on "{model.kind}": {fault}')


def _faults(point: Point) -> Iterator[str]:
    everything = [range(point.chains)]
    for array, values in point.simulation(everything[0]).state.items():
        if np.asarray(values).dtype.kind in "OU":
            yield f'`state` has "{array}", which is not an array of numbers that a file can hold.'
    plain = _drive(point, everything)
    if name := next((k for k, values in plain.items() if not np.isfinite(values).all()), None):
        yield f'"{name}" has values that are not finite.'
    if name := _differing(plain, _drive(point, everything)):
        yield (
            f'"{name}" differs between two runs with one seed. Take all random numbers from the '
            "`chains` that `simulation` is given."
        )
    moves = any((values != values[:, :1]).any() for values in plain.values())
    if (
        point.chains > 1
        and moves
        and not point.sampler.declare().anneals
        and all((v == v[:1]).all() for v in plain.values())
    ):
        yield "All chains are the same. Give each its own generator: chains.generator(k)."
    if name := _differing(plain, _drive(point, everything, CALLS)):
        yield (
            f'"{name}" depends on how the steps are split into calls. `sample` must make `every` '
            "steps before each sample, and a step must draw the same numbers in any call."
        )
    if name := _differing(plain, _drive(point, point.chunks(3), CALLS)):
        yield (
            f'"{name}" depends on how the chains are split among workers. A chain may use only its '
            "own generator, and simulations may share nothing that changes."
        )
    if name := _differing(plain, _drive(point, everything, CALLS, resumes=True)):
        yield (
            f'"{name}" changes when a run is stopped and resumed. `state` must hold all that a '
            "step depends on, and `restore` must put all of it back."
        )
    yield from _faults_on_disk(point, plain)


def _faults_on_disk(point: Point, plain: Outcome) -> Iterator[str]:
    model, sampler = point.model, point.sampler
    with tempfile.TemporaryDirectory() as folder:
        output = Path(folder, "result.h5")
        for steps in (EVERY + 1, point.run.steps)[sampler.declare().anneals :]:
            keys: dict[str, Any] = point.run.table() | {"steps": steps}
            result = run(model, sampler, **keys, output=output)
        stored = {name: np.asarray(values) for name, values in result.series.items()}
        if name := _differing(stored, plain):
            yield f'"{name}" changes when a run is extended from its file.'
        for part in result.parts:
            list(part.estimates.values())
        if MODELS.knows(model.kind) and (loaded := load(output)).model is not None:
            assert loaded.sampler is not None
            if (loaded.model.digest(), loaded.sampler.digest()) != (
                model.digest(),
                sampler.digest(),
            ):
                yield "The stored keys do not give the same model and sampler again."


def _drive(
    point: Point, chunks: Sequence[range], calls: Sequence[int] = (1 << 30,), resumes: bool = False
) -> Outcome:
    """Run the chunks in turns, at most so many steps a call. Return the series and last frame."""
    simulations = [point.simulation(chunk) for chunk in chunks]
    series = {name: np.empty((point.chains, SAMPLES)) for name in point.forms["series"]}
    position, limits, every = 0, cycle(calls), point.run.every
    while position < point.end:
        done, most = position - point.warmup, next(limits)
        to_sample = every - done % every
        if done < 0 or most < to_sample:
            count, steps = 0, min(most, -done) if done < 0 else most
        else:
            count = min(most // every, SAMPLES - done // every) if to_sample == every else 1
            steps = count * to_sample
        for k, chunk in enumerate(chunks):
            if resumes and position:
                state = {name: np.array(values) for name, values in simulations[k].state.items()}
                simulations[k] = point.simulation(chunk)
                simulations[k].restore(state)
            if done == 0:
                simulations[k].finish_warm_up()
            if count:
                room = np.s_[chunk.start : chunk.stop, done // every : done // every + count]
                simulations[k].sample({name: v[room] for name, v in series.items()}, to_sample)
            else:
                simulations[k].advance(steps)
        position += steps
    frames = join_chains([one.frame() for one in simulations]) if point.frames else {}
    return {
        f"frame of {name}": np.asarray(values)[:, None] for name, values in frames.items()
    } | series


def _differing(one: Outcome, other: Outcome) -> str | None:
    return next((name for name in one if not np.array_equal(one[name], other[name])), None)
