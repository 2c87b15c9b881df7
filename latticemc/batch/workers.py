"""Local workers. They are threads: the kernels release the GIL, and no thread outlives a kill."""

import os
from collections.abc import Collection
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from functools import cache
from typing import Any, Self

from latticemc.engine.loop import Control, Task

MOST_WORKERS = 4096


def usable_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


@cache
def _libraries() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


class Workers:
    """While they are at work, BLAS and OpenMP keep to one thread each."""

    are_threads = True

    def __init__(self, count: int) -> None:
        self.count = count
        self._threads = ThreadPoolExecutor(count, thread_name_prefix="latticemc")

    def __enter__(self) -> Self:
        self._limit = _libraries().limit(limits=1)
        return self

    def __exit__(self, *_: object) -> None:
        self._threads.shutdown()
        self._limit.restore_original_limits()

    def submit(self, task: Task, control: Control) -> Future[Any]:
        return self._threads.submit(task, control)

    def wait(self, futures: Collection[Future[Any]], timeout: float) -> set[Future[Any]]:
        """Return the futures that are done, as soon as there is one."""
        return wait(futures, timeout, FIRST_COMPLETED).done
