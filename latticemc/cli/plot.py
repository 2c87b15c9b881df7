"""latticemc plot"""

from pathlib import Path
from typing import Annotated

import typer

from latticemc.cli.messages import FAILED, refusing, say
from latticemc.errors import InputError


def command(
    paths: Annotated[
        list[Path], typer.Argument(metavar="PATH...", help="Result files, or folders of them.")
    ],
    output: Annotated[
        Path, typer.Option("-o", "--output", metavar="FILE", help="A .png, .pdf or .svg file.")
    ],
    only: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Show only this estimate or series.")
    ] = None,
) -> None:
    """Draw a scan's estimates, or the series of one result."""
    from latticemc.batch.folder import result_files
    from latticemc.engine.result import load
    from latticemc.report import figures
    from latticemc.report.summary import summarise

    with refusing():
        figures.check_format(output)
        files = result_files(paths)
        summaries = [s for file in files for s in summarise(load(file), only) if s.steps_done]
        if not summaries:
            raise InputError("There is nothing to plot: no point has samples yet.")
        if len(summaries) == 1:
            figure = figures.series_figure(load(str(summaries[0].file)), only or ())
        else:
            figure = figures.scan_figure(summaries, only or ())
    with refusing(FAILED):
        figures.save(figure, output)
    say(f"Saved {output}.")
