from sqlalchemy import select

from hushcast_server.store.tables import metadata
from tests.servers import ADMIN_TOKEN, ok, refusal, week

STUDY = "/v1/admin/studies/s"


def operations(server):
    names = {"study": "s", "round": week(0), "reporter": "c", "reader": "spare", "expert": "c"}
    for path, methods in ok(server.get("/openapi.json"))["paths"].items():
        for method in methods:
            yield method.upper(), path.format(**names)


def allowed(path, public):
    """The design's table of who may call what."""
    if not path.startswith("/v1/"):
        return "anyone"
    if path.startswith("/v1/admin/"):
        return {"admin"}
    if path.endswith(("/reports", "/amendments", "/withdraw", "/draws")):
        return {"reporter"}
    return "anyone" if public and "/prediction" in path else {"admin", "reporter", "reader"}


def test_every_route_with_every_kind_of_token(server):
    own, other = server.study(), server.study("other")
    server.reader(id="spare")
    known = {
        "reporter": own["a"],
        "reader": server.reader(),
        "other reporter": other["a"],
        "other reader": server.reader("other"),
    }
    unknown = {
        "none": None,
        "made up": "hc_made-up",
        "revoked": own["b"],
        "rotated": own["c"],
        "revoked reader": server.reader(id="gone"),
        "nearly admin": ADMIN_TOKEN[:-1],
    }
    for action in ("reporters/b/revoke", "reporters/c/rotate", "readers/gone/revoke"):
        ok(server.post(f"{STUDY}/{action}"))
    routes = list(operations(server))
    assert len(routes) > 35

    def check(kind, token, public):
        for method, path in routes:
            status = server.request(method, path, token, json={}).status_code
            who = allowed(path, public)
            if who == "anyone" or kind in who:
                nothing_there = path.endswith("/withdraw") and status == 404
                assert nothing_there or status in (200, 204, 409, 422), (kind, method, path)
            else:
                assert status == (401 if kind in unknown else 403), (kind, method, path)

    for public in (False, True):
        ok(server.request("PATCH", STUDY, json={"public": public}))
        before = ok(server.get("/v1/admin/audit"))
        for kind, token in (known | unknown).items():
            check(kind, token, public)
        assert ok(server.get("/v1/admin/audit")) == before
    check("admin", ADMIN_TOKEN, public=True)


def test_only_the_admin_learns_whether_a_study_exists(sqlite_server):
    stranger = sqlite_server.study("other")["a"]
    sqlite_server.study()
    for token in (None, stranger):
        real, unreal = (sqlite_server.get(f"/v1/studies/{id}/prediction", token) for id in "sx")
        assert real.json() == unreal.json()
    assert refusal(sqlite_server.get("/v1/studies/x/prediction")) == (404, "not-found")


def test_rotation_keeps_the_reporter_and_its_reports(server):
    old = server.study()["a"]
    ok(server.report(old, 0, {"a": 0.5}))
    assert ok(server.post(f"{STUDY}/reporters/a/revoke"))["status"] == "revoked"
    new = ok(server.post(f"{STUDY}/reporters/a/rotate"))["token"]
    assert refusal(server.report(old, 0, {"a": 0.5})) == (401, "unauthorized")
    assert server.report(new, 0, {"a": 0.5}).status_code == 200


def test_no_token_is_stored(server):
    tokens = [*server.study().values(), server.reader(), ADMIN_TOKEN]
    tokens.append(ok(server.post(f"{STUDY}/reporters/a/rotate"))["token"])
    with server.context.database.read() as connection:
        tables = (connection.execute(select(table)) for table in metadata.sorted_tables)
        stored = repr([tuple(row) for rows in tables for row in rows])
    assert "reporter.rotate" in stored
    assert not any(token in stored for token in tokens)
