"""Running a point whose result stays in memory."""

import math
from collections.abc import Callable, Mapping
from functools import partial
from typing import NamedTuple

import numpy as np

from latticemc.arrays import Array, join_chains
from latticemc.audits import probing
from latticemc.core.audit import Evidence
from latticemc.core.simulation import Simulation
from latticemc.engine.loop import Control, run_chunk
from latticemc.engine.memory import check_memory
from latticemc.engine.point import Point
from latticemc.engine.work import Stages
from latticemc.results.result import Result


class MemoryWork:
    done = 0.0
    grows = False

    def __init__(self, point: Point, earlier: "MemoryWork | None" = None) -> None:
        """With `earlier`, it goes on from that finished run of fewer steps."""
        self.point = point
        self.label = point.sampler.kind
        lengths = point.lengths()
        shapes = {
            (track, name): ((point.chains, lengths[track], *form.shape), np.dtype(form.dtype))
            for track, forms in point.forms.items()
            for name, form in forms.items()
        }
        intervals = ["every", "trajectory_every"] if point.run.trajectory_every else ["every"]
        check_memory(
            sum(math.prod(shape) * dtype.itemsize for shape, dtype in shapes.values()),
            "This result",
            f"Give an output file, or raise {' and '.join(intervals)}, or give bin_size.",
        )
        self._tracks: dict[str, dict[str, Array]] = {track: {} for track in point.forms}
        for (track, name), (shape, dtype) in shapes.items():
            self._tracks[track][name] = np.empty(shape, dtype)
        self._recorders: list[_Recorder] = []
        self._evidence: Evidence = {}
        self._start = _Start.of(earlier, self._tracks) if earlier else None
        self.probes = True

    def stages(self, chunks: int) -> Stages:
        takes_turns = self.point.realizations is not None
        self._recorders = [
            _Recorder(self._tracks, k, takes_turns, self._start) for k in self.point.chunks(chunks)
        ]
        yield [
            partial(run_chunk, self.point, recorder.chunk, recorder, interval=math.inf)
            for recorder in self._recorders
        ]
        if self.probes and any(
            audit.probes for audit in self.point.sampler.audits(self.point.model)
        ):
            yield [self._probe]

    def _probe(self, control: Control) -> None:
        point = self.point
        self._evidence = probing.gather(
            point.model, point.sampler, dict(point.run), self._state, control.check
        )

    def _state(self) -> Mapping[str, Array]:
        return join_chains([one.state() for one in self._recorders if one.state])

    def result(self) -> Result:
        """Return what all chains have recorded."""
        point, recorders = self.point, self._recorders
        position = min((recorder.position for recorder in recorders), default=0)
        cpu_seconds = sum(recorder.cpu_seconds for recorder in recorders)
        tracks = {}
        for track, arrays in self._tracks.items():
            length = min((recorder.filled[track] for recorder in recorders), default=0)
            tracks[track] = {name: array[:, :length] for name, array in arrays.items()}
        return Result(
            point.header(max(0, position - point.warmup), cpu_seconds),
            tracks,
            state=self._state,
            method=lambda: (point.model, point.sampler),
            evidence=lambda: self._evidence if self.probes else probing.NO_EVIDENCE,
        )


Tracks = dict[str, dict[str, Array]]


class _Start(NamedTuple):
    position: int
    filled: dict[str, int]
    state: Mapping[str, Array]
    seconds_per_chain: float

    @classmethod
    def of(cls, earlier: MemoryWork, tracks: Tracks) -> "_Start":
        """Copy the earlier records into the new tracks."""
        point, lengths = earlier.point, earlier.point.lengths()
        for track, arrays in earlier._tracks.items():
            for name, values in arrays.items():
                tracks[track][name][:, : lengths[track]] = values
        return cls(
            point.end, lengths, earlier._state(), earlier.result().cpu_seconds / point.chains
        )


class _Recorder:
    def __init__(self, tracks: Tracks, chunk: range, lets_go: bool, start: _Start | None) -> None:
        self.chunk, self._lets_go = chunk, lets_go
        self.filled = dict(start.filled) if start else dict.fromkeys(tracks, 0)
        self.position = start.position if start else 0
        self.cpu_seconds = self._earlier_seconds = (
            start.seconds_per_chain * len(chunk) if start else 0.0
        )
        self.state: Callable[[], Mapping[str, Array]] | None = None
        if start:
            rows = slice(chunk.start, chunk.stop)
            self.state = partial(dict, {name: values[rows] for name, values in start.state.items()})
        self._tracks = tracks

    def restore(self, simulation: Simulation, control: Control) -> int:
        if self.state:
            simulation.restore(self.state())
        return self.position

    def capacity(self) -> int:
        return 1 << 62

    def reserve(self, track: str, count: int) -> Mapping[str, Array]:
        first = self.filled[track]
        self.filled[track] += count
        room = np.s_[self.chunk.start : self.chunk.stop, first : first + count]
        return {name: array[room] for name, array in self._tracks[track].items()}

    def save(self, simulation: Simulation, position: int, cpu_seconds: float) -> None:
        self.position, self.cpu_seconds = position, self._earlier_seconds + cpu_seconds
        self.state = partial(dict, simulation.state) if self._lets_go else lambda: simulation.state
