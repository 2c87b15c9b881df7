"""What the engine offers to whoever spreads work over threads or ranks."""

from collections.abc import Generator
from typing import Any, Protocol

from latticemc.engine.loop import Task
from latticemc.engine.point import Point

Stages = Generator[list[Task], list[Any], None]
"""Lists of tasks. Those of one list may run side by side, and all must end before the next list
is asked for. What they return is sent into the generator, and what they raise is thrown into it."""


class Work(Protocol):
    @property
    def point(self) -> Point: ...

    @property
    def label(self) -> str: ...

    @property
    def done(self) -> float:
        """The fraction that was finished before this run."""

    @property
    def grows(self) -> bool:
        """Whether its `point` changes as it goes."""

    def stages(self, chunks: int) -> Stages:
        """Run the point, with its chains split into about this many chunks."""
