"""Tables for the terminal. They are plain text, so they look the same in a log."""

from collections.abc import Mapping, Sequence

from latticemc.analysis.display import html_table
from latticemc.analysis.estimates import COLUMNS, Estimate, count_cell, tau_cell
from latticemc.core import tuning
from latticemc.results.summary import Summary, brief, described, distinguishing, printable

MOST_WARNINGS = 20

Table = tuple[str, Sequence[Sequence[str]], int]
"""A title, a header with rows, and how many columns are labels."""


def aligned(rows: Sequence[Sequence[str]], left: int = 1) -> str:
    """Lay out a header and rows. The first `left` columns are flush left, and the rest right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    rule = ["-" * width for width in widths]
    return "\n".join(
        "  ".join(
            text.ljust(width) if k < left else text.rjust(width)
            for k, (text, width) in enumerate(zip(row, widths, strict=True))
        ).rstrip()
        for row in (rows[0], rule, *rows[1:])
    )


def estimates_table(summaries: Sequence[Summary]) -> str:
    """List every estimate of a single point, or give each of several points a row."""
    parts = (f"{title}\n\n{aligned(rows, left)}" for title, rows, left in _tables(summaries))
    return "\n\n".join(parts).lstrip("\n")


def estimates_html(summaries: Sequence[Summary]) -> str:
    *others, (title, rows, _) = _tables(summaries)
    first = "".join(html_table(own, caption) for caption, own, _ in others)
    return first + html_table(rows, title, warnings_of(summaries))


def _tables(summaries: Sequence[Summary]) -> list[Table]:
    if len(summaries) == 1 or len({tuple(s.estimates) for s in summaries if s.is_external}) > 1:
        return list(map(_one_point, summaries))
    return [_many_points(summaries)]


def warnings_of(summaries: Sequence[Summary]) -> list[str]:
    """Return a line for each warning, naming the point and the estimates that it concerns."""
    columns = distinguishing(summaries)
    lines = []
    for k, summary in enumerate(summaries):
        point = ", ".join(f"{name}={brief(values[k])}" for name, values in columns.items())
        lines += warning_lines(point, summary.estimates)
    return at_most(lines, "analyze")


def warning_lines(place: str, estimates: Mapping[str, Estimate]) -> list[str]:
    concerned: dict[str, list[str]] = {}
    for name, found in estimates.items():
        for sentence in found.warnings:
            concerned.setdefault(sentence, []).append(printable(name))
    start = f"{place}: " if place else ""
    return [f"{start}{', '.join(names)}: {sentence}" for sentence, names in concerned.items()]


def at_most(warnings: list[str], command: str) -> list[str]:
    if (rest := len(warnings) - MOST_WARNINGS) <= 0:
        return warnings
    return [*warnings[:MOST_WARNINGS], f"{rest} more, which `latticemc {command} --json` lists."]


def _title(summary: Summary) -> str:
    if summary.is_external:
        return ", ".join(map(brief, summary.pooled or [summary.file]))
    model, sampler, run = (summary.job[name] for name in ("model", "sampler", "run"))
    done = "" if summary.steps_done >= run["steps"] else f"{summary.steps_done:,} of "
    pooled = f", pooled from {len(summary.pooled)} runs" if summary.pooled else ""
    tuned = f"\n{printable(tuning.described(summary.tuned))}" if summary.tuned else ""
    if "auto" in summary.job:
        tuned = f"\n{printable(summary.job['auto']['reason'])}{tuned}"
    return (
        f"{described(model)} under {brief(sampler['kind'])}\n{run['chains']} × {done}"
        f"{run['steps']:,} steps in {summary.cpu_seconds:.3g} CPU seconds{pooled}{tuned}"
    )


def _one_point(summary: Summary) -> Table:
    rows = [["estimate", *COLUMNS, "ess/CPU s"]]
    for name, found in summary.estimates.items():
        rows.append([printable(name), *found._cells(), count_cell(summary.speed(name))])
    return _title(summary), [row[: 5 - summary.is_external] for row in rows], 1


def _many_points(summaries: Sequence[Summary]) -> Table:
    columns = {name: list(map(brief, values)) for name, values in distinguishing(summaries).items()}
    columns = columns or {"file": [printable(str(summary.file)) for summary in summaries]}
    labels = len(columns)
    if any(summary.steps_done < summary.job["run"]["steps"] for summary in summaries):
        columns["done"] = [f"{100 * s.steps_done // s.job['run']['steps']}%" for s in summaries]
    cells = [[printable(name), *values] for name, values in columns.items()]
    tuned = [tuning.typical(summary.tuned) for summary in summaries]
    for name in dict.fromkeys(name for own in tuned for name in own):
        cells.append([f"tuned {printable(name)}", *(brief(own.get(name)) for own in tuned)])
    for name in dict.fromkeys(name for summary in summaries for name in summary.estimates):
        cells.append([printable(name), *(cell(s.estimates.get(name)) for s in summaries)])
    headlines = {summary.headline for summary in summaries}
    of = f"({printable(headlines.pop())})" if len(headlines) == 1 else ""
    cells.append([f"tau{of}", *(tau_cell(s.estimates[s.headline]) for s in summaries)])
    if not all(summary.is_external for summary in summaries):
        cells.append(["ess/CPU s", *(count_cell(s.speed(s.headline)) for s in summaries)])
    return "", list(zip(*cells, strict=True)), labels


def cell(found: Estimate | None) -> str:
    return "-" if found is None else f"{found}{' !' if found.warnings else ''}"
