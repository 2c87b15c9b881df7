"""How commands speak to people: on standard error, and with no traceback for a user's mistake."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from latticemc.errors import LatticeMCError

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
    """End the command with the message of one of the package's errors."""
    try:
        yield
    except LatticeMCError as error:
        say(error)
        raise SystemExit(status) from None
