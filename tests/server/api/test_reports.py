import json
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime

import pytest

from tests.servers import SIGMA, ok, refusal, week


def test_the_round_closes_with_its_last_report(server):
    tokens = server.study(algorithm="rw-ftpl")
    first = server.prediction()
    for name, value in (("a", 0.1), ("b", 0.9)):
        assert server.report(tokens[name], 0, {name: value}).status_code == 201
        assert server.prediction() == first
    ok(server.report(tokens["c"], 0, {"c": 0.2}))
    prediction = server.prediction()
    assert (first["round"], prediction["round"], prediction["expert"]) == (week(0), week(1), "b")
    assert [watch["expert"] for watch in prediction["watchlist"]] == ["b", "c", "a"]
    assert ok(server.get(f"/v1/studies/s/predictions/{week(0)}")) == first


def test_the_first_report_stands_before_and_after_the_close(server):
    tokens = server.study()
    ok(server.report(tokens["a"], 0, {"a": 0.1 + 0.2}))
    for _ in ("open", "closed"):
        again = server.report(tokens["a"], 0, {"a": 0.1 + 0.2})
        assert (again.status_code, again.json()["duplicate"]) == (200, True)
        assert refusal(server.report(tokens["a"], 0, {"a": 0.3})) == (409, "report-conflict")
        assert server.close(0).status_code == 200
    assert refusal(server.report(tokens["b"], 0, {"b": 0.3})) == (409, "round-closed")
    assert [report["values"] for report in server.export()["reports"]] == [{"a": 0.1 + 0.2}]


def test_reports_for_later_rounds_are_held_then_close_them(server):
    tokens = server.study(experts="ab")
    for number in (2, 1):
        for name in "ab":
            ok(server.report(tokens[name], number, {name: 0.5}))
    rounds = ok(server.get("/v1/admin/studies/s/rounds"))["items"]
    assert [(one["state"], one["reports"]) for one in rounds] == [
        ("open", 0),
        ("held", 2),
        ("held", 2),
    ]
    assert refusal(server.close(1)) == (409, "round-order")
    ok(server.close(0))
    closers = [one["closed_by"] for one in server.export()["rounds"]]
    assert closers == ["coordinator", "reports", "reports", None]


def test_a_round_waits_for_reporters_who_are_not_enrolled_yet(server):
    ok(server.create(experts="ab", reporters_per_expert=2, noise={"calibration": "vector"}))
    sigma = 2**0.5
    ok(server.report(server.enrol("north", "ab"), 0, {"a": 0.2, "b": 0.4}, sigma))
    south = server.enrol("south", "a")
    missing = ok(server.get(f"/v1/admin/studies/s/rounds/{week(0)}/missing"))["items"]
    assert missing == [
        {"expert": "a", "reporters": ["south"], "vacancies": 0},
        {"expert": "b", "reporters": [], "vacancies": 1},
    ]
    ok(server.report(south, 0, {"a": 1.6}, sigma))
    assert server.prediction()["round"] == week(0)
    ok(server.report(server.enrol("east", "b"), 0, {"b": 0.6}, sigma))
    best = ok(server.get("/v1/studies/s/scorecard"))["best_fixed_expert"]
    assert (best["name"], best["gain"]) == ("a", pytest.approx(0.9))


def test_a_report_may_leave_out_some_of_its_experts(server):
    ok(server.create(experts="ab"))
    ok(server.report(server.enrol("network", "ab"), 0, {"b": 0.4}))
    assert server.prediction()["round"] == week(1)


def test_bad_reports_are_refused_and_change_nothing(server):
    token = server.study()["a"]
    server.now = datetime(2020, 8, 15, 23, 59, tzinfo=UTC)
    before = server.export()

    def body(value="0.5", sigma="0.01", day='"2020-08-09"', name='"a"', more=""):
        return (
            f'{{"round": {day}, "values": {{{name}: {value}}}, "sigma": {{{name}: {sigma}}}{more}}}'
        )

    junk = ["NaN", '"NaN"', "1e999", "-Infinity", "true", '"0.5"', "null", "[]", "9" * 400]
    invalid = [
        *(body(value=text) for text in [*junk, "9" * 5000, '0.5, "a": 0.6', '0.5, "b": 0.6']),
        *(body(sigma=text) for text in [*junk, "0", "-0.01"]),
        *(body(day=text) for text in ["1596931200", '"2020-08-09T00:00"', '"9999-12-26"']),
        *(body(name=text) for text in ['""', r'"\u0000"', r'"\ud800"']),
        body(more=', "cases": 41'),
        json.dumps({"round": week(0), "values": {}, "sigma": {}}),
        *("", "[]", "{", b"\xff\xfe"),
    ]
    cases = dict.fromkeys(invalid, (422, "invalid-request")) | {
        body(day='"2020-08-10"'): (422, "round-off-calendar"),
        body(day='"2020-08-02"'): (422, "round-off-calendar"),
        body(day='"2020-08-16"'): (422, "round-not-begun"),
        body(sigma="1.42"): (422, "sigma-mismatch"),
        body(sigma="1e-9"): (422, "sigma-mismatch"),
        body(value="1.101"): (422, "value-out-of-range"),
        body(value="-0.101"): (422, "value-out-of-range"),
        body(name='"b"'): (403, "not-your-expert"),
    }
    for content, expected in cases.items():
        answer = server.request("POST", "/v1/studies/s/reports", token, content=content)
        assert refusal(answer) == expected, content
    assert server.export() == before
    ok(server.request("POST", "/v1/studies/s/reports", token, content=body(value="-0.099")))
    assert server.export()["reports"][0]["values"] == {"a": -0.099}


@pytest.mark.parametrize(
    ("noise", "sigma"),
    [
        ({"calibration": "uniform", "min_beds": 10}, 0.282842712),
        ({"calibration": "vector"}, 3.464101615),
        ({"calibration": "vector", "sensitivity": 0.25}, 0.5),
    ],
)
def test_a_fixed_sigma_must_match(sqlite_server, noise, sigma):
    token = sqlite_server.study(mu=0.5, noise=noise)["a"]
    for wrong in (sigma * 0.999, sigma * 1.001):
        assert refusal(sqlite_server.report(token, 0, {"a": 0.5}, wrong)) == (422, "sigma-mismatch")
    ok(sqlite_server.report(token, 0, {"a": 0.5}, sigma))


def test_racing_reports_are_each_stored_once(server):
    tokens = server.study(experts=[f"h{number}" for number in range(12)])
    uploads = [(name, value) for name in tokens for value in (0.25, 0.25, 0.75, 41)]

    def send(upload):
        name, value = upload
        return server.report(tokens[name], 0, {name: value}).status_code

    with ThreadPoolExecutor(24) as pool:
        statuses = list(pool.map(send, uploads))
    stored = {one["reporter"]: one["values"][one["reporter"]] for one in server.export()["reports"]}
    assert statuses.count(201) == len(stored) == 12
    for (name, value), status in zip(uploads, statuses, strict=True):
        assert status in ({422} if value == 41 else {200, 201} if value == stored[name] else {409})
    assert server.prediction()["round"] == week(1)


def test_a_hospital_can_ask_before_it_spends(server):
    token = server.study()["a"]
    server.now = datetime(2020, 8, 30, tzinfo=UTC)
    ok(server.close(0))
    ok(server.report(token, 2, {"a": 0.5}, SIGMA))
    answers = [ok(server.get(f"/v1/studies/s/rounds/{week(n)}", token)) for n in range(5)]
    assert [
        (one["state"], one["reported"], one["refusal"] and one["refusal"]["type"].split(":")[-1])
        for one in answers
    ] == [
        ("closed", False, "round-closed"),
        ("open", False, None),
        ("held", True, "report-conflict"),
        ("held", False, None),
        ("future", False, "round-not-begun"),
    ]
    assert refusal(server.close(4)) == (422, "round-not-begun")
