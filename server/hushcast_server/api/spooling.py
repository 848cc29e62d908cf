"""Downloads are written whole before they are sent.

So a slow download holds no transaction, and a failure is a refusal, never half a file.
"""

import io
import logging
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, suppress
from typing import TextIO

from fastapi.responses import StreamingResponse

from hushcast_server.service.refusals import RefusalError

_IN_MEMORY_BYTES = 4 * 2**20
_CHUNK_BYTES = 2**18

log = logging.getLogger(__name__)


def spooled(write: Callable[[TextIO], object], media_type: str, filename: str) -> StreamingResponse:
    """What `write` writes, as an attachment. `filename` must be safe in a header."""
    spool = tempfile.SpooledTemporaryFile(_IN_MEMORY_BYTES)  # noqa: SIM115
    file = io.TextIOWrapper(spool, encoding="utf-8", newline="")
    with ExitStack() as on_failure:
        on_failure.callback(_discard, file)
        try:
            write(file)
            file.flush()
        except OSError as error:
            log.warning("download could not be prepared", extra={"cause": str(error)})
            raise RefusalError(
                "unavailable",
                f"The server's temporary folder cannot hold this download: {error.strerror}. "
                "Ask its operator to make room there, or to set TMPDIR.",
                retry_after=60,
            ) from None
        on_failure.pop_all()
    headers = {
        "Content-Disposition": f'attachment; filename="{filename}"',
        "Content-Length": str(spool.tell()),
    }
    return StreamingResponse(_drain(file), media_type=media_type, headers=headers)


def _discard(file: TextIO) -> None:
    with suppress(OSError):  # Closing tries the failed write once more.
        file.close()


def _drain(file: TextIO) -> Iterator[bytes]:
    with file:
        file.seek(0)
        yield from iter(lambda: file.buffer.read(_CHUNK_BYTES), b"")
