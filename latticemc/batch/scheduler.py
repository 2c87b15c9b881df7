"""Keeping workers busy with the points of a job, until they are done or it is time to stop."""

import math
import time
from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from dataclasses import dataclass, field
from typing import Any

from latticemc.arrays import ceil_div
from latticemc.batch.stopping import StopRequest
from latticemc.batch.workers import Workers
from latticemc.engine.loop import Control, Stopped, Task
from latticemc.engine.work import Stages, Work

TICK = 0.1  # seconds between looks at the signals and the clock
TINY = 0.001  # seconds of simulation
SHORTEST_CHUNK = 0.02  # seconds; a shorter one is not worth its files


@dataclass
class Progress:
    points: int
    finished: int = 0
    done: float = 0.0
    """The fraction of this run's work, by the samplers' guesses at its cost."""
    active: dict[str, float] = field(default_factory=dict)
    """The fraction done of each point that is being worked on."""


@dataclass
class Outcome:
    finished: list[Work] = field(default_factory=list)
    failed: list[tuple[Work, Exception]] = field(default_factory=list)


def execute(
    works: Sequence[Work],
    workers: Workers,
    stop: StopRequest,
    show: Callable[[Progress], None] | None = None,
    on_finished: Callable[[Any], None] | None = None,
) -> Outcome:
    """Run the points. One that fails does not stop the others."""
    return _Scheduler(works, workers, stop, on_finished).run(show)


class _Active:
    """A point that has been opened, and the tasks of its present stage."""

    def __init__(self, work: Work, stages: Stages) -> None:
        self.work, self.stages = work, stages
        self.controls: list[Control] = []
        self.unfinished = 0
        self.returned: list[Any] = []
        self.error: Exception | None = None
        self._done = work.done

    def done(self) -> float:
        if self.controls:
            self._done = max(self._done, sum(c.done for c in self.controls) / len(self.controls))
        return self._done

    def next_tasks(self) -> list[Task]:
        if self.error:
            return self.stages.throw(self.error)
        returned, self.returned = self.returned, []
        return self.stages.send(returned) if returned else next(self.stages)

    def halt(self) -> None:
        for control in self.controls:
            control.stop = True


class _Scheduler:
    def __init__(
        self,
        works: Sequence[Work],
        workers: Workers,
        stop: StopRequest,
        on_finished: Callable[[Any], None] | None,
    ) -> None:
        self.workers, self.stop, self.on_finished = workers, stop, on_finished
        self.costs = {id(work): work.point.seconds * (1 - work.done) for work in works}
        self.total_cost = sum(self.costs.values()) or 1.0
        self.closed_cost = self.last_opened = 0.0
        # The longest first, so that the short ones fill the gaps at the end.
        self.waiting = deque(sorted(works, key=lambda work: -self.costs[id(work)]))
        self.active: list[_Active] = []
        self.ready: deque[tuple[_Active, Task, Control]] = deque()
        self.running: dict[Future[Any], _Active] = {}
        self.outcome = Outcome()

    def run(self, show: Callable[[Progress], None] | None) -> Outcome:
        try:
            while self._fill():
                for future in self.workers.wait(self.running, TICK):
                    self._collect(future)
                if show:
                    show(self._progress())
        except BaseException:
            self._abandon()
            raise
        self.outcome.finished += [work for work in self.waiting if work.done == 1]
        return self.outcome

    def _fill(self) -> bool:
        """Give every idle worker a task, and tell whether any is at work."""
        if self.stop:
            for point in self.active:
                point.halt()
        while len(self.running) < self.workers.count:
            if self.ready:
                point, task, control = self.ready.popleft()
                self.running[self.workers.submit(task, control)] = point
            elif self.waiting and not self.stop and not self._should_take_turns():
                work, self.last_opened = self.waiting.popleft(), time.monotonic()
                self.active.append(_Active(work, work.stages(self._chunks(work))))
                self._next_stage(self.active[-1])
            else:
                break
        return bool(self.running)

    def _should_take_turns(self) -> bool:
        """A tiny point is all Python, and threads that fight over the GIL are slower than one."""
        is_tiny = all(self.costs[id(point.work)] < TINY for point in self.active)
        is_recent = time.monotonic() - self.last_opened < TICK / 2
        return self.workers.are_threads and bool(self.running) and is_tiny and is_recent

    def _chunks(self, work: Work) -> int:
        """Split a point if it is more than a small part of what one worker will do in all."""
        cost, workers = self.costs[id(work)], self.workers.count
        wanted = math.ceil(4 * workers * cost / self.total_cost)
        if work.grows:  # its cost is not known yet
            return min(ceil_div(4 * workers, len(self.costs)), workers)
        return max(1, min(wanted, workers, int(cost / SHORTEST_CHUNK)))

    def _collect(self, future: Future[Any]) -> None:
        point = self.running.pop(future)
        point.unfinished -= 1
        try:
            point.returned.append(future.result())
        except Exception as error:
            if point.error is None or isinstance(point.error, Stopped):
                point.error = error
            point.halt()
        if not point.unfinished:
            self._next_stage(point)

    def _next_stage(self, point: _Active) -> None:
        point.done()
        try:
            tasks = point.next_tasks()
        except StopIteration:
            self.outcome.finished.append(point.work)
            if self.on_finished:
                self.on_finished(point.work)
        except Stopped:
            self.stop.limit(0)  # a signal may have reached only the rank that ran this
        except Exception as error:
            self.outcome.failed.append((point.work, error))
        else:
            if point.work.grows:
                self._revise_cost(point)
            point.controls = [Control(stop=bool(self.stop)) for _ in tasks]
            point.unfinished = len(tasks)
            self.ready += [(point, *pair) for pair in zip(tasks, point.controls, strict=True)]
            return
        self.active.remove(point)
        self.closed_cost += self._cost_done(point)

    def _revise_cost(self, point: _Active) -> None:
        cost = point.work.point.seconds
        if cost != self.costs[id(point.work)]:
            self.total_cost += cost - self.costs[id(point.work)]
            self.costs[id(point.work)], point._done = cost, 0.0

    def _cost_done(self, point: _Active) -> float:
        return point.work.point.seconds * (point.done() - point.work.done)

    def _progress(self) -> Progress:
        return Progress(
            points=len(self.costs),
            finished=len(self.outcome.finished),
            done=min(
                1.0, (self.closed_cost + sum(map(self._cost_done, self.active))) / self.total_cost
            ),
            active={point.work.label: point.done() for point in self.active},
        )

    def _abandon(self) -> None:
        """Let the workers save before an exception from outside goes on its way."""
        for point in self.active:
            point.halt()
        while self.running:
            for future in self.workers.wait(self.running, TICK):
                del self.running[future]
        for point in self.active:
            point.stages.close()
