"""Read request bodies within the stated limits, before anything large is built from them."""

import json
from collections import Counter
from itertools import accumulate
from typing import Any

from anyio import CapacityLimiter, to_thread
from fastapi import Request

from hushcast_server.api.validation import validated
from hushcast_server.service.refusals import RefusalError, quoted
from hushcast_server.settings import Settings

_NOT_BRACKETS = bytes(set(range(256)) - set(b"[]{}"))
_SMALL_BYTES = 2**15


async def read_bytes(request: Request, limit: int) -> bytes:
    """The body, whether its length is declared or it comes in chunks."""
    declared = request.headers.get("content-length", "")
    if not (declared.isdecimal() and int(declared) > limit):
        body = bytearray()
        async for chunk in request.stream():
            body += chunk
            if len(body) > limit:
                break
        else:
            return bytes(body)
    raise RefusalError("too-large", f"A body can hold {limit:,} bytes. Send less at a time.")


class JsonRequest(Request):
    """A request whose body has been read and validated, whatever its Content-Type said."""

    @classmethod
    async def read(
        cls, request: Request, model: Any, settings: Settings, turns: CapacityLimiter
    ) -> "JsonRequest":
        """Large bodies take `turns` on a thread, which stalls nobody and bounds memory."""
        body = await read_bytes(request, settings.max_body_bytes)
        headers = [pair for pair in request.scope["headers"] if pair[0] != b"content-type"]
        request.scope["headers"] = [*headers, (b"content-type", b"application/json")]
        parsed = cls(request.scope, request.receive)
        parsed._body = body

        def build() -> Any:
            return validated(model, _parse(body, settings))

        if len(body) <= _SMALL_BYTES:
            parsed._json = build()
        else:
            parsed._json = await to_thread.run_sync(build, limiter=turns)
        return parsed


def _parse(body: bytes, settings: Settings) -> Any:
    _check_shape(body, settings)
    try:
        return json.loads(body.decode("utf-8-sig"), object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        cause = f"{error.msg} at character {error.pos}"
    except ValueError:
        cause = "it is not UTF-8, or a number in it is too long"
    raise RefusalError("invalid-request", f"The body must be JSON: {cause}.")


def _check_shape(body: bytes, settings: Settings) -> None:
    """A few megabytes of `[],` would otherwise parse into hundreds of megabytes."""
    most = settings.max_json_values
    # Once the escaped quotes are gone, every other piece between quotes lies outside a string.
    pieces = body.replace(b"\\\\", b"").replace(b'\\"', b"").split(b'"', 4 * most)
    structure = b"".join(pieces[::2])
    if len(pieces) > 4 * most or sum(map(structure.count, b",[{")) > most:
        raise RefusalError(
            "too-large", f"A body can hold {most:,} JSON values. Send fewer at a time."
        )
    steps = (
        1 if mark in b"[{" else -1 for mark in structure.translate(None, _NOT_BRACKETS)[: 2 * most]
    )
    if max(accumulate(steps), default=0) > settings.max_json_depth:
        raise RefusalError(
            "limit-exceeded",
            f"JSON can nest {settings.max_json_depth} deep. Check the body's shape.",
        )


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    fields = dict(pairs)
    if len(fields) < len(pairs):
        ((key, _),) = Counter(key for key, _ in pairs).most_common(1)
        raise RefusalError("invalid-request", f"The key {quoted(key)} appears twice. Send it once.")
    return fields
