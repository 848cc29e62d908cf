"""The cookie that says who a visitor is, and the guard against other sites."""

from datetime import UTC, datetime, timedelta

import pytest

from hushcast_shared.invite import Invite, StudyToken
from tests.server.web.visitors import STUDY, Visitor
from tests.servers import ADMIN_TOKEN, ok


@pytest.mark.parametrize(
    ("forwarded", "secure"),
    [("https", True), ("https, http", True), ("HTTPS,http", True), ("http", False)],
)
def test_the_cookie_is_secure_behind_https(winter, forwarded, secure):
    answer = Visitor(winter.server, None).sign_in(ADMIN_TOKEN, {"X-Forwarded-Proto": forwarded})
    cookie = answer.headers["set-cookie"]
    assert ("Secure" in cookie, "HttpOnly" in cookie, "SameSite" in cookie) == (secure, True, True)


def test_the_cookie_holds_no_token_and_is_no_use_against_the_api(winter):
    server, token = winter.server, winter.tokens["big"]
    visitor = Visitor(server, Invite(url=server.url, study="s", token=token).encode())
    cookie = visitor.http.cookies["hushcast_session"]
    assert token not in cookie
    headers = {"Cookie": f"hushcast_session={cookie}"}
    assert server.http.get(STUDY, headers=headers).status_code == 200
    assert server.http.get("/v1/studies/s", headers=headers).status_code == 401
    altered = {"Cookie": headers["Cookie"].replace(".", ".9", 1)}
    assert server.http.get(STUDY, headers=altered).status_code == 401


def test_a_session_ends_with_its_token_and_with_time(sqlite_server):
    tokens = sqlite_server.study()
    first, second = (Visitor(sqlite_server, tokens[name]) for name in "ab")
    ok(sqlite_server.post("/v1/admin/studies/s/reporters/a/revoke"))
    assert (first.get(STUDY).status_code, second.get(STUDY).status_code) == (401, 200)
    sqlite_server.now = datetime.now(UTC) + timedelta(hours=13)
    assert second.get(STUDY).status_code == 401


def test_a_session_holds_several_studies_only_when_asked_to(sqlite_server):
    tokens = {study: sqlite_server.study(study)["a"] for study in ("flu", "rsv", "covid")}

    def opened():
        return [one for one in tokens if visitor.get(f"/dashboard/studies/{one}").is_success]

    others = (StudyToken(study="rsv", token=tokens["rsv"]),)
    joint = Invite(url=sqlite_server.url, study="flu", token=tokens["flu"], others=others)
    visitor = Visitor(sqlite_server, joint.encode())
    assert opened() == ["flu", "rsv"]
    assert "covid" not in visitor.read("/dashboard")
    assert visitor.sign_in("wrong", also="yes").status_code == 401
    visitor.sign_in(tokens["covid"], also="yes")
    assert opened() == ["flu", "rsv", "covid"]
    visitor.sign_in(tokens["rsv"])
    assert opened() == ["rsv"]


@pytest.mark.parametrize("after", ["//elsewhere.example", "https://elsewhere.example/dashboard/"])
def test_signing_in_leads_nowhere_else(admin, after):
    assert admin.sign_in(ADMIN_TOKEN, after=after).headers["location"] == "/dashboard"


def test_signing_in_returns_to_the_page_that_was_asked_for(winter):
    visitor, page = Visitor(winter.server, None), f"{STUDY}/hospital?name=%3D1%2B1"
    assert f'value="{page}"' in visitor.get(page).text
    assert visitor.sign_in(ADMIN_TOKEN, after=page).headers["location"] == page


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({"Sec-Fetch-Site": "cross-site"}, 403),
        ({"Sec-Fetch-Site": "same-site"}, 403),
        ({"Origin": "http://elsewhere.example"}, 403),
        ({"Origin": "null"}, 403),
        ({"Origin": "http://["}, 403),
        ({"Origin": "http://flu.example", "X-Forwarded-Host": "flu.example"}, 200),
        ({"Sec-Fetch-Site": "same-origin"}, 200),
    ],
)
def test_forms_from_other_sites_are_refused(admin, headers, status):
    # This form only asks a question.
    assert admin.post(f"{STUDY}/end", headers=headers).status_code == status
    signed_in = admin.sign_in(ADMIN_TOKEN, headers)
    assert ("set-cookie" in signed_in.headers) == (status == 200)


def test_a_form_needs_its_own_sessions_secret(winter, admin):
    another = Visitor(winter.server, winter.tokens["big"]).secret
    for secret in ("", "é", another):
        assert admin.post(f"{STUDY}/end", {"secret": secret}).status_code == 403
    assert f'name="secret" value="{admin.secret}"' in admin.get(f"{STUDY}/settings").text
