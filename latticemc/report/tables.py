"""Tables for the terminal. They are plain text, so they look the same in a log."""

import math
from collections.abc import Sequence

from latticemc.analysis.estimates import Estimate
from latticemc.report.summary import Summary, brief, distinguishing, printable

MOST_WARNINGS = 20


def aligned(rows: Sequence[Sequence[str]], left: int = 1) -> str:
    """Lay out a header and rows. The first `left` columns are flush left, and the rest right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    rule = ["-" * width for width in widths]
    return "\n".join(
        "  ".join(
            cell.ljust(width) if k < left else cell.rjust(width)
            for k, (cell, width) in enumerate(zip(row, widths, strict=True))
        ).rstrip()
        for row in (rows[0], rule, *rows[1:])
    )


def estimates_table(summaries: Sequence[Summary]) -> str:
    """List every estimate of a single point, or give each of several points a row."""
    return _one_point(summaries[0]) if len(summaries) == 1 else _many_points(summaries)


def warnings_of(summaries: Sequence[Summary]) -> list[str]:
    """Return a line for each warning, naming the point and the estimates that it concerns."""
    columns = distinguishing(summaries)
    lines = []
    for k, summary in enumerate(summaries):
        point = ", ".join(f"{name}={brief(values[k])}" for name, values in columns.items())
        concerned: dict[str, list[str]] = {}
        for name, found in summary.estimates.items():
            for sentence in found.warnings:
                concerned.setdefault(sentence, []).append(printable(name))
        for sentence, names in concerned.items():
            lines.append(f"{point}{': ' * bool(point)}{', '.join(names)}: {sentence}")
    if len(lines) > MOST_WARNINGS:
        rest = len(lines) - MOST_WARNINGS
        lines[MOST_WARNINGS:] = [f"{rest} more, which `latticemc analyze --json` lists."]
    return lines


def _one_point(summary: Summary) -> str:
    model, sampler, run = (summary.job[name] for name in ("model", "sampler", "run"))
    given = [f"{key}={brief(value)}" for key, value in model.items() if key != "kind" and value]
    done = "" if summary.steps_done >= run["steps"] else f"{summary.steps_done:,} of "
    title = (
        f"{brief(model['kind'])} ({', '.join(given)}) under {brief(sampler['kind'])}\n"
        f"{run['chains']} × {done}{run['steps']:,} steps in {summary.cpu_seconds:.3g} CPU seconds"
    )
    rows = [["estimate", "mean ± error", "tau", "ess", "ess/CPU s"]]
    for name, found in summary.estimates.items():
        rows.append(
            [
                printable(name),
                _cell(found),
                _tau(found),
                _count(found.ess),
                _count(summary.speed(name)),
            ]
        )
    return f"{title}\n\n{aligned(rows)}"


def _many_points(summaries: Sequence[Summary]) -> str:
    columns = {name: list(map(brief, values)) for name, values in distinguishing(summaries).items()}
    columns = columns or {"file": [printable(str(summary.file)) for summary in summaries]}
    labels = len(columns)
    if any(summary.steps_done < summary.job["run"]["steps"] for summary in summaries):
        columns["done"] = [f"{100 * s.steps_done // s.job['run']['steps']}%" for s in summaries]
    cells = [[printable(name), *values] for name, values in columns.items()]
    for name in dict.fromkeys(name for summary in summaries for name in summary.estimates):
        cells.append([printable(name), *(_cell(s.estimates.get(name)) for s in summaries)])
    headlines = {summary.headline for summary in summaries}
    of = f"({printable(headlines.pop())})" if len(headlines) == 1 else ""
    cells.append([f"tau{of}", *(_tau(s.estimates[s.headline]) for s in summaries)])
    cells.append(["ess/CPU s", *(_count(s.speed(s.headline)) for s in summaries)])
    return aligned(list(zip(*cells, strict=True)), labels)


def _cell(found: Estimate | None) -> str:
    return "-" if found is None else f"{found}{' !' * bool(found.warnings)}"


def _tau(found: Estimate) -> str:
    if not math.isfinite(found.tau):
        return "-"
    return (
        f"{found.tau:,.0f}" if found.tau >= 100 else f"{found.tau:.{1 if found.tau >= 10 else 2}f}"
    )


def _count(value: float) -> str:
    if not math.isfinite(value):
        return "-"
    return f"{value:,.0f}" if 10 <= value < 1e10 else f"{value:.2g}"
