"""A folder of results as one table."""

import json
from collections.abc import Sequence
from typing import Any

import numpy as np

from latticemc.arrays import Array
from latticemc.core.checks import is_number
from latticemc.errors import InputError
from latticemc.results.conversions import optional_import
from latticemc.results.loading import Source, prepared, results_in
from latticemc.results.result import Result
from latticemc.results.rows import as_row
from latticemc.results.summary import brief, distinguishing, summarise


def load_scan(source: Source, *, pool: bool = False, discard: float = 0) -> "Scan":
    """Return the parameters and estimates of many results, with a row for each point.

    Args:
        source: a folder, a file or a result, or a list of them.
        pool: join the independent runs of each point, as `pool` does.
        discard: a further warm-up, in steps, or as a share if it is below 1.

    Returns:
        A `Scan`: a dict of columns, which prints as a table.

    Example:
        >>> models = [lmc.Ising(size=8, temperature=t) for t in (2.0, 3.0)]
        >>> scan = load_scan([lmc.run(model, "wolff", steps=100) for model in models])
        >>> scan["model.temperature"], scan["m2.error"].shape
        (array([2., 3.]), (2,))
    """
    results = prepared(results_in(source), discard, pool)
    if not results:
        raise InputError("No point has saved anything yet.")
    return Scan(results)


class Scan(dict[str, Array]):
    """Columns by name, as in `latticemc analyze --csv`: "model.size", "m2", "m2.error", ...

    `pandas.DataFrame(scan)` takes it as it is. `results` has the result of each row.

    Args:
        results: one for each row. `load_scan` is the usual way to make it.

    Example:
        >>> models = [lmc.Ising(size=n, temperature=t) for n in (4, 8) for t in (2, 2.5, 3)]
        >>> scan = lmc.load_scan([lmc.run(model, "wolff", steps=100) for model in models])
        >>> scan["model.size"]
        array([4, 4, 4, 8, 8, 8])
    """

    def __init__(self, results: Sequence[Result]) -> None:
        self.results = list(results)
        self._summaries = [summary for result in results for summary in summarise(result)]
        rows = list(map(as_row, self._summaries))
        names = dict.fromkeys(name for row in rows for name in row)
        super().__init__({name: _column([row.get(name) for row in rows]) for name in names})

    def to_pandas(self) -> Any:
        """Convert the table for pandas, which must be installed.

        Returns:
            A DataFrame with a row for each point.

        Example:
            >>> models = [lmc.Ising(size=n, temperature=t) for n in (4, 8) for t in (2, 2.5, 3)]
            >>> scan = lmc.load_scan([lmc.run(model, "wolff", steps=100) for model in models])
            >>> scan.to_pandas().groupby("model.size")["m2"].max().shape
            (2,)
        """
        return optional_import("pandas").DataFrame(self)

    def to_xarray(self) -> Any:
        """Convert the table for xarray, which must be installed.

        What is no number becomes text, as in CSV, so that the Dataset can be saved as netCDF.

        Returns:
            A Dataset with a dimension for each key that varies. Gaps in the grid are NaN.

        Example:
            >>> models = [lmc.Ising(size=n, temperature=t) for n in (4, 8) for t in (2, 2.5, 3)]
            >>> scan = lmc.load_scan([lmc.run(model, "wolff", steps=100) for model in models])
            >>> dict(scan.to_xarray()["m2"].sizes)
            {'size': 2, 'temperature': 3}
        """
        axes = {
            f"{name}_" if name in self else name: _labels(values)
            for name, values in distinguishing(self._summaries).items()
        }
        frame = optional_import("pandas").DataFrame({k: _storable(v) for k, v in self.items()})
        if axes:
            frame = frame.assign(**axes).set_index(list(axes))
        if not frame.index.is_unique:
            raise InputError("Some point appears twice. Load the scan with pool=True.")
        dataset = optional_import("xarray").Dataset.from_dataframe(frame)
        texts = [name for name in frame if frame[name].dtype.kind not in "iuf"]
        return dataset.assign({name: dataset[name].fillna("").astype(object) for name in texts})

    def __repr__(self) -> str:
        from latticemc.report.tables import estimates_table

        return estimates_table(self._summaries)

    def _repr_html_(self) -> str:
        from latticemc.report.tables import estimates_html

        return estimates_html(self._summaries)


def _column(values: list[Any]) -> Array:
    present = [value for value in values if value is not None]
    if all(is_number(value) or value == "inf" for value in present) and present:
        is_whole = all(isinstance(value, int) for value in values)
        return np.array(values) if is_whole else np.array(values, object).astype(float)
    return np.fromiter(values, object, len(values))


def _storable(column: Array) -> Array:
    if column.dtype != object:
        return column
    if all(value is None for value in column):
        return np.full(len(column), np.nan)
    texts = ("" if v is None else v if isinstance(v, str) else json.dumps(v) for v in column)
    return np.fromiter(texts, object, len(column))


def _labels(values: list[Any]) -> Array:
    column = _column(values)
    if column.dtype != object:
        return column
    return np.array([v if isinstance(v, str) else brief(v) for v in values], object)
