"""From the paths or results that users name to a list of points."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from os import PathLike
from pathlib import Path
from typing import Any

from latticemc.errors import InputError
from latticemc.readers import binary
from latticemc.results.external_series import load_series
from latticemc.results.folders import result_files
from latticemc.results.opening import open_result
from latticemc.results.pooling import distribution_of, fingerprint, independent, pool_each_point
from latticemc.results.result import Result
from latticemc.storage.result_file import NotAResult

Source = str | PathLike[str] | Result | Iterable[str | PathLike[str] | Result]
"""Files, folders or results, or the table that `load_scan` returns."""


def results_in(source: Source) -> list[Result]:
    """Return a result for each point, and for each temperature of replica exchange."""
    source = getattr(source, "results", source)  # of a scan
    is_one = isinstance(source, str | PathLike) or not isinstance(source, Iterable)
    results: list[Result] = []
    for item in [source] if is_one else source:  # type: ignore[union-attr]
        if isinstance(item, Result):
            results += item.parts
        elif isinstance(item, str | PathLike):
            files = result_files([Path(item).expanduser()])
            results += [part for file in files for part in open_result(file, eager=True).parts]
        else:
            raise InputError(f"Give results, result files or folders, not {type(item).__name__}.")
    return results


def open_any(
    path: Path, dataset: str | None = None, names: Sequence[str] = (), layout: str | None = None
) -> Result:
    """Open a result, or else series from elsewhere."""
    if dataset is None and (binary.is_hdf5(path) or not path.exists()):
        with suppress(NotAResult):
            return open_result(path, eager=True)
    return load_series(path, dataset, names=names, layout=layout)


def prepared(
    results: Iterable[Result], discard: float = 0, pool: bool = False, instances: bool = False
) -> list[Result]:
    """A point that has no samples yet has none to discard."""
    kept = [r.discard(discard) if discard and r.steps_done else r for r in results]
    parts = (part for result in kept for part in result.parts)
    return pool_each_point(parts, instances) if pool or instances else kept


Varying = Callable[[Result], Sequence[str]]
"""Returns the keys of a run's model in which its relatives may differ."""


def families(results: Iterable[Result], varying: Varying) -> list[list[Result]]:
    """Group the runs that have samples and whose models differ only in these keys."""
    found: dict[str, list[Result]] = {}
    for result in results:
        if result.steps_done:
            found.setdefault(fingerprint(_fixed_keys(result, varying)), []).append(result)
    if not found:
        raise InputError("No point has samples yet.")
    return list(found.values())


def one_family(source: Source, varying: Varying) -> list[Result]:
    """Return the independent runs of one model, or refuse."""
    first, *others = families(independent(results_in(source)), varying)
    if others:
        key = next(iter(differences([first[0], others[0][0]], varying)))
        raise InputError(
            f"These runs may differ in {' and '.join(varying(first[0]))} alone, and they differ in "
            f"{key}. Take one {key} at a time."
        )
    return first


def differences(results: Sequence[Result], varying: Varying) -> dict[str, list[Any]]:
    """Return the model's other keys that differ, with each result's value."""
    tables = [_fixed_keys(result, varying) for result in results]
    return {key: [table.get(key) for table in tables] for key in differing_keys(tables)}


def differing_keys(tables: Sequence[dict[str, Any]]) -> list[str]:
    keys = dict.fromkeys(key for table in tables for key in table)
    return [key for key in keys if len({fingerprint(table.get(key)) for table in tables}) > 1]


def _fixed_keys(result: Result, varying: Varying) -> dict[str, Any]:
    """Neither the start nor what is recorded changes the distribution."""
    free = {*varying(result), result.declaration.start_key}
    free |= result.model.passive_keys if result.model else set()
    return {key: value for key, value in distribution_of(result).items() if key not in free}
