"""Turn templates, and refusals, into pages."""

from collections.abc import Callable, Coroutine
from datetime import datetime
from typing import Any
from zoneinfo import ZoneInfo

from fastapi import APIRouter, Request, Response
from fastapi.responses import HTMLResponse
from fastapi.routing import APIRoute
from jinja2 import Environment, PackageLoader, StrictUndefined

from hushcast_server.accounting.statement import count
from hushcast_server.api.problems import as_refusal, headers_of
from hushcast_server.web import session
from hushcast_shared.rounding import percent, rounded_up

_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; style-src 'self'; script-src 'self'; "
    "img-src 'self'; form-action 'self'; frame-ancestors 'none'; base-uri 'none'",
    "Referrer-Policy": "same-origin",
}


def _local_time(moment: datetime, timezone: str) -> str:
    return f"{moment.astimezone(ZoneInfo(timezone)):%a %Y-%m-%d %H:%M %Z}"


def _chance(chance: float) -> str:
    return "<1%" if chance < 0.005 else ">99%" if chance > 0.995 else f"{chance:.0%}"


_templates = Environment(
    loader=PackageLoader(__package__),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_templates.filters.update(
    share="{:.1%}".format,
    total="{:.2f}".format,
    chance=_chance,
    local_time=_local_time,
    counted=count,
    rounded_up=rounded_up,
    percent_up=percent,
)


def page(template: str, *, status: int = 200, **values: object) -> HTMLResponse:
    text = _templates.get_template(f"{template}.html").render({"role": "anyone"} | values)
    return HTMLResponse(text, status, _HEADERS)


class _PageRoute(APIRoute):
    """Reads the cookie first, and shows a refusal as a page."""

    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        handle = super().get_route_handler()

        async def show(request: Request) -> Response:
            try:
                request.state.bearer = session.bearer_of(request)
                return await handle(request)
            except Exception as error:
                refusal = as_refusal(error)
            if refusal.kind == "unauthorized":
                response = page("sign_in", status=401, error=None, after=request.url.path)
            else:
                response = page("refusal", status=refusal.problem.status, problem=refusal.problem)
            response.headers.update(headers_of(refusal))
            return response

        return show


def page_router(prefix: str = "") -> APIRouter:
    return APIRouter(prefix=prefix, route_class=_PageRoute, include_in_schema=False)
