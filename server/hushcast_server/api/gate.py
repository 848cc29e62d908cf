"""What a request passes before its route runs: the rate limit, the token, and then the body.

FastAPI's dependencies run after the body is parsed, which would let anyone make the server hold
large bodies. So each router takes one of these route classes instead.
"""

import hmac
from collections.abc import Callable, Coroutine
from typing import Any

from fastapi import APIRouter, Request, Response
from fastapi.routing import APIRoute
from starlette.concurrency import run_in_threadpool

from hushcast_server.api.bodies import JsonRequest
from hushcast_server.api.problems import documented
from hushcast_server.api.rate_limit import RateLimiter
from hushcast_server.service.context import Context
from hushcast_server.service.members.access import Audience, Bearer, Caller, authorize, digest
from hushcast_server.service.refusals import RefusalError


class Gate:
    def __init__(self, context: Context, admin_token: str) -> None:
        self.context = context
        self.cookie_key = hmac.digest(admin_token.encode(), b"cookie", "sha256")
        self._admin_digest = digest(admin_token)
        self._limiter = RateLimiter(context)

    def admit(self, request: Request, hashed: bytes | None) -> Bearer:
        """Charge a request to its token's digest, or to its address if it has none."""
        self._limiter.charge(hashed or (request.client and request.client.host))
        # PostgreSQL cannot even search for text that holds a NUL.
        if any("\0" in part for part in request.path_params.values()):
            raise RefusalError("not-found", "No name holds a NUL character. Check the address.")
        return Bearer(hashed, is_admin=hmac.compare_digest(hashed or b"", self._admin_digest))


def gate_of(request: Request) -> Gate:
    gate: Gate = request.app.state.gate
    return gate


def context_of(request: Request) -> Context:
    return gate_of(request).context


def caller_of(request: Request) -> Caller:
    caller: Caller = request.state.caller
    return caller


def bearer_of(request: Request) -> Bearer:
    scheme, _, token = request.headers.get("authorization", "").partition(" ")
    hashed = digest(token.strip()) if scheme.lower() == "bearer" else None
    return gate_of(request).admit(request, hashed)


def guarded_router(audience: Audience, prefix: str, tag: str) -> APIRouter:
    """A router whose every route is open to `audience` alone."""

    class GuardedRoute(APIRoute):
        def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
            handle = super().get_route_handler()
            security: list[dict[str, list[str]]] = [{"token": []}]
            self.openapi_extra = {"security": [*security, {}] if audience == "public" else security}

            async def guarded(request: Request) -> Response:
                context, bearer = context_of(request), bearer_of(request)
                if audience == "admin" and bearer.is_admin:
                    caller = Caller("admin")
                else:
                    study_id = request.path_params.get("study", "")
                    caller = await run_in_threadpool(authorize, context, bearer, study_id, audience)
                request.state.caller = caller
                if self.body_field:
                    request = await JsonRequest.read(request, context.settings)
                return await handle(request)

            return guarded

    return APIRouter(prefix=prefix, tags=[tag], route_class=GuardedRoute, responses=documented())
