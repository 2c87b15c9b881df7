"""Figures at the size at which a journal prints them."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from matplotlib.axes import Axes
from matplotlib.text import Text

from latticemc.report.labels import Labels

COLUMN, PAGE = 3.4, 7.0  # widths in inches
POINTS = 8
DOTS_PER_INCH = 300


@contextmanager
def drawing_on(axes: Axes | None, labels: Labels) -> Iterator[Axes]:
    """A new figure fits one column, and says which model it shows. The user's own is left alone."""
    if axes is not None:
        yield axes
        return
    from matplotlib import pyplot

    figure, axes = pyplot.subplots(figsize=(COLUMN, 2.9), dpi=150, layout="constrained")
    yield axes
    figure.suptitle(labels.title())
    fit_lettering(figure)


def fit_lettering(figure: Any) -> None:
    for axes in figure.axes:
        axes.tick_params(which="both", labelsize=POINTS - 1)
    for text in figure.findobj(Text):
        text.set_fontsize(min(text.get_fontsize(), POINTS))


def legend(axes: Axes) -> None:
    if axes.get_legend_handles_labels()[1]:
        axes.legend(frameon=False, fontsize=POINTS - 1)
