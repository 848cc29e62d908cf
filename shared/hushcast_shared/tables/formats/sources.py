"""Where a file's bytes come from. Nothing here writes to disk, since they may be true values."""

import io
from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import IO

from hushcast_shared.errors import InputError

Opener = Callable[[], AbstractContextManager[IO[bytes]]]


@dataclass(frozen=True)
class Upload:
    """A file held in memory."""

    name: str
    content: bytes = field(repr=False)


Source = str | PathLike[str] | Upload


def rereadable(source: Source) -> Path | Upload:
    """The same file in a form that can be read more than once, as a pipe cannot."""
    if isinstance(source, Upload):
        return source
    path = Path(source)
    try:
        if path.is_file():
            path.open("rb").close()
            return path
        return Upload(path.name, path.read_bytes())
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None


def open_source(source: Source) -> tuple[str, Opener]:
    """The file's name, and a way to start reading it from the top."""
    file = rereadable(source)
    if isinstance(file, Upload):
        return file.name, lambda: io.BytesIO(file.content)
    return file.name, lambda: file.open("rb")
