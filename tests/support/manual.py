"""Following a page of the manual as a reader would."""

import ast
import contextlib
import io
import math
import re
import shlex
from pathlib import Path

from latticemc.batch.job_file import read_job
from tests.support.commands import latticemc

NUMBER = r"-?\d[\d,]*(?:\.\d+)?(?:e[-+]?\d+)?"
FIGURE = rf"(?<![\w.])({NUMBER})(?: ± ({NUMBER}))?"


def blocks(page, language=r"\w+"):
    """Return the language and the text of each."""
    return re.findall(rf"(?ms)^```({language})\n(.*?)^```", page.read_text())


def follow(page):
    """Run its examples in this folder. Yield each output that it shows, and what was printed."""
    names, printed = {"__name__": "example"}, ""
    for language, text in blocks(page):
        if language == "python":
            printed = yield from _run_python(text, names)
        elif language == "toml" and re.match(r"(# \S+\n)?\[model\]", text):
            name = re.match(r"# (\S+)", text)
            Path(name[1] if name else "job.toml").write_text(text)
            assert name or read_job(Path("job.toml"))
        elif language == "sh" and page.parent.name == "tutorials":
            printed = "".join(latticemc(*shlex.split(line)[1:])[0] for line in text.splitlines())
        elif language == "text":
            yield text, printed


def _run_python(text, names):
    everything = ""
    for statement in ast.parse(text).body:
        with contextlib.redirect_stdout(io.StringIO()) as output:
            exec(compile(ast.Module([statement], []), "example", "exec"), names)
        everything += output.getvalue()
        comment = text.splitlines()[statement.end_lineno - 1].partition("  # ")[2]
        if comment and ast.unparse(statement).startswith("print("):
            yield comment, output.getvalue()
    return everything


def shows(shown, printed):
    """Tell whether the lines shown are among those printed, in their order."""
    lines = iter(printed.splitlines())
    wanted = (line for line in shown.splitlines() if line.strip("- …"))
    return all(any(_is_like(line, other) for other in lines) for line in wanted)


def _is_like(shown, printed):
    """Another processor may take another path, so figures agree within their errors, or roughly."""
    parts = re.split(FIGURE, " ".join(shown.split()))
    words = [re.escape(part).replace("…", ".*") for part in parts[::3]]
    if not (found := re.fullmatch(FIGURE.join(words), " ".join(printed.split()))):
        return False
    theirs = zip(found.groups()[::2], found.groups()[1::2], strict=True)
    ours = zip(parts[1::3], parts[2::3], strict=True)
    return all(
        _agree(*one, *other, "about" in shown) for one, other in zip(ours, theirs, strict=True)
    )


def _agree(value, error, other_value, other_error, is_rough):
    one, other = (float(text.replace(",", "")) for text in (value, other_value))
    if error and other_error:
        errors = float(error), float(other_error)
        return abs(one - other) <= 4 * math.hypot(*errors) and max(errors) <= 2 * min(errors)
    last_digit = 10.0 ** -len(value.partition(".")[2])
    allowed = 0.3 * one if is_rough else 0.6 * last_digit
    return error == other_error and abs(one - other) <= allowed
