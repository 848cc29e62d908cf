"""The sign-in cookie.

It holds signed, expiring hashes of tokens, one for each study. So it opens the dashboard on any
replica, stops with the token, and is of no use against the API.
"""

import hmac
from collections.abc import Sequence
from datetime import timedelta

from fastapi import Request, Response

from hushcast_server.api.gate import gate_of

MOST_TOKENS = 20
_COOKIE = "hushcast_session"
_PATH = "/dashboard"
_LIFETIME = timedelta(hours=12)


def begin(request: Request, response: Response, digests: Sequence[bytes]) -> None:
    expiry = int((gate_of(request).context.now() + _LIFETIME).timestamp())
    claim = f"{'-'.join(one.hex() for one in digests)}.{expiry}"
    value = f"{claim}.{_signature(request, claim)}"
    secure = origin(request).startswith("https:")
    response.set_cookie(_COOKIE, value, path=_PATH, httponly=True, secure=secure, samesite="lax")


def end(response: Response) -> None:
    response.delete_cookie(_COOKIE, path=_PATH, httponly=True)


def digests_of(request: Request) -> list[bytes]:
    claim, _, signature = request.cookies.get(_COOKIE, "").rpartition(".")
    if not hmac.compare_digest(signature.encode(), _signature(request, claim).encode()):
        return []
    hashes, _, expiry = claim.partition(".")
    if gate_of(request).context.now().timestamp() >= int(expiry):
        return []
    return [bytes.fromhex(one) for one in hashes.split("-")]


def form_secret(request: Request) -> str:
    """What the session's forms carry. Another site can neither read it nor work it out."""
    return _signature(request, f"form {request.cookies.get(_COOKIE, '')}")


def origin(request: Request) -> str:
    """The server's address as the browser has it. Each proxy on the way adds to these lists."""

    def forwarded(name: str) -> list[str]:
        listed = ",".join(request.headers.getlist(f"x-forwarded-{name}"))
        return [part.strip().lower() for part in listed.split(",")]

    secure = "https" in (request.scope["scheme"], *forwarded("proto"))
    host = forwarded("host")[0] or request.headers.get("host", "")
    return f"{'https' if secure else 'http'}://{host}"


def _signature(request: Request, claim: str) -> str:
    return hmac.digest(gate_of(request).cookie_key, claim.encode(), "sha256").hex()
