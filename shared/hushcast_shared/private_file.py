"""Files that only their owner can read."""

import os
import secrets
import time
from contextlib import suppress
from pathlib import Path

_BUSY_WAITS_SECONDS = (0.05, 0.2, 0.5, 1.0)


def touch_private(path: Path) -> None:
    """Create an empty file unless one is there.

    An existing file is not opened: closing it would drop this process's SQLite locks on it.
    """
    with suppress(FileExistsError):
        _create(path)


def write_private(path: Path, text: str, *, replace: bool) -> None:
    """Write a whole file or none of it. Without `replace`, an existing one is FileExistsError."""
    # Not mkstemp, which on Windows keeps trying new names in a folder that it may not write to.
    draft = path.with_name(f".{path.name}.{secrets.token_hex(8)}")
    file = open(draft, "x", encoding="utf-8", newline="", opener=_open_private)  # noqa: SIM115
    try:
        with file:
            file.write(text)
            file.flush()
            os.fsync(file.fileno())
        (_move if replace else _move_unless_there)(draft, path)
    finally:
        draft.unlink(missing_ok=True)


def _move(draft: Path, path: Path) -> None:
    """Windows refuses while another program, such as a virus scanner, has either file open."""
    for seconds in _BUSY_WAITS_SECONDS:
        with suppress(PermissionError):
            draft.replace(path)
            return
        time.sleep(seconds)
    draft.replace(path)


def _move_unless_there(draft: Path, path: Path) -> None:
    try:
        os.link(draft, path)
    except FileExistsError:
        raise
    except OSError:
        # FAT, exFAT and many network shares have no hard links, so claim the name and then fill it.
        _create(path)
        _move(draft, path)


def _create(path: Path) -> None:
    os.close(_open_private(path, os.O_CREAT | os.O_EXCL | os.O_WRONLY))


def _open_private(path: str | Path, flags: int) -> int:
    return os.open(path, flags, 0o600)
