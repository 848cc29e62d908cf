"""The sign-in cookie.

It holds a signed, expiring hash of the token. So it opens the dashboard on any replica, stops
with the token, and is of no use against the API.
"""

import hmac
from datetime import timedelta

from fastapi import Request, Response

from hushcast_server.api.gate import Gate, gate_of
from hushcast_server.service.members.access import Bearer

_COOKIE = "hushcast_session"
_PATH = "/dashboard"
_LIFETIME = timedelta(hours=12)


def begin(request: Request, response: Response, token_digest: bytes) -> None:
    gate = gate_of(request)
    claim = f"{token_digest.hex()}.{int((gate.context.now() + _LIFETIME).timestamp())}"
    https = "https" in (request.url.scheme, request.headers.get("x-forwarded-proto"))
    value = f"{claim}.{_signature(gate, claim)}"
    response.set_cookie(_COOKIE, value, path=_PATH, httponly=True, secure=https, samesite="lax")


def end(response: Response) -> None:
    response.delete_cookie(_COOKIE, path=_PATH, httponly=True)


def bearer_of(request: Request) -> Bearer:
    gate, token_digest = gate_of(request), None
    claim, _, signature = request.cookies.get(_COOKIE, "").rpartition(".")
    if hmac.compare_digest(signature.encode(), _signature(gate, claim).encode()):
        hashed, _, expiry = claim.partition(".")
        if gate.context.now().timestamp() < int(expiry):
            token_digest = bytes.fromhex(hashed)
    return gate.admit(request, token_digest)


def _signature(gate: Gate, claim: str) -> str:
    return hmac.digest(gate.cookie_key, claim.encode(), "sha256").hex()
