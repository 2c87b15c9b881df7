"""Workers on the ranks of an MPI job.

Rank 0 hands out tasks and also works. Each rank runs its tasks on threads and writes their files
itself, so the output folder must be shared. Only main threads call MPI, and they poll with sleeps,
because a blocking receive spins on a core that the kernels need.
"""

import os
import time
import traceback
from collections.abc import Collection, Iterator
from concurrent.futures import Future
from itertools import count
from typing import Any

from latticemc.batch.stopping import StopRequest
from latticemc.batch.workers import Workers
from latticemc.engine.loop import Control, Stopped, Task
from latticemc.errors import InputError, LatticeMCError

_SIZES = ("OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "MV2_COMM_WORLD_SIZE", "SLURM_STEP_NUM_TASKS")
REPORT_EVERY = 1.0  # seconds between a rank's reports of progress


def launched_ranks() -> int:
    """Return how many copies of this command a launcher has started."""
    for name in _SIZES:
        if os.environ.get(name, "").isdecimal():
            return int(os.environ[name])
    return 1


def connect() -> Any:
    """Return the communicator of all ranks."""
    ranks = launched_ranks()
    try:
        from mpi4py import MPI
    except (ImportError, RuntimeError) as error:
        cause = str(error).partition("\n")[0]
        raise InputError(
            f"This job was started on {ranks} MPI ranks, but mpi4py cannot be imported ({cause}). "
            'Install the extra "mpi", or run without the launcher.'
        ) from None
    if MPI.COMM_WORLD.size != ranks:
        raise InputError(
            f"The launcher started {ranks} ranks, but mpi4py sees {MPI.COMM_WORLD.size}. "
            "Use the launcher of the MPI library that mpi4py loads."
        )
    return MPI.COMM_WORLD


class Ranks(Workers):
    """Rank 0's view: `threads` workers here, and as many on every other rank."""

    are_threads = False

    def __init__(self, world: Any, threads: int) -> None:
        super().__init__(threads)
        self.count = threads * world.size
        self._world = world
        # Rank 0 comes last, since it also has the scheduling to do.
        self._idle = [rank for _ in range(threads) for rank in range(world.size)]
        self._rank_of: dict[Future[Any], int] = {}
        self._remote: dict[int, tuple[Future[Any], Control]] = {}
        self._told_to_stop: set[int] = set()
        self._numbers = count()
        self._backoff = _Backoff()

    def submit(self, task: Task, control: Control) -> Future[Any]:
        rank = self._idle.pop()
        if rank == 0:
            future = super().submit(task, control)
        else:
            future, number = Future(), next(self._numbers)
            self._world.send(("task", number, (task, control)), rank)
            self._remote[number] = future, control
        self._rank_of[future] = rank
        self._backoff.reset()
        return future

    def wait(self, futures: Collection[Future[Any]], timeout: float) -> set[Future[Any]]:
        for number, (future, control) in self._remote.items():
            if control.stop and number not in self._told_to_stop:
                self._world.send(("stop", number, None), self._rank_of[future])
                self._told_to_stop.add(number)
        deadline = time.monotonic() + timeout
        while True:
            for message in _messages(self._world):
                self._receive(*message)
            done = {future for future in futures if future.done()}
            if done or time.monotonic() >= deadline:
                self._idle += [self._rank_of.pop(future) for future in done]
                return done
            super().wait(futures, self._backoff.pause())

    def _receive(self, subject: str, number: int, content: Any) -> None:
        future, control = self._remote[number]
        control.done, outcome = content
        if subject == "ended":
            del self._remote[number]
            self._told_to_stop.discard(number)
            if isinstance(outcome, BaseException):
                future.set_exception(outcome)
            else:
                future.set_result(outcome)


def dismiss(world: Any, status: int) -> None:
    """Tell the other ranks to exit with this status."""
    for rank in range(1, world.size):
        world.send(("exit", status, None), rank)


def serve(world: Any, threads: int, stop: StopRequest) -> int:
    """Run the tasks that rank 0 sends, and return the exit status that it names."""
    running: dict[Future[Any], tuple[int, Control]] = {}
    backoff, reported = _Backoff(), time.monotonic()
    with Workers(threads) as workers:
        while True:
            for subject, number, content in _messages(world):
                backoff.reset()
                if subject == "exit":
                    return int(number)
                if subject == "task":
                    running[workers.submit(*content)] = number, content[1]
                for task, control in running.values():
                    control.stop |= subject == "stop" and task == number
            for _, control in running.values():
                control.stop |= bool(stop)
            if not running:
                time.sleep(backoff.pause())
            for future in workers.wait(running, backoff.pause()):
                number, control = running.pop(future)
                world.send(("ended", number, (control.done, _outcome(future))), 0)
                backoff.reset()
            if time.monotonic() > reported + REPORT_EVERY:
                reported = time.monotonic()
                for number, control in running.values():
                    world.send(("progress", number, (control.done, None)), 0)


def _messages(world: Any) -> Iterator[tuple[str, int, Any]]:
    while (message := world.improbe()) is not None:
        yield message.recv()


def _outcome(future: Future[Any]) -> Any:
    error = future.exception()
    if error is None or isinstance(error, LatticeMCError | Stopped | MemoryError):
        return error or future.result()
    # Any other exception might not survive the journey, and would lose its traceback.
    return RuntimeError("".join(traceback.format_exception(error)))


class _Backoff:
    """Poll often just after something happened, and seldom during long tasks."""

    def __init__(self) -> None:
        self.reset()

    def reset(self) -> None:
        self._since = time.monotonic()

    def pause(self) -> float:
        return min(0.02, max(0.0002, (time.monotonic() - self._since) / 20))
