"""Signing in and out, and the list of studies."""

import re
from urllib.parse import parse_qsl

from fastapi import Request, Response
from fastapi.responses import RedirectResponse
from starlette.concurrency import run_in_threadpool

from hushcast_server.api.bodies import read_bytes
from hushcast_server.api.gate import gate_of
from hushcast_server.api.parameters import Paging, Service
from hushcast_server.service.members import access
from hushcast_server.service.refusals import RefusalError
from hushcast_server.service.studies import lifecycle
from hushcast_server.web import session
from hushcast_server.web.rendering import page, page_router
from hushcast_shared.errors import InputError
from hushcast_shared.invite import Invite

HOME = "/dashboard"
_STUDY_PAGE = re.compile(r"/dashboard/studies/[A-Za-z0-9._/-]+")
_MAX_FORM_BYTES = 4096

router = page_router()


@router.get("/")
def root() -> Response:
    return RedirectResponse(HOME, 303)


@router.get(HOME)
def home(context: Service, request: Request, window: Paging) -> Response:
    if request.state.bearer.is_admin:
        return page("studies", role="admin", studies=lifecycle.listing(context, window))
    study = access.study_of(context, request.state.bearer)
    return RedirectResponse(f"{HOME}/studies/{study}" if study else f"{HOME}/sign-in", 303)


@router.get(f"{HOME}/sign-in")
def sign_in_form(after: str = "") -> Response:
    return page("sign_in", error=None, after=after)


@router.post(f"{HOME}/sign-in")
async def sign_in(context: Service, request: Request) -> Response:
    _require_own_page(request)
    form = dict(parse_qsl((await read_bytes(request, _MAX_FORM_BYTES)).decode(errors="replace")))
    token_digest, after = access.digest(_token_in(form.get("token", ""))), form.get("after", "")
    bearer = gate_of(request).admit(request, token_digest)
    if not bearer.is_admin and not await run_in_threadpool(access.study_of, context, bearer):
        error = "That token is not valid. If it was rotated, ask the coordinator for the new one."
        return page("sign_in", status=401, error=error, after=after)
    response = RedirectResponse(after if _STUDY_PAGE.fullmatch(after) else HOME, 303)
    session.begin(request, response, token_digest)
    return response


@router.post(f"{HOME}/sign-out")
def sign_out(request: Request) -> Response:
    _require_own_page(request)
    response = RedirectResponse(f"{HOME}/sign-in", 303)
    session.end(response)
    return response


def _token_in(text: str) -> str:
    """A hospital has only its invite."""
    try:
        return Invite.decode(text).token
    except InputError:
        return text.strip()


def _require_own_page(request: Request) -> None:
    if request.headers.get("sec-fetch-site", "same-origin") not in ("same-origin", "none"):
        raise RefusalError("forbidden", "Use the dashboard's own form.")
