"""How much memory this process may use."""

import os
import resource
from contextlib import suppress
from functools import cache
from pathlib import Path

from latticemc.errors import InputError


def check_memory(needed: float, subject: str, remedy: str) -> None:
    if needed > (limit := available()):
        raise InputError(
            f"{subject} needs about {needed / 1e9:,.1f} GB of memory, and {limit / 1e9:,.1f} GB "
            f"is all there is. {remedy}"
        )


@cache
def available() -> int:
    """Return the least of the machine's memory, the process's limit and its control groups'."""
    limits = [os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")]
    limits.append(resource.getrlimit(resource.RLIMIT_AS)[0])
    for file in _control_group_files():
        with suppress(OSError, ValueError):
            limits.append(int(file.read_text()))
    return min(limit for limit in limits if limit > 0)


def _control_group_files() -> list[Path]:
    """Slurm and containers set their limit on the process's group, or on one above it."""
    found = []
    with suppress(OSError, ValueError):
        for line in Path("/proc/self/cgroup").read_text().splitlines():
            _, controllers, name = line.split(":", 2)
            if controllers in ("", "memory"):
                group = Path(name.lstrip("/"))
                file = "memory.limit_in_bytes" if controllers else "memory.max"
                found += [
                    Path("/sys/fs/cgroup", controllers, g, file) for g in (group, *group.parents)
                ]
    return found
