"""Estimates as JSON and CSV, for other programs."""

import csv
import io
import json
import math
from collections.abc import Sequence
from typing import Any

from latticemc.core import tuning
from latticemc.results.rows import as_row, fields
from latticemc.results.summary import Summary


def as_json(summaries: Sequence[Summary]) -> str:
    objects = [
        {
            "file": str(summary.file),
            **{name: None if summary.is_external else table for name, table in summary.job.items()},
            "steps_done": summary.steps_done,
            "cpu_seconds": summary.cpu_seconds,
            "estimates": {name: fields(found) for name, found in summary.estimates.items()},
            **({"tuned": tuning.typical(summary.tuned)} if summary.tuned else {}),
            **({"pooled": list(map(str, summary.pooled))} if summary.pooled else {}),
            **({"notes": summary.notes} if summary.notes else {}),
        }
        for summary in summaries
    ]
    return to_json_text(objects)


def as_csv(summaries: Sequence[Summary]) -> str:
    return to_csv_text(list(map(as_row, summaries)))


def to_json_text(document: Any) -> str:
    return json.dumps(_known(document), indent=2, allow_nan=False)


def to_csv_text(rows: Sequence[dict[str, Any]]) -> str:
    columns = list(dict.fromkeys(key for row in rows for key in row))
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(map(_cell, columns))
    writer.writerows([_cell(_known(row.get(key))) for key in columns] for row in rows)
    return text.getvalue().removesuffix("\n")


def _known(value: Any) -> Any:
    """Replace what is not finite by None."""
    if isinstance(value, dict):
        return {key: _known(item) for key, item in value.items()}
    if isinstance(value, list):
        return list(map(_known, value))
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _cell(value: Any) -> Any:
    if isinstance(value, list | dict):
        return json.dumps(value)
    # A spreadsheet would run such text as a formula.
    if isinstance(value, str) and value.startswith(("=", "+", "-", "@", "\t", "\r")):
        return "'" + value
    return value
