"""Estimates as JSON and CSV, for other programs."""

import csv
import io
import json
import math
from collections.abc import Sequence
from typing import Any

from latticemc.analysis.estimates import Estimate
from latticemc.report.summary import Summary

NUMBERS = ("mean", "error", "tau", "ess", "asymptotic_variance")


def as_json(summaries: Sequence[Summary]) -> str:
    objects = [
        {
            "file": str(summary.file),
            **summary.job,
            "steps_done": summary.steps_done,
            "cpu_seconds": summary.cpu_seconds,
            "estimates": {name: _fields(found) for name, found in summary.estimates.items()},
        }
        for summary in summaries
    ]
    return json.dumps(objects, indent=2, allow_nan=False)


def as_csv(summaries: Sequence[Summary]) -> str:
    """Write one row for each point. An estimate's mean stands under its bare name."""
    rows = []
    for summary in summaries:
        row = {"file": str(summary.file), **summary.parameters()}
        row |= {"steps_done": summary.steps_done, "cpu_seconds": summary.cpu_seconds}
        for name, found in summary.estimates.items():
            fields = _fields(found) | {"warnings": " ".join(found.warnings)}
            row |= {name if key == "mean" else f"{name}.{key}": v for key, v in fields.items()}
        rows.append(row)
    columns = list(dict.fromkeys(key for row in rows for key in row))
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(map(_cell, columns))
    writer.writerows([_cell(row.get(key)) for key in columns] for row in rows)
    return text.getvalue().removesuffix("\n")


def _fields(found: Estimate) -> dict[str, Any]:
    numbers = {key: getattr(found, key) for key in NUMBERS}
    known = {key: value if math.isfinite(value) else None for key, value in numbers.items()}
    return known | {"warnings": found.warnings}


def _cell(value: Any) -> Any:
    if isinstance(value, list | dict):
        return json.dumps(value)
    # A spreadsheet would run such text as a formula.
    if isinstance(value, str) and value.startswith(("=", "+", "-", "@", "\t", "\r")):
        return "'" + value
    return value
