"""How every figure, those of the studies too, shows that an estimate has a warning."""

import textwrap
from collections.abc import Iterable
from typing import Any

from matplotlib.axes import Axes

from latticemc.analysis.display import printable, without_figures
from latticemc.analysis.estimates import Estimate
from latticemc.arrays import Array

RED = "#B00020"
LABEL = "has a warning"
MOST_SENTENCES = 3
LETTERS_PER_INCH = 18
INCHES_PER_LINE = 0.13


def ring(axes: Axes, x: Array, y: Array) -> None:
    """Draw a ring round each point whose estimate has a warning."""
    if len(x):
        axes.scatter(x, y, 60, facecolors="none", edgecolors=RED, zorder=3, label=_label(axes))


def hatch(axes: Axes, low: float, high: float) -> None:
    """Hatch a range in which a curve has a warning."""
    look: dict[str, Any] = {"facecolor": "none", "edgecolor": RED, "hatch": "//", "alpha": 0.25}
    axes.axvspan(low, high, label=_label(axes), **look)


def _label(axes: Axes) -> str | None:
    return None if LABEL in axes.get_legend_handles_labels()[1] else LABEL


def flag(axes: Axes, found: Estimate | None) -> None:
    """Say above a panel that its estimate has a warning."""
    if found and found.warnings:
        axes.set_title(f"! {LABEL}", loc="right", color=RED, fontsize="small")


def footnote(figure: Any, warnings: Iterable[tuple[str, Iterable[str]]]) -> None:
    """Write the warnings of named estimates below a figure, one of each kind."""
    kinds: dict[str, tuple[str, dict[str, None]]] = {}
    for name, sentences in warnings:
        for sentence in sentences:
            kinds.setdefault(without_figures(sentence), (sentence, {}))[1][name] = None
    notes = [f"! {', '.join(names)}: {sentence}" for sentence, names in kinds.values()]
    if (rest := len(notes) - MOST_SENTENCES) > 0:
        notes[MOST_SENTENCES:] = [f"! {rest} more, which `latticemc analyze` lists."]
    width, height = figure.get_size_inches()
    letters = int(LETTERS_PER_INCH * width)
    if lines := [line for note in notes for line in textwrap.wrap(printable(note), letters)]:
        figure.set_size_inches(width, height + INCHES_PER_LINE * len(lines))
        look = {"x": 0.01, "ha": "left", "color": RED, "fontsize": 7, "parse_math": False}
        figure.supxlabel("\n".join(lines), **look)
