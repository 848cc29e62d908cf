import base64
import json

import pytest

from hushcast_server.service.members import invitations
from hushcast_server.service.refusals import RefusalError
from hushcast_shared.invite import Invite
from tests.servers import ok, refusal, week

URL = "https://hushcast.example.org"
STUDY = "/v1/admin/studies/s"
MERCY = {"display_name": "Mercy", "region": "North", "contact": "icu@example.org"}


def set_up(server, id="s", url=URL, **fields):
    study = {"id": id, "experts": ["a", "b"], "mu": 1.0, "start": week(0)} | fields
    return server.post("/v1/admin/setup", {"study": study, "url": url})


def invites(made):
    return {one["id"]: Invite.decode(one["invite"]) for one in made}


def identity(server, invite):
    return server.get(f"/v1/studies/{invite.study}", invite.token)


def test_one_call_makes_a_study_that_hospitals_can_report_to(server):
    made = ok(set_up(server, title="Flu 2026-27", threshold=0.2, profiles={"a": MERCY}))
    assert (made["study"]["title"], made["study"]["threshold"]) == ("Flu 2026-27", 0.2)
    assert [one["contact"] for one in made["invites"]] == ["icu@example.org", None]
    for name, invite in invites(made["invites"]).items():
        assert invite.url == URL
        ok(server.report(invite.token, 0, {name: 0.5}))
    assert ok(server.get(STUDY))["rounds_closed"] == 1


def test_a_setup_that_fails_leaves_nothing(server, monkeypatch):
    def refuse(*_):
        raise RefusalError("unavailable", "The disk is full.")

    monkeypatch.setattr(invitations, "seat_reporters", refuse)
    assert refusal(set_up(server)) == (503, "unavailable")
    assert refusal(set_up(server, url="ftp://example.org")) == (422, "invalid-request")
    assert ok(server.get("/v1/admin/studies"))["items"] == []
    assert ok(server.get("/v1/admin/audit"))["items"] == []


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"id": "Flu 2026-27"}, "as flu-2026 does"),
        ({"deadline": {"days_after": 1, "time": "5pm"}}, "24-hour clock"),
        ({"profiles": {"z": MERCY}}, "not among the experts"),
        ({"title": "Flu\nBcc: x"}, "control characters"),
        (
            {"algorithm": "rw-adabatch", "noise": {"calibration": "vector"}, "threshold": 0.1},
            "no forecasts",
        ),
    ],
)
def test_a_mistake_gets_a_plain_message(sqlite_server, fields, cause):
    assert cause in set_up(sqlite_server, **fields).json()["detail"]


def test_a_hospital_joins_in_mid_study_and_its_profile_can_change(server):
    ok(set_up(server))
    body = {"experts": ["c/d"], "profiles": {"c/d": MERCY}, "url": URL}
    invite = invites(ok(server.post(f"{STUDY}/hospitals", body))["items"])["c/d"]
    ok(server.report(invite.token, 0, {"c/d": 0.5}))
    change = {"region": "100% South", "contact": None}
    edited = ok(server.request("PATCH", f"{STUDY}/experts/c/d", json=change))
    assert [edited[field] for field in MERCY] == ["Mercy", "100% South", None]
    for text in ("mercy", "%"):
        assert ok(server.get(f"{STUDY}/experts", find=text))["items"] == [edited]


def test_a_study_reuses_anothers_active_hospitals(sqlite_server):
    server = sqlite_server
    ok(set_up(server, experts=["a", "b", "c"], profiles={"a": MERCY}))
    ok(server.post(f"{STUDY}/experts/b/retire"))
    ok(set_up(server, "rsv", **ok(server.get(f"{STUDY}/hospitals"))))
    listed = ok(server.get("/v1/admin/studies/rsv/experts"))["items"]
    assert [(one["name"], one["region"]) for one in listed] == [("a", "North"), ("c", None)]


def test_one_invite_joins_a_hospital_to_each_study_that_it_is_in(server):
    old = invites(ok(set_up(server, experts=["a", "b", "gone"]))["invites"])
    ok(set_up(server, "rsv", experts=["a", "c"]))
    ok(server.post(f"{STUDY}/reporters/gone/revoke"))
    made = ok(server.post("/v1/admin/invites", {"studies": ["s", "rsv"], "url": URL}))["items"]
    assert {one["id"]: one["studies"] for one in made} == {
        "a": ["s", "rsv"],
        "b": ["s"],
        "c": ["rsv"],
    }
    for name, joint in invites(made).items():
        assert all(ok(identity(server, one))["reporter"]["id"] == name for one in joint.each())
    assert refusal(identity(server, old["a"])) == (401, "unauthorized")


def test_a_joint_invite_never_covers_two_different_hospitals(server):
    old = invites(ok(set_up(server))["invites"])
    ok(server.create("rsv", "xy"))
    server.enrol("b", "x", study="rsv")
    refused = server.post("/v1/admin/invites", {"studies": ["s", "rsv"], "url": URL})
    assert "different hospitals" in refused.json()["detail"]
    ok(identity(server, old["a"]))


def test_an_invite_to_one_study_is_as_the_first_release_wrote_it():
    body = json.dumps({"url": URL, "study": "s", "token": "hc_x"}, separators=(",", ":"))
    released = "hushcast1_" + base64.urlsafe_b64encode(body.encode()).decode()
    assert [one.encode() for one in Invite.decode(released).each()] == [released]
