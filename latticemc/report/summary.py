"""What tables, exports and figures need of a result, without its series."""

import json
import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from latticemc.analysis.estimates import Estimate
from latticemc.engine.point import short_keys
from latticemc.engine.result import Result


@dataclass(frozen=True)
class Summary:
    file: Path | None
    job: dict[str, dict[str, Any]]
    scan: dict[str, Any]
    steps_done: int
    cpu_seconds: float
    estimates: dict[str, Estimate]
    headline: str

    def parameters(self) -> dict[str, Any]:
        """Return every parameter under its dotted key."""
        return {f"{name}.{k}": v for name, table in self.job.items() for k, v in table.items()}

    def speed(self, name: str) -> float:
        """Return effective samples per CPU second."""
        return self.estimates[name].ess / self.cpu_seconds if self.cpu_seconds else math.nan


def summarise(result: Result, names: Collection[str] | None = None) -> list[Summary]:
    """Summarise each part of a result. Given `names`, estimate only those and the headline."""
    found = []
    for part in result.parts:
        estimates = part.estimates
        headline = part.model.headline if part.model else ""
        headline = headline if headline in estimates else next(iter(estimates))
        wanted = [name for name in estimates if names is None or name in (*names, headline)]
        kept = {name: estimates[name] for name in wanted}
        found.append(
            Summary(
                part.file, part.job, part.scan, part.steps_done, part.cpu_seconds, kept, headline
            )
        )
    return found


def distinguishing(summaries: Sequence[Summary]) -> dict[str, list[Any]]:
    """Return the parameters that tell the points apart, by short name, with each point's value."""
    parameters = [summary.parameters() | summary.scan for summary in summaries]
    for summary, values in zip(summaries, parameters, strict=True):
        filled_in = summary.parameters()
        # "critical" belongs on a numerical axis with the other temperatures.
        values.update(
            {k: filled_in[k] for k in summary.scan if isinstance(filled_in.get(k), float)}
        )

    def column(key: str) -> list[str]:
        return [json.dumps(values.get(key)) for values in parameters]

    scanned = list(dict.fromkeys(key for summary in summaries for key in summary.scan))
    keys = [key for key in scanned if len(set(column(key))) > 1]
    groups = len(set(zip(*map(column, keys), strict=True))) or 1
    for key in dict.fromkeys(key for values in parameters for key in values):
        if groups == len(summaries):
            break
        finer = len(set(zip(*map(column, [*keys, key]), strict=True)))
        if finer > groups:
            keys, groups = [*keys, key], finer
    return {
        name: [values.get(key) for values in parameters] for key, name in short_keys(keys).items()
    }


def brief(value: Any) -> str:
    """Write a parameter for a cell or a label."""
    if isinstance(value, float):
        return f"{value:.8g}"
    if isinstance(value, dict) and "sha256" in value:
        return str(value.get("file") or value["sha256"][:8])
    if isinstance(value, list) and all(isinstance(item, int) for item in value):
        value = "×".join(map(str, value))
    text = "-" if value is None else value if isinstance(value, str) else json.dumps(value)
    return printable(text if len(text) <= 40 else text[:39] + "…")


def printable(text: str) -> str:
    """Keep users' names from acting on the terminal."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)
