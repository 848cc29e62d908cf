"""An engine's state as bytes: a NumPy .npz archive of plain arrays, with a JSON header."""

import io
import json
import zipfile
from typing import Any

import numpy as np

from hushcast_server.engine.arrays import State
from hushcast_shared.errors import HushcastError

VERSION = 1
HEADER = "header"


class StateError(HushcastError):
    """Stored state that this engine cannot carry on from."""


def pack(header: dict[str, Any], arrays: State) -> bytes:
    text = json.dumps({"version": VERSION, **header}).encode()
    buffer = io.BytesIO()
    np.savez(buffer, allow_pickle=False, **{HEADER: np.frombuffer(text, np.uint8)}, **arrays)
    return buffer.getvalue()


def unpack(data: bytes) -> tuple[dict[str, Any], State]:
    try:
        with np.lib.npyio.NpzFile(io.BytesIO(data), allow_pickle=False) as archive:
            header = json.loads(archive[HEADER].tobytes())
            if header["version"] > VERSION:
                raise StateError(
                    f"The study's state has format {header['version']}, and this release reads "
                    f"formats up to {VERSION}. Upgrade Hushcast."
                )
            return header, {key: archive[key] for key in archive.files if key != HEADER}
    except (zipfile.BadZipFile, EOFError, KeyError, TypeError, ValueError) as error:
        raise StateError("The study's stored state is damaged. Restore a backup.") from error
