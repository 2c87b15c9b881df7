"""Running a command without the cost of a new interpreter."""

import json

from typer.testing import CliRunner

from latticemc.cli.app import app


def in_process(*arguments, status=0):
    """Return standard output, parsed if it is JSON, and standard error."""
    result = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == status, result.stderr
    is_json = "--json" in arguments and result.stdout
    return json.loads(result.stdout) if is_json else result.stdout, result.stderr
