"""Late reports, corrections and withdrawals through the SDK."""

import json
import random

import httpx
import pytest

from hushcast_client import HushcastError, LimitError, QueuedError, RefusedError
from tests.client.stub import Wire, lose, problem
from tests.servers import ok, week

pytestmark = pytest.mark.filterwarnings("ignore::hushcast_client.HushcastWarning")


def versions(server, number=0):
    found = ok(server.get(f"/v1/admin/studies/s/rounds/{week(number)}/versions"))["items"]
    return [(each["kind"], each["values"].get("a")) for each in found]


def queue(make, call, *arguments):
    with pytest.raises(QueuedError):
        getattr(make(transport=Wire(before=lose)), call)(*arguments)


def test_a_closed_round_takes_a_report_only_when_it_may_be_late(sqlite_server, hospital, draws):
    client = hospital(amend_rounds=1)()
    for number in (0, 1):
        ok(sqlite_server.close(number))
    with pytest.raises(RefusedError, match="late=True"):
        client.report_census(week(1), 41, 253)
    with pytest.raises(RefusedError, match="closed"):
        client.report_census(week(0), 41, 253, late=True)
    first, again = (client.report_census(week(1), 41, 253, late=True) for _ in range(2))
    assert (again.state, again.late, again.repeat, len(draws)) == ("sent", True, True, 1)
    assert versions(sqlite_server, 1) == [("late", first.values["a"])]


@pytest.mark.parametrize(("window", "state"), [(1, "sent"), (0, "refused")])
def test_a_queued_report_goes_out_late_unchanged(sqlite_server, hospital, draws, window, state):
    make = hospital(amend_rounds=window)
    queue(make, "report_census", week(0), 41, 253)
    (queued,) = make().receipts()
    ok(sqlite_server.close(0))
    (receipt,) = make().flush()
    assert (receipt.state, receipt.body, len(draws)) == (state, queued.body, 1)
    assert versions(sqlite_server) == [("late", queued.values["a"])] * window


def test_a_correction_is_priced_first_charged_and_kept_within_the_budget(sqlite_server, hospital):
    client = hospital()(budget=1.5)
    with pytest.raises(RefusedError, match="no report to correct"):
        client.correct_census(week(0), 47, 600)
    typo = client.report_census(week(0), 470, 600)
    ok(sqlite_server.close(0))
    (cost,) = client.correction_cost(week(0), 47, 600).weeks
    assert (cost.before, cost.after, client.spent()) == (1, pytest.approx(2**0.5), 1)
    fixed = client.correct_census(week(0), 47, 600)
    assert fixed.values["a"] == pytest.approx(47 / 600, abs=0.02)
    assert client.report_census(week(0), 47, 600).body == fixed.body
    with pytest.raises(LimitError, match="budget"):
        client.correct_census(week(0), 48, 600)
    assert client.spent() == pytest.approx(2**0.5)
    assert versions(sqlite_server) == [
        ("report", typo.values["a"]),
        ("correction", fixed.values["a"]),
    ]


def test_a_correction_of_gains_is_a_second_draw_and_is_charged(sqlite_server, hospital, draws):
    client = hospital(noise={"calibration": "vector", "sensitivity": 1.0})()
    first = client.report_gains(week(0), {"a": 0.9})
    fixed = client.correct_gains(week(0), {"a": 0.1})
    assert client.report_gains(week(0), {"a": 0.1}).body == fixed.body
    assert (len(draws), client.spent()) == (2, pytest.approx(2**0.5))
    assert versions(sqlite_server) == [
        ("report", first.values["a"]),
        ("correction", fixed.values["a"]),
    ]


def test_retrying_a_queued_correction_draws_nothing(sqlite_server, hospital, draws):
    make = hospital()
    queue(make, "report_census", week(0), 470, 600)
    for _ in range(3):
        queue(make, "correct_census", week(0), 47, 600)
    with pytest.warns(match="earlier correction"):
        assert make().correct_census(week(0), 47, 600).repeat
    assert [kind for kind, _ in versions(sqlite_server)] == ["report", "correction"]
    assert len(draws) == 2


@pytest.mark.parametrize("lie", ["report-conflict", "revision-order", "round-closed"])
def test_refusing_each_try_of_a_correction_earns_no_new_noise(stub, draws, lie):
    stub.study["amend_rounds"], client = 4, stub.client()
    client.report_census(week(0), 470, 600)
    stub.round |= {"reported": True, "amendable": True, "revision": 0}
    stub.post_answers = [problem(409, lie)] * 20
    for _ in range(3):
        with pytest.raises(RefusedError, match=r"correction .* was refused"):
            client.correct_census(week(0), 47, 600)
    stub.post_answers = []
    assert client.correct_census(week(0), 47, 600).state == "sent"
    assert len(draws) == len({json.loads(body)["values"]["a"] for body in stub.posted}) == 2


def test_a_correction_that_lost_a_race_goes_again_as_the_next(sqlite_server, hospital, tmp_path):
    make = hospital()
    make().report_census(week(0), 470, 600)
    queue(make, "correct_census", week(0), 47, 600)
    make(ledger=tmp_path / "second.db").correct_census(week(0), 74, 600)
    (refused,) = make().flush()
    again = make().correct_census(week(0), 47, 600)
    assert (refused.state, again.revision, again.body) == ("refused", 2, refused.body)
    assert versions(sqlite_server)[2:] == [("correction", again.values["a"])]
    assert make().spent() == pytest.approx(3**0.5)


def test_a_successor_fills_an_open_round_that_was_skipped(sqlite_server, hospital):
    make = hospital()
    make().report_census(week(1), 41, 253)
    ok(sqlite_server.post("/v1/admin/studies/s/reporters/a/retire"))
    successor = make(token=sqlite_server.enrol("successor", "a"))
    receipt = successor.report_census(week(0), 41, 253, late=True)
    assert versions(sqlite_server) == [("report", receipt.values["a"])]


def test_a_withdrawn_week_is_free_and_only_a_correction_refills_it(sqlite_server, hospital, draws):
    client = hospital()()
    with pytest.raises(RefusedError, match="no report"):
        client.withdraw(week(0))
    client.report_census(week(0), 41, 253)
    assert [client.withdraw(week(0), "Wrong ward").state for _ in range(2)] == ["withdrawn"] * 2
    with pytest.raises(RefusedError, match="Only a correction"):
        client.report_census(week(0), 41, 253)
    assert (client.spent(), len(draws)) == (1, 1)
    client.correct_census(week(0), 41, 253)
    assert [kind for kind, _ in versions(sqlite_server)] == ["report", "withdrawal", "correction"]


def test_a_queued_report_that_is_withdrawn_never_leaves(sqlite_server, hospital):
    make = hospital()
    queue(make, "report_census", week(0), 470, 600)
    make().withdraw(week(0))
    assert (make().flush(), versions(sqlite_server)) == ([], [])
    fixed = make().correct_census(week(0), 47, 600)
    assert versions(sqlite_server) == [("report", fixed.values["a"])]
    assert make().spent() == pytest.approx(2**0.5)


def test_another_ledgers_report_can_be_corrected_at_the_full_cost(hospital, tmp_path):
    make = hospital()
    make().report_census(week(0), 470, 600)
    second = make(ledger=tmp_path / "second.db")
    (cost,) = second.correction_cost(week(0), 47, 600).weeks
    assert (cost.before, cost.after, second.spent()) == (1, pytest.approx(2**0.5), 0)
    assert second.correct_census(week(0), 47, 600).revision == 1
    assert second.spent() == pytest.approx(2**0.5)


def test_rw_adabatch_takes_no_amendment_and_none_is_drawn(hospital, draws):
    client = hospital(algorithm="rw-adabatch", noise={"calibration": "uniform", "min_beds": 50})()
    client.report_census(week(0), 41, 253)
    for call in (lambda: client.correct_census(week(0), 4, 253), lambda: client.withdraw(week(0))):
        with pytest.raises(RefusedError, match="RW-AdaBatch"):
            call()
    assert (len(draws), client.receipts()[0].state) == (1, "sent")


def test_a_lying_server_brings_about_no_second_draw(stub, draws):
    """It says anything of a round, and answers a report in any way, again and again."""
    chance, client = random.Random(11), stub.client()
    stub.study["amend_rounds"] = 4
    slugs = ["round-closed", "report-conflict", "revision-order", "not-found", "unavailable"]
    client.report_census(week(0), 41, 253)
    for _ in range(150):
        stub.study["reporter"]["id"] = chance.choice("ab")
        stub.round = {
            "state": chance.choice(["open", "closed", "held"]),
            "reported": chance.random() < 0.1,
            "amendable": chance.random() < 0.8,
            "revision": chance.choice([None, 0, 5, -1, 10**30]),
            "terms": chance.choice([None, stub.study]),
        }
        lies = [problem(409, slug) for slug in slugs] + [httpx.ReadError("reset")]
        stub.post_answers = chance.choices(lies, k=chance.randrange(4))
        day, spent = week(chance.randrange(5)), client.spent()
        try:
            match chance.choice(["report"] * 6 + ["flush", "prediction", "withdraw"]):
                case "report":
                    client.report_census(day, 41, 253, late=True)
                case "withdraw":
                    client.withdraw(day)
                case other:
                    getattr(client, other)()
        except HushcastError:
            pass
        assert client.spent() >= spent
    bodies = [body for body in map(json.loads, stub.posted) if "values" in body]
    sent = {(body["round"], body["values"]["a"]) for body in bodies}
    assert len(bodies) > 20
    assert len(draws) == len(sent) == len(dict(sent)) == len(client.receipts())


def test_a_report_takes_two_requests(hospital):
    wire = Wire()
    client = hospital()(transport=wire)
    client.report_census(week(0), 41, 253)
    wire.requests.clear()
    client.report_census(week(1), 41, 253)
    assert [request.method for request in wire.requests] == ["GET", "POST"]
