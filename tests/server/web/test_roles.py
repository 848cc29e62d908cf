"""What each role may see, and the cookie that says who it is."""

from datetime import UTC, datetime, timedelta

import httpx
import pytest

from hushcast_shared.invite import Invite
from tests.servers import ADMIN_TOKEN, ok, week

# Each page, and the route of the API whose answer it shows.
PAGES = {
    "": "/v1/studies/s/prediction",
    "/picks": "/v1/studies/s/predictions",
    "/scorecard": "/v1/studies/s/scorecard",
    "/reports": f"/v1/admin/studies/s/rounds/{week(0)}/missing",
    "/privacy": "/v1/admin/studies/s/privacy",
}


def sign_in(server, token, headers=None, **form):
    answer = httpx.post(
        f"{server.url}/dashboard/sign-in",
        data={"token": token, **form},
        headers=headers,
        trust_env=False,
    )
    return answer, {"Cookie": answer.headers.get("set-cookie", "none=").partition(";")[0]}


def status(server, cookie, path="/dashboard/studies/s"):
    return server.http.get(path, headers=cookie).status_code


@pytest.mark.parametrize("public", [False, True])
def test_a_page_opens_to_just_those_who_may_fetch_its_data(sqlite_server, public):
    server, seen = sqlite_server, set()
    mine, other = server.study(public=public), server.study("other")
    for token in (ADMIN_TOKEN, mine["a"], server.reader(), other["a"], None):
        _, cookie = sign_in(server, token or "")
        for page, route in PAGES.items():
            expected = server.get(route, token).status_code
            assert status(server, cookie, f"/dashboard/studies/s{page}") == expected
            seen.add(expected)
    assert seen == {200, 401, 403}


def test_the_cookie_holds_no_token_and_is_no_use_against_the_api(sqlite_server):
    token = sqlite_server.study()["a"]
    invite = Invite(url=sqlite_server.url, study="s", token=token).encode()
    answer, cookie = sign_in(sqlite_server, invite, {"X-Forwarded-Proto": "https"})
    assert all(flag in answer.headers["set-cookie"] for flag in ("HttpOnly", "Secure", "SameSite"))
    assert token not in answer.headers["set-cookie"]
    assert status(sqlite_server, cookie) == 200
    assert status(sqlite_server, cookie, "/v1/studies/s") == 401


def test_a_session_ends_with_its_token_with_time_and_when_altered(sqlite_server):
    tokens = sqlite_server.study()
    first, second = (sign_in(sqlite_server, tokens[name])[1] for name in "ab")
    ok(sqlite_server.post("/v1/admin/studies/s/reporters/a/revoke"))
    assert (status(sqlite_server, first), status(sqlite_server, second)) == (401, 200)
    assert status(sqlite_server, {"Cookie": second["Cookie"].replace(".", ".9", 1)}) == 401
    sqlite_server.now = datetime.now(UTC) + timedelta(hours=13)
    assert status(sqlite_server, second) == 401


def test_signing_in_leads_nowhere_else_and_starts_nowhere_else(sqlite_server):
    answer, _ = sign_in(sqlite_server, ADMIN_TOKEN, after="//elsewhere.example")
    assert answer.headers["location"] == "/dashboard"
    answer, _ = sign_in(sqlite_server, ADMIN_TOKEN, {"Sec-Fetch-Site": "cross-site"})
    assert (answer.status_code, "set-cookie" in answer.headers) == (403, False)
