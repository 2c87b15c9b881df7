"""Showing findings to people, in a terminal and in a notebook."""

import html
import re
from collections.abc import Iterable, Sequence


class Readable:
    """A notebook shows what `print` would."""

    def _repr_html_(self) -> str:
        return f'<pre style="white-space: pre; overflow-x: auto">{html.escape(str(self))}</pre>'


def html_table(rows: Sequence[Sequence[str]], caption: str = "", notes: Iterable[str] = ()) -> str:
    """Lay out a header and rows for a notebook, with warnings below them."""

    def cells(row: Sequence[str], tag: str) -> str:
        return "".join(f'<{tag} style="white-space: nowrap">{html.escape(x)}</{tag}>' for x in row)

    above = "".join(f"<div>{html.escape(line)}</div>" for line in caption.splitlines())
    body = "".join(f"<tr>{cells(row, 'td')}</tr>" for row in rows[1:])
    below = "".join(f'<div style="color: #B00020">! {html.escape(note)}</div>' for note in notes)
    head = f"<thead><tr>{cells(rows[0], 'th')}</tr></thead>"
    return f"{above}<table>{head}<tbody>{body}</tbody></table>{below}"


def printable(text: str) -> str:
    """Keep users' names from acting on the terminal."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


def without_figures(sentence: str) -> str:
    """Return what warnings of one kind have in common."""
    return re.sub(r"[-+]?\d[\d.,]*(e[-+]?\d+)?", "", sentence)
