"""latticemc analyze"""

from pathlib import Path
from typing import Annotated

import typer

from latticemc.cli.messages import BAD_INPUT, refusing, say, warn
from latticemc.errors import InputError, LatticeMCError


def command(
    paths: Annotated[
        list[Path], typer.Argument(metavar="PATH...", help="Result files, or folders of them.")
    ],
    json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
    csv: Annotated[bool, typer.Option("--csv", help="Print CSV, with a row a point.")] = False,
) -> None:
    """Print the estimates of results, finished or not."""
    from latticemc.batch.folder import result_files
    from latticemc.engine.result import load
    from latticemc.report import export, tables
    from latticemc.report.summary import Summary, summarise

    with refusing():
        if json and csv:
            raise InputError("Choose one of --json and --csv.")
        files = result_files(paths)
    summaries: list[Summary] = []
    status = 0
    for file in files:
        try:
            summaries += summarise(load(file))
        except LatticeMCError as error:  # one bad file should not hide the others
            say(error)
            status = BAD_INPUT
    if not files:
        say("No point has saved anything yet.")
    if json and (summaries or not status):
        print(export.as_json(summaries))
    elif summaries:
        print(export.as_csv(summaries) if csv else tables.estimates_table(summaries), flush=True)
    warn(tables.warnings_of(summaries))
    raise SystemExit(status)
