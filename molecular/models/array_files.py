"""Arrays that a parameter takes from a file: a table, XYZ, H5MD, or where an earlier run ended."""

import warnings
from collections.abc import Hashable, Mapping
from os import PathLike
from pathlib import Path
from typing import Annotated, Any
from weakref import WeakValueDictionary

from pydantic import StrictStr

from latticemc.arrays import Array, Floats
from latticemc.core.checks import checked, whole
from latticemc.core.inputs import InputArray, locate, numeric_array
from latticemc.core.parameters import ParameterError, Parameters
from latticemc.errors import InputError, LatticeMCWarning
from latticemc.readers import binary, xyz
from latticemc.readers.columns import Columns
from latticemc.readers.tables import file_name, open_table
from latticemc.readers.text import open_text, within_memory
from latticemc.readers.text_tables import read_text_table
from latticemc.results.opening import open_result
from latticemc.storage.files import Version
from latticemc.storage.result_file import NotAResult

_LABELS = {"id", "type", "particle", "atom", "species", "element", "vx", "vy", "vz"}


class ArraySource(Parameters):
    file: Annotated[str, checked(file_name)]
    dataset: StrictStr | None = None
    chain: Annotated[int | None, checked(whole(0), optional=True)] = None


# The points of a scan share one reading, for as long as any of them lives.
_files: WeakValueDictionary[Hashable, InputArray] = WeakValueDictionary()


def read_array(value: str | PathLike[str] | Mapping[str, Any], fewest_columns: int) -> InputArray:
    """Take a file's name, or a table of `file` and perhaps `dataset` and `chain`."""
    try:
        source = ArraySource(**(value if isinstance(value, Mapping) else {"file": str(value)}))
    except ParameterError as error:
        raise InputError(f"the table {error.problem}") from None
    path = locate(source.file)
    key = path.absolute(), Version.of(path), source, fewest_columns
    if (array := _files.get(key)) is None:
        try:
            with within_memory(path):
                values = _numbers(path, source.dataset, fewest_columns)
        except binary.NeedsDataset as error:
            raise InputError(f"{error} Give it as {{ file = ..., dataset = ... }}.") from None
        if source.chain is not None:
            if values.ndim < 2 or source.chain >= len(values):
                raise InputError(
                    f"{path} has no chain {source.chain}: its shape is {values.shape}."
                )
            values = values[source.chain]
        array = _files[key] = InputArray(values, source.file)
    return array


def _numbers(path: Path, dataset: str | None, fewest_columns: int) -> Floats:
    if dataset is None and not binary.is_binary(path):
        text = open_text(path)
        table = xyz.read(text) if xyz.recognises(text) else read_text_table(text, fewest_columns)
        return _coordinates(table)
    values = _last_frame(path) if dataset is None and binary.is_hdf5(path) else None
    if values is None:
        arrays = list((binary.open_arrays(path, dataset) or {}).values())
        if len(arrays) > 1 or len(arrays[0].shape) == 2 or arrays[0].dtype.kind not in "iuf":
            return _coordinates(open_table(path, dataset))
        values = arrays[0][...]
    return numeric_array(values, "must hold finite numbers").astype(float)


def _last_frame(path: Path) -> Array | None:
    """Return that of each chain in one of our results, or that of an H5MD file."""
    try:
        result = open_result(path)
    except NotAResult:
        return binary.last_h5md_frame(path)
    frames = result.frames.get("position")
    positions = frames[:, -1] if frames is not None and frames.size else None
    positions = result.state.get("position") if positions is None else positions
    if positions is None:
        raise InputError(f"{path} is a result with no positions.")
    return positions[0] if len(positions) == 1 and positions.ndim == 3 else positions


def _coordinates(table: Columns) -> Floats:
    values = table.finite_numbers(_in_order_of_axes(table.names))
    for note in table.notes:
        warnings.warn(note, LatticeMCWarning, stacklevel=2)
    return values


def _in_order_of_axes(names: list[str]) -> list[str]:
    kept = [name for name in names if name.lower() not in _LABELS]
    for axes in ("xyz", [f"x{k + 1}" for k in range(len(kept))]):
        if kept and {name.lower() for name in kept} == set(axes[: len(kept)]):
            return sorted(kept, key=lambda name: (len(name), name.lower()))
    return names
