"""Writing a file so that it appears whole or not at all, whenever the process dies."""

import errno
import io
import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from latticemc.errors import LatticeMCError, StorageError

SCRATCH_SUFFIX = ".latticemc-draft"

_REMEDIES = {
    errno.ENOSPC: "Free some space",
    errno.EDQUOT: "Free some space",
    errno.EFBIG: "Raise the limit on file size",
}


class Version(NamedTuple):
    """Tells one file at a path from the next. Files are replaced, never changed."""

    inode: int
    size: int
    modified: int

    @classmethod
    def of(cls, file: Path | int) -> "Version | None":
        try:
            status = os.stat(file)  # noqa: PTH116
        except (FileNotFoundError, NotADirectoryError):
            return None
        return cls(status.st_ino, status.st_size, status.st_mtime_ns)


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Turn the system's errors into one that names the file and the way out."""
    try:
        yield
    except LatticeMCError:
        raise
    except OSError as error:
        remedy = _REMEDIES.get(error.errno or 0, "Make the folder writable or choose another")
        raise StorageError(
            f"Cannot write {path}: {error.strerror or error}. What was saved before is intact. "
            f"{remedy}, and run again."
        ) from error


@contextmanager
def drafting(folder: Path) -> Iterator[io.FileIO]:
    """Open a scratch file, which is removed unless it is published."""
    scratch = folder / f".{secrets.token_hex(8)}{SCRATCH_SUFFIX}"
    try:
        with io.FileIO(scratch, "x+") as file:
            yield file
    finally:
        scratch.unlink(missing_ok=True)


def publish(draft: io.FileIO, path: Path) -> None:
    """Put a draft in place, durably, over whatever is there."""
    os.fsync(draft.fileno())
    Path(str(draft.name)).replace(path)
    sync_folder(path.parent)


def publish_over(draft: io.FileIO, path: Path, expected: Version | None) -> None:
    """Put a draft in place, unless another run got there first (where locks do not work)."""
    os.fsync(draft.fileno())
    if expected is not None or not _link(draft, path):
        if Version.of(path) != expected:
            raise StorageError(f"Another run has written {path}, so this one left it alone.")
        Path(str(draft.name)).replace(path)
    sync_folder(path.parent)


def write_all(descriptor: int, data: bytes | memoryview, offset: int) -> None:
    view = memoryview(data).cast("B")
    while view:
        written = os.pwrite(descriptor, view, offset)
        view, offset = view[written:], offset + written


def write_text(path: Path, text: str) -> None:
    with writing(path), drafting(path.parent) as draft:
        write_all(draft.fileno(), text.encode(), 0)
        publish(draft, path)


def sync_folder(folder: Path) -> None:
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    except OSError as error:
        if error.errno not in (errno.EINVAL, errno.ENOTSUP):  # some file systems cannot
            raise
    finally:
        os.close(descriptor)


def _link(draft: io.FileIO, path: Path) -> bool:
    """Create `path` only if it does not exist, in one step."""
    try:
        os.link(str(draft.name), path)
    except OSError:
        return False
    return True
