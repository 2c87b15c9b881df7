"""Opening a result file, and rebuilding its model and sampler."""

from __future__ import annotations

import os
import warnings
from collections.abc import Mapping
from itertools import takewhile
from os import PathLike
from pathlib import Path
from typing import Any

from latticemc.arrays import Array, join_chains
from latticemc.audits import probing
from latticemc.core.inputs import InputArray
from latticemc.core.registry import MODELS, SAMPLERS
from latticemc.core.sampler import plain_names
from latticemc.errors import InputError, LatticeMCWarning, StorageError
from latticemc.readers import binary
from latticemc.results.result import Method, Result
from latticemc.storage.lazy import Reader
from latticemc.storage.result_file import TRACKS, Header, NotAResult
from latticemc.storage.snapshot import Snapshot
from latticemc.storage.views import Rows
from latticemc.storage.workspace import Workspace


def load(path: str | PathLike[str]) -> Result:
    """Open a result: finished, stopped, killed, or still running.

    Args:
        path: its .h5 file.

    Returns:
        The `Result`. Its series stay on disk until they are sliced.

    Example:
        >>> _ = lmc.run(lmc.Ising(size=8, temperature=3), "wolff", steps=100, output="ising.h5")
        >>> load("ising.h5")
        <ising under wolff: 1 chain of 100 steps>
    """
    return open_result(Path(path))


def open_result(path: Path, method: Method | None = None, eager: bool = False) -> Result:
    if path.is_dir():
        raise InputError(f"{path} is a folder. Name one of the .h5 files in it.")
    try:
        reader = Reader(Snapshot(path.absolute(), eager))
    except (FileNotFoundError, NotADirectoryError):
        started = Workspace(path).folder.is_dir()
        raise InputError(
            f"{path} {'has no saved work yet' if started else 'does not exist'}."
        ) from None
    except StorageError:
        if binary.is_hdf5(path) or not os.access(path, os.R_OK):
            raise
        raise NotAResult(
            f"{path} is not a latticemc result. `latticemc analyze` and `load_series` read series "
            "from elsewhere."
        ) from None
    header = reader.first.header
    unknown = [] if method else _unknown_kinds(header.job, reader.first.file.format == 1)
    for what in unknown[:1]:
        warnings.warn(
            f"{path}: the {what} is not installed, so the result has only the means of its series. "
            "Register the class as an entry point of your package, and install that.",
            LatticeMCWarning,
            stacklevel=3,
        )
    result = Result(
        header,
        {track: reader.track(track) for track in TRACKS},
        state=lambda: reader.use(_latest_state),
        method=lambda: None if unknown else method or _rebuild(header, reader),
        file=path,
        evidence=lambda: reader.use(lambda stored: stored.file.read_group(probing.GROUP)),
    )
    return _with_finished_realizations(result, reader)


def _with_finished_realizations(result: Result, reader: Reader) -> Result:
    """Realizations take turns, so those that are done say more than the steps that all have."""
    stored, run = reader.first, result.job["run"]
    if result.finished or stored.file.chains == run["chains"]:
        return result
    positions, end = stored.positions, run["warmup"] + run["steps"]
    done = list(takewhile(lambda chunk: positions[chunk] == end, positions))
    chains = done[-1].stop // run["chains"] * run["chains"] if done else 0
    if chains * run["steps"] <= stored.file.chains * result.steps_done:
        return result
    tracks = {}
    for track in TRACKS:
        length = stored.file.lengths[track] + stored.logged(track)[0]
        tracks[track] = {k: Rows(v, 0, chains) for k, v in reader.track(track, length).items()}

    def state() -> Mapping[str, Array]:
        whole = reader.use(
            lambda now: join_chains([now.read_state(k) for k in now.positions if k.start < chains])
        )
        return {name: values[:chains] for name, values in whole.items()}

    result._lacks_chains = True
    return result._changed(tracks, state, steps_done=run["steps"])


def _latest_state(stored: Snapshot) -> Mapping[str, Array]:
    states = [stored.read_state(chunk) for chunk in stored.positions]
    return join_chains([*states]) if all(states) else {}


def _unknown_kinds(job: Mapping[str, Mapping[str, Any]], is_format_1: bool) -> list[str]:
    def tables_in(value: Any) -> list[Any]:
        """A sampler may hold the tables of others."""
        if isinstance(value, dict) and "kind" in value:
            return [value, *tables_in(list(value.values()))]
        return [t for item in value for t in tables_in(item)] if isinstance(value, list) else []

    models = MODELS.unknown([job["model"]], is_format_1)
    return models + SAMPLERS.unknown(tables_in(job["sampler"]), is_format_1)


def _rebuild(header: Header, reader: Reader) -> Method:
    def revive(value: Any) -> Any:
        if isinstance(value, list):
            return list(map(revive, value))
        if not isinstance(value, dict):
            return value
        if value.keys() == {"file", "shape", "sha256"} and isinstance(value["shape"], list):
            values = reader.use(lambda stored: stored.file.read("inputs", value["sha256"]))
            return InputArray(values, value["file"])
        return {key: revive(item) for key, item in value.items()}

    model, sampler = revive(header.job["model"]), revive(header.job["sampler"])
    try:
        series = plain_names(reader.first.file.forms["series"])
        return MODELS.build(model)._recording(series), SAMPLERS.build(sampler)
    except InputError as error:
        raise InputError(f"{reader.path}: {error} A newer latticemc may have written it.") from None
