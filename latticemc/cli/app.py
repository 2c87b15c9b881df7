"""The commands, put together."""

from typing import Annotated

import typer

from latticemc import __version__
from latticemc.cli import analyze, compare, example, kinds, plot, reweight, run, scaling, status

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
app.command("run")(run.command)
app.command("analyze")(analyze.command)
app.command("plot")(plot.command)
app.command("compare")(compare.command)
app.command("reweight")(reweight.command)
app.command("scaling")(scaling.command)
app.command("status")(status.command)
app.command("list")(kinds.command)
app.command("example")(example.command)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"latticemc {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Monte Carlo for statistical physics: correct averages with honest error bars.

    Exit status: 0 done, 1 a run failed, 2 bad input, 75 stopped early and resumable.
    """
