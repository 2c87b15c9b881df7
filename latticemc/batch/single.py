"""Running one point from Python."""

import signal
import sys
import warnings
from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Annotated, Any

from latticemc.batch.scheduler import execute
from latticemc.batch.stopping import RESUMABLE, SIGNALS, StopRequest
from latticemc.batch.workers import MOST_WORKERS, Workers, usable_cores
from latticemc.core.checks import checked, positive, whole
from latticemc.core.model import Model
from latticemc.core.parameters import Parameters
from latticemc.core.registry import MODELS, SAMPLERS
from latticemc.core.sampler import Sampler
from latticemc.engine.in_memory import MemoryWork
from latticemc.engine.on_disk import DiskWork
from latticemc.engine.point import Point, Run, fresh_seed
from latticemc.engine.work import Work
from latticemc.errors import InputError, LatticeMCWarning
from latticemc.planning.auto import Auto
from latticemc.planning.pursuit import WORTH_TELLING, Pursuit
from latticemc.results.opening import open_result
from latticemc.results.result import Result


class Options(Parameters):
    """How a run is carried out. None of it changes the result."""

    workers: Annotated[int | None, checked(whole(1, MOST_WORKERS), optional=True)]
    time_limit: Annotated[float | None, checked(positive, optional=True)]
    checkpoint_every: Annotated[float | None, checked(positive, optional=True)]


def run(
    model: Model | Mapping[str, Any],
    sampler: Sampler | str | Mapping[str, Any] | None = None,
    *,
    steps: int | None = None,
    precision: Mapping[str, float | str] | None = None,
    warmup: int | None = None,
    chains: int | None = None,
    every: int | None = None,
    seed: int | None = None,
    trajectory_every: int | None = None,
    bin_size: int | None = None,
    output: str | PathLike[str] | None = None,
    workers: int | None = None,
    time_limit: float | None = None,
    checkpoint_every: float | None = None,
) -> Result:
    """Sample a model, and return the result.

    Args:
        model: a model, or its table as a dict.
        sampler: a sampler, its table, or the kind of one that needs no parameters. By default
            `auto`, which picks one.
        steps: per chain, after the warm-up. With `precision`, an optional upper limit.
        precision: the errors to reach, as in `{"energy": 1e-4, "binder": "0.5%"}`. The run then
            finds its own warm-up and length, and how many samples to store.
        warmup: steps before recording; by default a tenth of `steps`.
        chains: how many independent chains; under disorder, for each realization. By default 1, or
            as many as `auto` sees fit.
        every: steps between recorded samples; by default 1.
        seed: by default fresh entropy, which the result stores.
        trajectory_every: steps between the frames of a trajectory, for models of particles. They
            are in the result's `frames`, and in H5MD files beside the output.
        bin_size: store only the means of so many samples, with what the estimates need of them.
        output: an HDF5 file. If it holds the same job, the run continues or extends it. Without
            one, the result stays in memory.
        workers: threads; by default one for each core that the process may use.
        time_limit: seconds, after which the run saves and returns a result that is not `finished`.
        checkpoint_every: seconds between checkpoints; by default about a minute.

    Ctrl-C saves and then raises KeyboardInterrupt. With an output, SIGTERM and SIGUSR1 save and
    then exit with status 75.

    Returns:
        The `Result`, with the `series` and the `estimates` that follow from them.

    Example:
        >>> result = run(lmc.Ising(size=8, temperature=2.5), "wolff", steps=1000, chains=2, seed=1)
        >>> result.series["energy"].shape
        (2, 1000)
        >>> round(result.estimates["energy"].mean, 1)
        -1.2
        >>> result = run(lmc.Ising(size=8, temperature=2.5), precision={"energy": 0.002}, seed=1)
        >>> result.estimates["energy"].error <= 0.002
        True
    """
    sampler = Auto() if sampler is None else sampler
    made = MODELS.make(model) if not isinstance(model, str) else None, SAMPLERS.make(sampler)
    if made[0] is None or made[1] is None:
        raise InputError(
            "run takes a model and then a sampler, as in run(Ising(size=8, temperature=2), "
            '"metropolis", steps=1000).'
        )
    model, sampler = made[0], made[1]
    options = Options(workers=workers, time_limit=time_limit, checkpoint_every=checkpoint_every)
    given: dict[str, Any] = {
        "steps": steps,
        "precision": precision,
        "warmup": warmup,
        "chains": chains,
        "every": every,
        "seed": seed,
        "trajectory_every": trajectory_every,
        "bin_size": bin_size,
    }
    length = Run(**{key: value for key, value in given.items() if value is not None})
    point, seed = Point(model, sampler, length), fresh_seed()
    point = point if output is not None else point.with_disorder_seed(seed)
    point.check()
    path = None if output is None else Path(output).expanduser()
    pursuit = Pursuit(point, path, options.checkpoint_every) if point.is_open else None
    for sentence in (pursuit.point if pursuit else point).cautions():
        warnings.warn(sentence, LatticeMCWarning, stacklevel=2)

    if pursuit:
        pursuit.fresh_seed, pursuit.tell = seed, _tell_of_long_waits
        _carry_out(pursuit, options, SIGNALS if path else (signal.SIGINT,))
        return pursuit.result()
    if path is None:
        in_memory = MemoryWork(point.settled(seed))
        _carry_out(in_memory, options, (signal.SIGINT,))
        return in_memory.result()
    on_disk = DiskWork(point, path, options.checkpoint_every)
    on_disk.fresh_seed = seed
    _carry_out(on_disk, options, SIGNALS)
    return open_result(on_disk.path, (on_disk.point.model, sampler))


def _tell_of_long_waits(seconds: float, sentence: str) -> None:
    if seconds >= WORTH_TELLING:
        print(sentence, file=sys.stderr, flush=True)


def _carry_out(work: Work, options: Options, signals: tuple[signal.Signals, ...]) -> None:
    stop = StopRequest(options.time_limit)
    with stop.catching(signals), Workers(options.workers or usable_cores()) as workers:
        outcome = execute([work], workers, stop)
    for _, error in outcome.failed:
        raise error
    if stop.signal == signal.SIGINT:
        raise KeyboardInterrupt
    if stop.signal:
        raise SystemExit(RESUMABLE)
