"""Files that only their owner can read."""

import os
import tempfile
from contextlib import suppress
from pathlib import Path


def touch_private(path: Path) -> None:
    """Create an empty file unless one is there.

    An existing file is not opened: closing it would drop this process's SQLite locks on it.
    """
    with suppress(FileExistsError):
        _create(path)


def write_private(path: Path, text: str, *, replace: bool) -> None:
    """Write a whole file or none of it. Without `replace`, an existing one is FileExistsError."""
    descriptor, draft = tempfile.mkstemp(dir=path.parent, prefix=f".{path.name}.")
    try:
        with os.fdopen(descriptor, "w", encoding="utf-8", newline="") as file:
            file.write(text)
            file.flush()
            os.fsync(file.fileno())
        (os.replace if replace else _move_unless_there)(draft, path)
    finally:
        Path(draft).unlink(missing_ok=True)


def _move_unless_there(draft: str, path: Path) -> None:
    try:
        os.link(draft, path)
    except FileExistsError:
        raise
    except OSError:
        # FAT, exFAT and many network shares have no hard links, so claim the name and then fill it.
        _create(path)
        Path(draft).replace(path)


def _create(path: Path) -> None:
    os.close(os.open(path, os.O_CREAT | os.O_EXCL | os.O_WRONLY, 0o600))
