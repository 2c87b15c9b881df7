"""What tables, exports and figures need of a result, without its series."""

import json
import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any

from latticemc.analysis.display import printable as printable
from latticemc.analysis.estimates import Estimate
from latticemc.arrays import Array
from latticemc.core.declaration import Declaration
from latticemc.core.keys import short_keys
from latticemc.core.parameters import suggestion
from latticemc.errors import InputError
from latticemc.results.result import Result


@dataclass(frozen=True)
class Summary:
    file: Path | None
    job: dict[str, dict[str, Any]]
    scan: dict[str, Any]
    steps_done: int
    cpu_seconds: float
    estimates: dict[str, Estimate]
    headline: str
    declaration: Declaration
    series: tuple[str, ...]
    pooled: tuple[Path | None, ...] = ()
    """The files of the runs that were pooled."""
    notes: tuple[str, ...] = ()
    """What was left out or assumed when the files were read."""
    tuned: Mapping[str, Array] = field(default_factory=dict)

    @property
    def is_external(self) -> bool:
        """Whether the series come from another program."""
        return not self.job["model"]

    def parameters(self) -> dict[str, Any]:
        """Return every parameter under its dotted key."""
        if self.is_external:
            return {}
        return {f"{name}.{k}": v for name, table in self.job.items() for k, v in table.items()}

    def speed(self, name: str) -> float:
        """Return effective samples per CPU second."""
        return self.estimates[name].ess / self.cpu_seconds if self.cpu_seconds else math.nan


def summarise(result: Result, names: Collection[str] | None = None) -> list[Summary]:
    """Summarise each part of a result. Given `names`, estimate only those and the headline."""
    return [
        summary_of(part, None if names is None else (*names, _headline(part)))
        for part in result.parts
    ]


def summarise_briefly(result: Result) -> list[Summary]:
    """Estimate only the energy, if the model has one, the headline, and what has a precision."""
    weight, goals = result.declaration.weight, result.job["run"].get("precision", ())
    return summarise(result, [*([weight.series] if weight else []), *goals])


def summary_of(part: Result, names: Collection[str] | None) -> Summary:
    estimates = part.estimates
    kept = {name: estimates[name] for name in estimates if names is None or name in names}
    figures = part.steps_done, part.cpu_seconds
    pooled = tuple(run.file for run in part.pooled)
    return Summary(
        part.file,
        part.job,
        part.scan,
        *figures,
        kept,
        _headline(part),
        part.declaration,
        tuple(part.series),
        pooled,
        tuned=part.tuned,
    )


def _headline(part: Result) -> str:
    wanted = part.model.headline if part.model else None
    if part.model and part.declaration.realizations and (order := part.declaration.order_parameter):
        wanted = order.name
    return wanted if wanted and wanted in part.estimates else next(iter(part.estimates))


def check_names(results: Sequence[Result], names: Collection[str]) -> None:
    known = [name for result in results for name in result.parts[0].estimates] if names else []
    for name in names:
        if name not in known:
            hint = suggestion(name, dict.fromkeys(known))
            place = f" in {results[0].file}" if len(results) == 1 and results[0].file else ""
            raise InputError(f'There is no estimate "{name}"{place}. {hint}')


def distinguishing(summaries: Sequence[Summary]) -> dict[str, list[Any]]:
    """Return the parameters that tell the points apart, by short name, with each point's value."""
    if len(summaries) > 1 and any(summary.is_external for summary in summaries):
        return {"file": [summary.file for summary in summaries]}
    parameters = [summary.parameters() | summary.scan for summary in summaries]
    for summary, values in zip(summaries, parameters, strict=True):
        filled_in = summary.parameters()
        # "critical" belongs on a numerical axis with the other temperatures.
        values.update(
            {k: filled_in[k] for k in summary.scan if isinstance(filled_in.get(k), float)}
        )

    @cache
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


def described(table: Mapping[str, Any]) -> str:
    """Write a model or a sampler as its kind and the keys that are set."""
    given = [f"{key}={brief(value)}" for key, value in table.items() if key != "kind" and value]
    return brief(table["kind"]) + (f" ({', '.join(given)})" if given else "")


def brief(value: Any) -> str:
    """Write a parameter for a cell or a label."""
    if isinstance(value, float):
        return f"{value:.8g}"
    if isinstance(value, Path):
        return printable(str(value))
    if isinstance(value, dict) and (content := value.get("sha256") or value.get("fingerprint")):
        return printable(str(value.get("file") or value.get("function") or str(content)[:8]))
    if isinstance(value, list) and all(isinstance(item, int) for item in value):
        value = "×".join(map(str, value))
    text = "-" if value is None else value if isinstance(value, str) else json.dumps(value)
    return printable(text if len(text) <= 40 else text[:39] + "…")
