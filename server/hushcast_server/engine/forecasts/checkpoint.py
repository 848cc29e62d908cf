"""The forecaster's arrays as bytes: a checksum, a line of JSON that lists them, and their data.

Every close reads and writes one, and for a small study an .npz archive costs ten times as much.
"""

import json
import math
import zlib

import numpy as np

from hushcast_server.engine.arrays import State
from hushcast_server.engine.snapshot import StateError

_CHECKSUM = 4


def pack(model: int, arrays: State) -> bytes:
    layout = [(name, array.dtype.str, array.shape) for name, array in arrays.items()]
    line = json.dumps([model, layout]).encode() + b"\n"
    body = b"".join([line, *(np.ascontiguousarray(array).data for array in arrays.values())])
    return zlib.crc32(body).to_bytes(_CHECKSUM) + body


def unpack(data: bytes) -> tuple[int, State]:
    end = data.find(b"\n", _CHECKSUM) + 1
    if not end or zlib.crc32(memoryview(data)[_CHECKSUM:]).to_bytes(_CHECKSUM) != data[:_CHECKSUM]:
        raise StateError("The forecaster's stored state is damaged.")
    model, layout = json.loads(data[_CHECKSUM:end])
    arrays = {}
    for name, kind, shape in layout:
        arrays[name] = np.frombuffer(data, kind, math.prod(shape), end).reshape(shape).copy()
        end += arrays[name].nbytes
    return model, arrays
