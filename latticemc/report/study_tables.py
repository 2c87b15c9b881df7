"""The findings of studies as tables for the terminal."""

from collections.abc import Sequence

from latticemc.analysis.display import printable
from latticemc.analysis.estimates import count_cell, tau_cell
from latticemc.report.tables import aligned, at_most, cell, warning_lines
from latticemc.results.loading import differing_keys
from latticemc.results.summary import brief, described
from latticemc.studies.collapse import NOT_FITTED, fitted_cell
from latticemc.studies.comparison import Comparison
from latticemc.studies.reweighting import Reweighted
from latticemc.studies.scaling import Findings

FINITE = "Crossings and peaks belong to the sizes named, and drift as these grow."


def comparison_table(comparison: Comparison) -> str:
    rows = [["rank", "sampler", printable(comparison.name), "tau", "ess/CPU s", "±", ""]]
    for entry in comparison.entries:
        found, speed = entry.estimates[comparison.name], entry.speed
        tau = tau_cell(found) if entry.rank else "-"
        spread = f"{max(speed.error / speed.mean, 0.01):.0%}" if entry.rank else "-"
        numbers = cell(found), tau, count_cell(speed.mean), spread
        rows.append(
            [
                str(entry.rank or "-"),
                entry.label,
                *numbers,
                "DISAGREES" if entry.disagrees else "",
            ]
        )
    lines = [described(comparison.model.table()), "", aligned(rows, left=2), ""]
    notes = [
        f"{entry.label}: {sentence}" for entry in comparison.entries for sentence in entry.warnings
    ]
    reasons: dict[str, list[str]] = {}
    for label, reason in comparison.skipped.items():
        reasons.setdefault(reason, []).append(label)
    notes += [f"Not run: {', '.join(labels)}. {reason}" for reason, labels in reasons.items()]
    return "\n".join([*lines, *map(printable, notes)]).rstrip()


def reweighted_table(points: Sequence[Reweighted], along: Sequence[str]) -> str:
    """`along` has the keys that hold the models' temperatures."""
    keys = _keys(points, along)
    names = list(dict.fromkeys(name for point in points for name in point.estimates))
    rows = [
        [*(brief(p.model.get(key)) for key in keys), *(cell(p.estimates.get(n)) for n in names)]
        for p in points
    ]
    return aligned([[*keys, *map(printable, names)], *rows], left=len(keys))


def reweighted_warnings(points: Sequence[Reweighted], along: Sequence[str]) -> list[str]:
    keys, lines = _keys(points, along), []
    for point in points:
        place = ", ".join(f"{key}={brief(point.model.get(key))}" for key in keys)
        lines += warning_lines(place, point.estimates)
    return at_most(lines, "reweight")


def _keys(points: Sequence[Reweighted], along: Sequence[str]) -> list[str]:
    models = [point.model for point in points]
    return [*(key for key in differing_keys(models) if key not in along), *dict.fromkeys(along)]


def scaling_tables(found: Findings) -> str:
    along = printable(found.along)
    crossings = [
        [printable(name), f"{small}, {large}", cell(position), cell(value)]
        for name, rows in found.crossings.items()
        for (small, large), position, value in rows
    ]
    peaks = [
        [printable(name), str(size), cell(position), cell(height)]
        for name, rows in found.peaks.items()
        for size, position, height in rows
    ]
    collapses = [
        [
            printable(fit.name),
            *map(fitted_cell, (fit.critical, fit.nu, fit.exponent)),
            f"{fit.quality:.2g}{' !' if fit.warnings else ''}",
        ]
        for fit in found.collapses
    ]
    tables = [
        (["crossing of", "sizes", along, "value"], crossings, 2),
        (["peak of", "size", along, "height"], peaks, 2),
        (["collapse of", f"critical {along}", "nu", "exponent of L", "quality"], collapses, 1),
    ]
    texts = [aligned([header, *rows], left) for header, rows, left in tables if rows]
    notes = [FINITE] if crossings or peaks else []
    for corrections in dict.fromkeys(fit.corrections for fit in found.collapses):
        verb = "leave them out" if corrections == NOT_FITTED else "include them"
        notes.append(f"Corrections to scaling are {corrections}: a collapse's errors {verb}.")
    return "\n\n".join([*texts, "\n".join(notes)])


def scaling_warnings(found: Findings) -> list[str]:
    lines = []
    for name, crossings in found.crossings.items():
        for (small, large), position, _ in crossings:
            lines += warning_lines(f"sizes {small} and {large}", {name: position})
    for name, peaks in found.peaks.items():
        for size, position, _ in peaks:
            lines += warning_lines(f"size {size}", {name: position})
    return lines + [f"collapse of {f.name}: {text}" for f in found.collapses for text in f.warnings]
