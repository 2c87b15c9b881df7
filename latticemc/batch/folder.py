"""A job's output folder: the work on each of its points, and how far each has come."""

import json
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from latticemc.batch.reuse import EarlierPoints
from latticemc.engine.on_disk import DiskWork
from latticemc.engine.point import Point, fresh_seed
from latticemc.errors import InputError, LatticeMCError
from latticemc.planning.pursuit import Pursuit
from latticemc.results.folders import AGENDA, natural_order
from latticemc.storage import files, hdf5
from latticemc.storage.snapshot import Snapshot
from latticemc.storage.workspace import SUFFIX, Workspace


@dataclass(frozen=True)
class Status:
    name: str
    state: str
    """waiting, running, stopped, finished or damaged"""
    steps_done: int = 0
    steps: int | None = None
    fraction: float = 0.0
    cpu_seconds: float = 0.0
    problem: str | None = None


def _work(point: Point, path: Path, interval: float | None) -> DiskWork | Pursuit:
    return (Pursuit if point.is_open else DiskWork)(point, path, interval)


class Folder:
    def __init__(self, path: Path) -> None:
        self.path = path

    def plan(
        self,
        points: dict[str, Point],
        job_name: str,
        shard: tuple[int, int],
        interval: float | None,
        interrupt: hdf5.Interrupt,
    ) -> list[DiskWork | Pursuit]:
        """Check one shard's points against what is stored. Nothing changes unless all pass."""
        if self.path.exists() and not self.path.is_dir():
            raise InputError(f"{self.path} is a file. Name a folder for the results.")
        index, count = shard
        works = []
        for name in list(points)[index::count]:
            interrupt()
            works.append(_work(points[name], self._file(name), interval))
        if new := [k for k, work in enumerate(works) if not work.path.exists()]:
            others = (path for path in self._results() if path.stem not in points)
            earlier = EarlierPoints(others, job_name, interrupt)
            for k in new:
                asked = points[works[k].path.stem]
                if earlier.reuse(asked, works[k].path):
                    works[k] = _work(asked, works[k].path, interval)
        # Points that start later take the seed of those that started first.
        stored = (work.stored_seed for work in works if work.stored_seed is not None)
        seed = next(stored, fresh_seed())
        for work in works:
            work.fresh_seed = seed
        return works

    def announce(self, points: dict[str, Point]) -> None:
        missing = {
            n: 0 if p.run.precision else p.run.steps
            for n, p in points.items()
            if not self._file(n).exists()
        }
        if missing:
            with files.writing(self.path):
                self.path.mkdir(parents=True, exist_ok=True)
            files.write_text(self.path / AGENDA, json.dumps(missing))
        elif self._agenda():  # of an earlier form of the job
            with suppress(OSError):
                (self.path / AGENDA).unlink()

    def tidy(self) -> None:
        with suppress(OSError):
            if all(self._file(name).exists() for name in self._agenda()):
                (self.path / AGENDA).unlink(missing_ok=True)
                for draft in self.path.glob(f".*{files.SCRATCH_SUFFIX}"):
                    draft.unlink()

    def status(self) -> list[Status]:
        if not self.path.is_dir():
            raise InputError(f"{self.path} is not a folder.")
        agenda = self._agenda()
        names = {path.stem for path in self._results()} | agenda.keys()
        names |= {
            path.name.removesuffix(f".h5{SUFFIX}") for path in self.path.glob(f"*.h5{SUFFIX}")
        }
        return [self._status(name, agenda.get(name)) for name in sorted(names, key=natural_order)]

    def _status(self, name: str, steps: int | None) -> Status:
        is_running = Workspace(self._file(name)).is_locked()
        try:
            stored = Snapshot(self._file(name))
        except FileNotFoundError:
            return Status(name, "running" if is_running else "waiting", steps=steps or None)
        except LatticeMCError as error:
            return Status(name, "damaged", problem=str(error))
        header = stored.header
        run = header.job["run"]
        is_merged = stored.file.header.steps_done == run["steps"]
        state = "finished" if is_merged else "running" if is_running else "stopped"
        fraction = stored.progress(run["warmup"] + run["steps"])
        return Status(name, state, header.steps_done, run["steps"], fraction, header.cpu_seconds)

    def _agenda(self) -> dict[str, int]:
        try:
            return {str(k): int(v) for k, v in json.loads((self.path / AGENDA).read_text()).items()}
        except (OSError, ValueError, TypeError, AttributeError):
            return {}

    def _results(self) -> list[Path]:
        return [path for path in self.path.glob("*.h5") if not path.is_dir()]

    def _file(self, name: str) -> Path:
        return self.path / f"{name}.h5"
