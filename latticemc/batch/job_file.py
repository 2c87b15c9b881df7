"""Reading a job file, with overrides from the command line, into the points that it describes."""

import re
import tomllib
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from latticemc.batch import scans
from latticemc.core.inputs import paths_relative_to
from latticemc.core.model import Model
from latticemc.core.parameters import ParameterError, suggestion
from latticemc.core.registry import MODELS, SAMPLERS
from latticemc.core.sampler import Sampler
from latticemc.engine.point import TABLES, Point, Run
from latticemc.errors import InputError
from latticemc.planning.auto import Auto
from latticemc.readers.text import read_text

LARGEST_FILE = 16 << 20
DEEPEST = 16
# Comments and strings are matched too, so that what stands in them is left alone.
_FORTRAN_NUMBER = re.compile(
    r"""\#.* | \"{3}(?:[^\\]|\\[\s\S])*?(?:\"{3}|\Z) | '{3}[\s\S]*?(?:'{3}|\Z)
    | "(?:[^"\\\n]|\\.)*+"? | '[^'\n]*+'?
    | (?<![\w.]) (\d++) (?:\.(\d*+))? [dD] ([+-]?\d++) (?![\w.]|[ \t]*=)""",
    re.VERBOSE,
)

Tables = dict[str, dict[str, Any]]
Builders = dict[str, Callable[[dict[str, Any]], Any]]

_BUILDERS: Builders = {
    "model": MODELS.build,
    "sampler": lambda table: SAMPLERS.build(table) if table else Auto(),
    "run": lambda table: Run(**table),
}


class _Job(NamedTuple):
    tables: Tables
    axes: scans.Axes
    together: scans.Together
    overridden: list[str]


class ScannedModel(NamedTuple):
    model: Model
    samplers: list[Sampler]
    run: Run


def read_job(path: Path, overrides: Sequence[str] = ()) -> dict[str, Point]:
    """Return the points by name, in the order of the scan. All have been checked."""
    with _reading(path, overrides) as job:
        points = []
        for parts, labels in _combinations(job, _BUILDERS):
            points.append(Point(**parts, scan=labels))
            points[-1].check()
        return scans.named(points, path.stem)


def read_models(path: Path, overrides: Sequence[str] = ()) -> list[ScannedModel]:
    """Return each model of a job with its samplers. The job may lack a sampler and a length."""
    builders = _BUILDERS | {
        "sampler": lambda table: SAMPLERS.build(table) if table else None,
        "run": lambda table: Run(**{"steps": 1 << 40} | table),
    }
    found: dict[bytes, ScannedModel] = {}
    with _reading(path, overrides) as job:
        for parts, _ in _combinations(job, builders):
            model, sampler, run = parts.values()
            samplers = found.setdefault(model.digest(), ScannedModel(model, [], run)).samplers
            if sampler is not None and sampler not in samplers:
                samplers.append(sampler)
    return list(found.values())


@contextmanager
def _reading(path: Path, overrides: Sequence[str]) -> Iterator[_Job]:
    text = read_text(path, LARGEST_FILE)
    try:
        tables = _tables(_parse(text))
        scan = tables.pop("scan")
        together = scans.read_together(scan.pop(scans.TOGETHER, []))
        job = _Job(tables, scans.read_axes(scan, TABLES), together, [])
        for override in overrides:
            _override(job, override)
        with paths_relative_to(path.parent):
            yield job
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _parse(text: str) -> dict[str, Any]:
    too_deep = InputError(f"values are nested more than {DEEPEST} deep.")
    # The parser's time grows with the square of a dotted key's length.
    if re.search(rf"(?m)^[^#\n=]*?(\.[^.#\n=,]*+){{{8 * DEEPEST}}}", text):
        raise too_deep
    try:
        document = tomllib.loads(_FORTRAN_NUMBER.sub(_respelt, text))
    except RecursionError:
        raise too_deep from None
    except ValueError as error:
        raise InputError(_syntax_problem(text, error)) from None
    if _depth(document) > DEEPEST:
        raise too_deep
    return document


def _respelt(match: re.Match[str]) -> str:
    return f"{match[1]}.{match[2] or 0}e{match[3]}" if match[1] else match[0]


def _syntax_problem(text: str, error: ValueError) -> str:
    problem = f"this is not valid TOML: {error}."
    place = re.search(r"line (\d+)", str(error))
    line = text.split("\n")[int(place[1]) - 1] if place else text.rstrip().rpartition("\n")[2]
    hints = {
        r"^\s*(```|~~~)": "Remove the lines that mark a block of code.",
        r"[“”‘’]": "Use straight quotes.",
        r"[\u00a0\u2212]": "Use plain spaces and hyphens.",
        r"=\s*-?\d+,\d": "Use a decimal point, and no separators but _.",
        r"=\s*-?(\.\d|\d+\.(\D|$))": "Write a digit on both sides of a decimal point.",
        r'"[^"]*\\': "Write a path with / or in single quotes.",
        r"=\s*[A-Za-z]": "Put text in quotes.",
    }
    return " ".join(
        [problem, *[hint for sign, hint in hints.items() if re.search(sign, line[:500])][:1]]
    )


def _with_hint(problem: str) -> str:
    is_quoted_number = re.search(r'number.*, not \[?"[-+]?\d[\d._eE+-]*"', problem)
    return f"{problem} Write numbers without quotes." if is_quoted_number else problem


def _depth(document: Any) -> int:
    depth, level = 0, [document]
    while level := [item for item in level if isinstance(item, dict | list)]:
        depth += 1
        level = [x for item in level for x in (item.values() if isinstance(item, dict) else item)]
    return depth


def _tables(document: dict[str, Any]) -> Tables:
    known = (*TABLES, "scan")
    for name, table in document.items():
        if not isinstance(table, dict):
            raise InputError(f'"{name}" must stand in one of the tables [{"], [".join(known)}].')
        if name not in known:
            raise InputError(f"there is no table [{name}]. {suggestion(name, known)}")
    return {name: document.get(name, {}) for name in known}


def _override(job: _Job, override: str) -> None:
    key, equals, text = (part.strip() for part in override.partition("="))
    table, _, name = key.partition(".")
    if not equals or not name or table not in (*TABLES, "scan"):
        raise InputError(
            f'--set needs TABLE.KEY=VALUE, as in run.steps=1e6, and was given "{override}".'
        )
    try:
        (value,) = _parse(f"value = {text}").values()
    except (InputError, ValueError):
        value = text  # so that a word needs no quotes
    if key == f"scan.{scans.TOGETHER}":
        job.together[:] = scans.read_together(value)
    elif table == "scan":
        job.axes.update(scans.read_axes({name: value}, TABLES))
    elif key in job.axes:  # it stays in the file's name, so this run continues the scan's
        scans.pick(job.axes, job.together, key, value)
    else:
        _assign(job.tables, key, value)
        job.overridden.append(key)


def _assign(tables: Tables, key: str, value: Any) -> None:
    """Set a dotted key, copying the tables on its way so that points do not share the change."""
    *path, name = key.split(".")
    place: dict[str, Any] = tables
    for part in path:
        if place is tables.get("sampler") and SAMPLERS.knows(place.get(part)):
            place[part] = {"kind": place[part]}  # the short form of a sampler's table
        if not isinstance(place.get(part, {}), dict):
            raise InputError(f'"{key}" goes inside "{part}", which is not a table.')
        place[part] = dict(place.get(part, {}))
        place = place[part]
    place[name] = value


def _drop_replaced(tables: Tables, keys: list[str]) -> None:
    """Let a beta that is scanned or set take the place of the table's temperature, and so on."""
    names = [key.removeprefix("model.") for key in keys if key.startswith("model.")]
    if names and MODELS.knows(kind := tables["model"].get("kind")):
        owner = MODELS.find(kind)
        replaced = {other for name in names for other in owner.replaced_by(name)} - set(names)
        if replaced & tables["model"].keys():
            tables["model"] = {k: v for k, v in tables["model"].items() if k not in replaced}


def _combinations(job: _Job, builders: Builders) -> Iterator[tuple[dict[str, Any], dict[str, Any]]]:
    """Yield each point's model, sampler and run, and its scanned values."""
    built: dict[str, tuple[dict[str, Any], Any]] = {}
    for scanned in scans.combinations(job.axes, job.together):
        here = dict(job.tables)
        for key, value in scanned.items():
            _assign(here, key, value)
        _drop_replaced(here, [*scanned, *job.overridden])
        for name, build in builders.items():
            if name not in built or built[name][0] is not here[name]:
                try:
                    built[name] = here[name], build(here[name])
                except ParameterError as error:
                    raise InputError(f"[{name}] {_with_hint(error.problem)}") from None
        parts = {name: made for name, (_, made) in built.items()}
        yield parts, {key: scans.label(key, value, parts) for key, value in scanned.items()}
