"""How commands speak to people: on standard error, and with no traceback for a user's mistake."""

import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from latticemc.errors import LatticeMCError, LatticeMCWarning

FAILED = 1
BAD_INPUT = 2


def say(message: object) -> None:
    text = "".join(c if c.isprintable() or c == "\n" else repr(c)[1:-1] for c in str(message))
    with suppress(OSError):
        print(text, file=sys.stderr, flush=True)


def warn(sentences: list[str]) -> None:
    for sentence in sentences:
        say(f"warning: {sentence}")


@contextmanager
def refusing(status: int = BAD_INPUT) -> Iterator[None]:
    """End the command with the message of one of the package's errors, and pass on its warnings."""
    show_others = warnings.showwarning

    def show(message: Warning | str, category: type[Warning], *place: Any) -> None:
        if category is LatticeMCWarning:
            warn([str(message)])
        else:
            show_others(message, category, *place)

    try:
        with warnings.catch_warnings():
            warnings.showwarning = show  # type: ignore[assignment]
            yield
    except LatticeMCError as error:
        say(error)
        raise SystemExit(status) from None
