"""Settings of the documentation site, and its pages that come from the code."""

import re
from pathlib import Path

from typer.main import get_command

import latticemc
from latticemc.cli.app import app as command_line
from latticemc.core.keys import REQUIRED
from latticemc.core.parameters import shown
from latticemc.core.registry import MODELS, SAMPLERS
from latticemc.engine.point import Run

project = "latticemc"
release = latticemc.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
default_role = "literal"
autodoc_typehints = "none"
autodoc_member_order = "bysource"
napoleon_use_ivar = True
html_theme = "furo"
html_title = "latticemc"
html_show_copyright = False


def sidebar(index: str) -> str:
    """List the pages under the headings that link to them in index.md."""
    trees, seen = [], set()
    for part in index.split("\n## ")[:0:-1]:
        pages = [page for page in re.findall(r"\]\(([^)#]+)\.md\)", part) if page not in seen]
        seen.update(pages)
        options = f":caption: {part.splitlines()[0]}\n:hidden:\n\n"
        trees.insert(0, "```{toctree}\n" + options + "\n".join(pages) + "\n```\n")
    return "\n".join(trees)


def table(header: list[str], rows: list[list[str]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    escaped = ([re.sub(r"([|<*])", r"\\\1", cell) for cell in row] for row in lines)
    return "".join(f"| {' | '.join(row)} |\n" for row in escaped)


def keys_of(owner) -> str:
    def default(value) -> str:
        return "required" if value is REQUIRED else "" if value in (None, ()) else shown(value)

    keys = owner.described_keys()
    rows = [[f"`{key.name}`", default(key.default), key.description] for key in keys]
    return table(["key", "default", "meaning"], rows) if rows else "It has no keys.\n"


def keys() -> str:
    parts = ["## `[run]`\n", keys_of(Run).replace(str(Run.model_fields["steps"].default), "")]
    for name, registry in (("model", MODELS), ("sampler", SAMPLERS)):
        parts.append(f"## `[{name}]`\n")
        for kind in registry.kinds():
            owner = registry.find(kind)
            parts += [f"### `{kind}`\n", owner.__doc__.split("\n\n")[0] + "\n", keys_of(owner)]
    return "\n".join(parts)


def commands() -> str:
    parts = []
    for name, command in get_command(command_line).commands.items():
        options = [one for one in command.params if not getattr(one, "hidden", False)]
        rows = [[f"`{', '.join(one.opts)}`", one.help or ""] for one in options]
        parts += [f"## `latticemc {name}`\n", f"{command.help}\n", table(["", "meaning"], rows)]
    return "\n".join(parts)


def modules(*names: str) -> str:
    directive = ".. automodule:: {}\n   :members:\n   :imported-members:"
    return "\n".join(
        f"## `{name}`\n\n```{{eval-rst}}\n{directive.format(name)}\n```\n" for name in names
    )


def returned() -> str:
    classes = ["studies.reweighting.Reweighting", "studies.scaling.Scaling", "results.scan.Scan"]
    classes += ["studies.collapse.Collapse", "studies.comparison.Comparison"]
    classes += ["spins.discrete.wang_landau.density.DensityOfStates"]
    lines = (f".. autoclass:: latticemc.{name}()\n   :members:\n" for name in classes)
    return "## What the functions return\n\n```{eval-rst}\n" + "\n".join(lines) + "```\n"


GENERATED = {
    "index": lambda: sidebar(Path(__file__).with_name("index.md").read_text()),
    "reference/keys": keys,
    "reference/commands": commands,
    "reference/latticemc": lambda: (
        modules(*(f"latticemc{part}" for part in ("", ".plots", ".rules", ".testing"))) + returned()
    ),
    "reference/molecular": lambda: modules("molecular", "molecular.plots", "molecular.theory"),
}


def complete(app, page: str, source: list[str]) -> None:
    if page in GENERATED:
        source[0] += "\n" + GENERATED[page]()


def as_plain_text(app, what, name, thing, options, lines: list[str]) -> None:
    """Docstrings use | and * as signs, which reStructuredText takes for markup."""
    for k, line in enumerate(lines):
        if not line.lstrip().startswith((">>>", "...")):
            lines[k] = re.sub(r"(?<!\\)([|*])", r"\\\1", line) if "**" not in line else line


def setup(app) -> None:
    app.connect("source-read", complete)
    app.connect("autodoc-process-docstring", as_plain_text)
