"""A sampler as a part of another: what it must be, and how its simulation is started."""

from collections.abc import Sequence
from contextlib import suppress
from functools import cache
from math import lcm
from typing import Any

import numpy as np

from latticemc.core.model import Model, missing_declaration
from latticemc.core.registry import SAMPLERS
from latticemc.core.sampler import Needs, Sampler
from latticemc.core.streams import Chains
from latticemc.ensembles.stepwise import AroundState
from latticemc.errors import InputError
from latticemc.kernels.compiled import CompiledSimulation

TRIAL_STEPS = 3


def as_update(value: Any) -> Sampler:
    if (update := SAMPLERS.make(value)) is None:
        raise ValueError("must be a sampler, its table, or its kind")
    if update._chooses:
        raise InputError(f'"{update.kind}" chooses a whole sampler. Name the update itself.')
    if not update.declare().draws_configurations:
        raise InputError(
            f'"{update.kind}" does not draw single configurations at one temperature, so it cannot '
            "be a part of another sampler."
        )
    return update


def held_update(value: Any) -> str | Sampler:
    """A sampler with nothing but defaults is held, and stored, as its kind."""
    update = as_update(value)
    with suppress(InputError):
        if update == SAMPLERS.make(update.kind):
            return update.kind
    return update


def as_sampler(held: str | Sampler) -> Sampler:
    return _of_kind(held) if isinstance(held, str) else held


_of_kind = cache(as_update)


def check_update(update: Sampler, model: Model) -> None:
    if not model.declare().configuration:
        example = "configuration=[the names of those arrays in a simulation's state]"
        raise InputError(missing_declaration(model, "what its configuration is", example))
    update.check(model)
    if update.parts(model):
        raise InputError(
            f'"{update.kind}" samples several models at once, so it must be the outermost sampler.'
        )


def start_update(update: Sampler, model: Model, chains: Chains) -> CompiledSimulation:
    simulation = update.simulation(model, chains)
    if isinstance(simulation, CompiledSimulation):
        return simulation
    arrays = model.declare().configuration
    started = AroundState(simulation, update.series(model), len(chains), arrays)
    _check_hand_over(update, model, chains)
    return started


def together(needs: Sequence[Needs], repeats: Sequence[int], chains: int) -> Needs:
    return Needs(
        min(lcm(*(one.group for one in needs)), max(chains, *(one.group for one in needs))),
        sum(one.seconds_per_step * repeat for one, repeat in zip(needs, repeats, strict=True)),
        sum(one.bytes_per_chain for one in needs),
        sum(one.shared_bytes for one in needs),
    )


def _check_hand_over(update: Sampler, model: Model, chains: Chains) -> None:
    """Refuse a simulation whose measurements do not follow a configuration that it is handed.

    A cached energy that is not declared would stay behind, and bias every average. So two
    simulations with the same random numbers and different pasts get one configuration, and must
    measure the same.
    """
    series, declared = update.series(model), model.declare()
    fixed = [k for k in series if k in model.series() and declared.observable(k).of_configuration]

    def after_some_steps(streams: bytes, start: AroundState | None = None) -> AroundState:
        trial = update.simulation(model, Chains(range(1), 1, chains.seed, streams))
        simulation = AroundState(trial, series, 1, declared.configuration)
        if start:
            simulation.set_configuration(start.configuration())
        trial.advance(TRIAL_STEPS)
        return simulation

    def measure(simulation: AroundState, steps: int) -> list[float]:
        block = {name: np.full((1, 1), np.nan) for name in series}
        with np.errstate(all="ignore"), suppress(ArithmeticError, LookupError, ValueError):
            simulation.inner.sample(block, steps)
        return [block[name].item() for name in fixed]

    giver, taker = after_some_steps(b"same"), after_some_steps(b"same", after_some_steps(b"other"))
    taker.set_configuration(giver.configuration())
    for steps in (0, 1):  # not every simulation can measure without moving
        measured = zip(fixed, measure(giver, steps), measure(taker, steps), strict=True)
        ours, theirs = giver.configuration(), taker.configuration()
        if not all(np.array_equal(ours[name], theirs[name]) for name in ours):
            return
        for name, given, taken in measured:
            if abs(given - taken) > 1e-6 * max(abs(given), abs(taken), 1e-6):
                raise InputError(
                    f'"{update.kind}" measures {name} = {given:.6g} on a configuration, and '
                    f"{taken:.6g} once that is restored into another simulation. Declare every "
                    "array that follows from the configuration as a part of it, or work them out "
                    "afresh in `restore`."
                )
