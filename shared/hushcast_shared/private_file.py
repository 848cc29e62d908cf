"""Files that only their owner can read."""

import os
import tempfile
from pathlib import Path


def touch_private(path: Path) -> None:
    """Create an empty file unless one is there.

    An existing file is not opened: closing it would drop this process's SQLite locks on it.
    """
    try:
        os.close(os.open(path, os.O_CREAT | os.O_EXCL | os.O_WRONLY, 0o600))
    except FileExistsError:
        return


def write_private(path: Path, text: str, *, replace: bool) -> None:
    """Write a whole file or none of it. Without `replace`, an existing one is FileExistsError."""
    descriptor, draft = tempfile.mkstemp(dir=path.parent, prefix=f".{path.name}.")
    try:
        with os.fdopen(descriptor, "w", encoding="utf-8", newline="") as file:
            file.write(text)
            file.flush()
            os.fsync(file.fileno())
        (os.replace if replace else os.link)(draft, path)
    finally:
        Path(draft).unlink(missing_ok=True)
