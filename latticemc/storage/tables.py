"""The one reader for tables of numbers that users bring: text in its many dialects, or .npy."""

import csv
import re
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from latticemc.arrays import Floats
from latticemc.errors import InputError
from latticemc.storage.text import read_text

LARGEST_TEXT = 1 << 30
COMMENT_MARKS = ("#", "%", "!", "//")

_NUMBER = re.compile(
    r"[+-]?(?:(?:\d+\.?\d*|\.\d+)(?:[ed][+-]?\d+|(?<=\d)[+-]\d{3})?|nan|inf|infinity)", re.I | re.A
)
_STARTS_LIKE_A_NUMBER = re.compile(r"[+-]?[.,]?\d|[+-]?(nan|inf|infinity)$", re.I)
_MAYBE_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")
_MAYBE_DECIMAL_COMMA = re.compile(r"[+-]?\d+(,\d+([ed][+-]?\d+)?)?", re.I)
_TYPOGRAPHY = str.maketrans({"\u2212": "-", "\u00a0": " ", "\u202f": " ", "\u200b": None})


@dataclass(frozen=True)
class Table:
    values: Floats
    """(row, column)"""
    names: list[str] | None
    """From the header, if there is one."""
    lines: list[int] | None
    """The line that each row stood on, in a text file."""

    def place(self, row: int) -> str:
        return f"line {self.lines[row]}" if self.lines else f"row {row}"


class _Line(NamedTuple):
    number: int
    text: str


def read_table(path: Path, fewest_columns: int = 1) -> Table:
    """Read a table. Knowing `fewest_columns` settles whether "1,5" is one number or two."""
    return _read_npy(path) if path.suffix.lower() == ".npy" else _read_text(path, fewest_columns)


def _read_npy(path: Path) -> Table:
    try:
        values = np.load(path, mmap_mode="r", allow_pickle=False)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror or error}.") from error
    except (ValueError, EOFError) as error:
        raise InputError(f"{path} is not a .npy file of numbers.") from error
    if not isinstance(values, np.ndarray) or values.dtype.kind not in "biuf":
        raise InputError(f"{path} must hold real numbers.")
    if values.ndim not in (1, 2) or not values.size:
        raise InputError(f"{path} has the shape {values.shape}, and a table has rows and columns.")
    return Table(values.reshape(len(values), -1), None, None)


def _read_text(path: Path, fewest_columns: int) -> Table:
    comments, lines = [], []
    for number, raw in enumerate(
        read_text(path, LARGEST_TEXT).translate(_TYPOGRAPHY).split("\n"), 1
    ):
        if raw.lstrip(' \t"').startswith(COMMENT_MARKS):
            comments.append(_Line(number, raw.strip().lstrip("#%!/ \t")))
        elif raw.strip(' \t,;"'):
            lines.append(_Line(number, raw))
    start = next((k for k, line in enumerate(lines) if _is_data(line.text)), None)
    if start is None:
        raise InputError(f"{path} has no rows of numbers.")
    rows = [_Line(number, text.partition("#")[0]) for number, text in lines[start:]]
    # The header is the last line above the data, or else the last comment there.
    headers = lines[:start][-1:] + [c for c in comments if c.number < rows[0].number][-1:]

    delimiter = _delimiter(path, rows, headers, fewest_columns)
    cells = _without_empty_edges([_split(row.text, delimiter) for row in rows])
    columns = Counter(map(len, cells)).most_common(1)[0][0]
    for row, found in zip(rows, cells, strict=True):
        if len(found) != columns:
            raise InputError(
                f"{path}, line {row.number}: {len(found)} values, where other lines have {columns}."
            )
    names = _split(headers[0].text, delimiter) if start and delimiter else []
    if (named := sum(map(bool, names))) > columns:
        raise InputError(
            f"{path}, line {headers[0].number}: the header has {named} names, and the rows "
            f"have values in only {columns} columns."
        )
    if _uses_decimal_commas(path, rows, cells, delimiter):
        cells = [[cell.replace(",", ".") for cell in found] for found in cells]
    values = _numbers(path, rows, cells)
    return Table(values, _names(headers, delimiter, columns), [row.number for row in rows])


def _is_data(text: str) -> bool:
    """A mistyped first row must count as data, so that it is reported and not skipped."""
    words = re.split(r'[\s,;"]+', text.strip(' \t,;"'))
    numeric = [bool(_STARTS_LIKE_A_NUMBER.match(word)) for word in words]
    return sum(numeric) > len(words) / 2 or (numeric[0] and sum(numeric) == len(words) / 2)


def _delimiter(
    path: Path, rows: list[_Line], headers: list[_Line], fewest_columns: int
) -> str | None:
    """Return the delimiter, or None for any run of blanks."""
    texts = [row.text.strip(" ") for row in rows]
    for mark in ";|":
        if any(mark in text for text in texts):
            return mark
    if all("\t" in text for text in texts) and len({len(text.split()) for text in texts}) > 1:
        return "\t"  # so that an empty cell is reported as one
    if not any("," in text for text in texts):
        return None
    if any(re.search(r"\d\s+[+-]?\d", text) for text in texts):
        return None
    if fewest_columns > 1 or not all(_MAYBE_DECIMAL_COMMA.fullmatch(t.strip()) for t in texts):
        return ","
    if headers and len(_split(headers[0].text, ",")) == 2:
        return ","
    if headers and len(headers[0].text.split()) == 1:
        return None
    example = next(row for row in rows if "," in row.text)
    raise InputError(
        f'{path}, line {example.number}: "{example.text.strip()}" may be two columns, or one '
        "number with a decimal comma. Add a header line, or use decimal points."
    )


def _split(text: str, delimiter: str | None) -> list[str]:
    if delimiter is None:
        return (
            [a or b for a, b in re.findall(r'"([^"]*)"|(\S+)', text)]
            if '"' in text
            else text.split()
        )
    if '"' in text:
        cells = next(
            csv.reader([text[: csv.field_size_limit()]], delimiter=delimiter, skipinitialspace=True)
        )
    else:
        cells = text.split(delimiter)
    return [cell.strip() for cell in cells]


def _without_empty_edges(cells: list[list[str]]) -> list[list[str]]:
    """Drop the empty columns that spreadsheets leave at either side."""
    while all(row and not row[0] for row in cells):
        cells = [row[1:] for row in cells]
    width = max(max((k + 1 for k, cell in enumerate(row) if cell), default=0) for row in cells)
    return [row[:width] for row in cells]


def _uses_decimal_commas(
    path: Path, rows: list[_Line], cells: list[list[str]], delimiter: str | None
) -> bool:
    commas = [(row, c) for row, found in zip(rows, cells, strict=True) for c in found if "," in c]
    if not commas:
        return False
    row, cell = commas[0]
    if any("." in row.text for row in rows):
        problem = "has a comma, and the file also has decimal points"
    elif delimiter != ";" and all(_MAYBE_THOUSANDS.fullmatch(cell) for _, cell in commas):
        problem = "may have a decimal comma or a thousands separator"
    else:
        return True
    raise InputError(
        f'{path}, line {row.number}: "{cell}" {problem}. Use decimal points and no separators.'
    )


def _numbers(path: Path, rows: list[_Line], cells: list[list[str]]) -> Floats:
    values = np.empty((len(cells), len(cells[0])))
    for k, found in enumerate(cells):
        for column, cell in enumerate(found):
            if not _NUMBER.fullmatch(cell):
                what = f'"{cell[:40]}" is not a number' if cell else "the value is missing"
                raise InputError(f"{path}, line {rows[k].number}, column {column + 1}: {what}.")
            try:
                values[k, column] = float(cell)
            except ValueError:  # Fortran writes 1.0D-3, and drops the letter in 1.0-100
                values[k, column] = float(re.sub(r"[dD]|(?<=\d)(?=[+-])", "e", cell))
    return values


def _names(headers: list[_Line], delimiter: str | None, columns: int) -> list[str] | None:
    for header in headers:
        for mark in (delimiter or "\t", None):
            names = [name for name in _split(header.text, mark) if name]
            if len(names) == columns:
                return names
    return None
