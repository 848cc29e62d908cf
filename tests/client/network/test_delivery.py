"""The queue, retries, and where the client will and will not connect."""

from datetime import UTC, datetime, timedelta
from email.utils import format_datetime

import httpx
import pytest

from hushcast_client import InputError, QueuedError, RefusedError, ServerError, UnavailableError
from tests.client.stub import TOKEN, problem, week

PASSING = [
    httpx.ConnectError("refused"),
    httpx.ReadTimeout(""),
    UnicodeError("label too long"),
    problem(401, "unauthorized"),
    problem(404, "not-found"),
    problem(422, "round-not-begun"),
    problem(429, "rate-limited"),
    problem(503, "unavailable"),
    httpx.Response(200, html="<h1>Sign in to the guest network</h1>"),
    httpx.Response(201, json={"round": "1999-01-01", "duplicate": False}),
    httpx.Response(307, headers={"Location": "https://elsewhere.test/"}),
    httpx.Response(403, text="Blocked by policy"),
    httpx.Response(409, json={"type": "round-closed", "title": "", "status": 409, "detail": ""}),
]


def states(client):
    return [receipt.state for receipt in client.receipts()]


@pytest.mark.parametrize("answer", PASSING)
def test_an_undelivered_report_goes_out_on_the_next_call(stub, draws, answer):
    client = stub.client()
    stub.post_answers = [answer]
    with pytest.raises(QueuedError, match="2020-08-09 to 2020-08-15 is queued"):
        client.report_census(week(0), 41, 253)
    assert states(client) == ["queued"]
    client.report_census(week(1), 41, 253)
    assert states(client) == ["sent", "sent"]
    assert stub.posted[0] == stub.posted[1] != stub.posted[2]
    assert len(draws) == 2
    assert {request.url.host for request in stub.requests} == {"hushcast.test"}


@pytest.mark.parametrize("call", ["flush", "prediction"])
def test_other_calls_send_the_queue_too(stub, call):
    client = stub.client()
    stub.post_answers = [httpx.ConnectError("refused")]
    with pytest.raises(QueuedError):
        client.report_census(week(0), 41, 253)
    getattr(client, call)()
    assert states(client) == ["sent"]


@pytest.mark.parametrize(
    ("answer", "state"),
    [(problem(409, "round-closed"), "refused"), (problem(404, "not-found"), "queued")],
)
def test_a_report_that_fails_keeps_its_charge_and_blocks_nothing(stub, answer, state):
    client = stub.client()
    stub.post_answers = [httpx.ConnectError("refused"), answer]
    with pytest.raises(QueuedError):
        client.report_census(week(0), 41, 253)
    with pytest.warns(match=state):
        client.report_census(week(1), 41, 253)
    assert states(client) == [state, "sent"]
    assert client.spent() == pytest.approx(2**0.5)


def test_a_failed_resend_leaves_a_sent_report_sent(stub):
    client = stub.client()
    client.report_census(week(0), 41, 253)
    stub.post_answers = [httpx.ConnectError("refused")]
    with pytest.warns(match="first report stands"):
        assert client.report_census(week(0), 41, 253).state == "sent"


@pytest.mark.parametrize(
    ("status", "cause"),
    [
        ({"state": "closed"}, "round-closed"),
        ({"state": "future"}, "round-not-begun"),
        ({"reported": True}, "report-conflict"),
        ({"retired_experts": ["a"]}, "retired"),
        ({"refusal": problem(409, "study-ended").json()}, "study-ended"),
    ],
)
def test_nothing_is_spent_on_a_round_that_cannot_take_it(stub, draws, status, cause):
    stub.round |= status
    with pytest.raises(RefusedError, match="No noise was drawn") as caught:
        stub.client().report_census(week(0), 41, 253)
    assert (caught.value.problem, draws, stub.posted) == (cause, [], [])


def test_nothing_is_spent_on_a_round_that_cannot_be_checked(stub, draws):
    def flaky(request):
        return problem(503, "unavailable") if "rounds" in request.url.path else stub.answer(request)

    with pytest.raises(UnavailableError, match="No noise was drawn"):
        stub.client(transport=httpx.MockTransport(flaky)).report_census(week(0), 41, 253)
    assert not draws


def test_retired_experts_are_left_out_and_a_repeat_names_what_it_lacks(stub):
    stub.covers("a", "b")
    stub.round["retired_experts"] = ["b"]
    both = {"a": 41, "b": 41}
    with pytest.warns(match="retired: 'b'"):
        assert stub.client().report_census(week(0), both, both).values.keys() == {"a"}
    with pytest.warns(match="stands"), pytest.warns(match="lacks 'b'"):
        stub.client().report_census(week(0), both, both)


def test_retries_back_off_and_honour_retry_after(stub, waits):
    soon = format_datetime(datetime.now(UTC) + timedelta(seconds=55), usegmt=True)
    stub.post_answers = [httpx.ReadError("reset"), httpx.Response(502), httpx.Response(500)] + [
        problem(429, "rate-limited", **{"Retry-After": after}) for after in ("20", soon, "nan")
    ]
    assert stub.client(retries=6).report_census(week(0), 41, 253).state == "sent"
    ranges = [(0.25, 0.5), (0.5, 1), (1, 2), (20, 20), (10, 55), (8, 16)]
    assert all(low <= wait <= high for wait, (low, high) in zip(waits, ranges, strict=True))
    assert len(set(stub.posted)) == 1


def test_a_long_retry_after_leaves_the_report_queued(stub, waits):
    stub.post_answers = [problem(503, "unavailable", **{"Retry-After": "86400"})]
    with pytest.raises(QueuedError):
        stub.client(retries=3).report_census(week(0), 41, 253)
    assert (waits, len(stub.posted)) == ([], 1)


def test_an_endless_answer_is_cut_off(stub):
    endless = httpx.Response(200, content=iter(lambda: b" " * 2**20, None))
    with pytest.raises(ServerError, match="too large"):
        stub.client(transport=httpx.MockTransport(lambda _: endless)).prediction()


def test_requests_have_a_time_out(stub):
    stub.client().prediction()
    assert set(stub.requests[0].extensions["timeout"].values()) == {30.0}


@pytest.mark.parametrize("host", ["hushcast.test", "localhost.test", "127.0.0.1.test", "192.0.2.1"])
def test_plain_http_beyond_loopback_needs_consent(stub, host):
    with pytest.raises(InputError, match="Plain HTTP"):
        stub.client(f"http://{host}")
    assert stub.client(f"http://{host}", allow_http=True).prediction().expert == "a"


@pytest.mark.parametrize("url", ["http://localhost:1/a/", "http://127.0.0.1/a", "http://[::1]/a"])
def test_plain_http_is_fine_on_loopback_and_a_path_is_kept(stub, url):
    stub.client(url).prediction()
    assert stub.requests[0].url.path == "/a/v1/studies/texas/prediction"


@pytest.mark.parametrize(
    "options",
    [
        {"url": "hushcast.test"},
        {"url": "https://hushcast.test:port"},
        {"url": f"https://me:{TOKEN}@hushcast.test"},
        {"study": "../admin"},
        {"token": f"{TOKEN}\nX: y"},
        {"token": ""},
        {"retries": -1},
        {"verify": "no-such-file.pem"},
        {"proxy": "gopher://proxy.test"},
    ],
)
def test_bad_settings_are_refused_without_the_token(stub, options):
    with pytest.raises(InputError) as caught:
        stub.client(**options)
    assert TOKEN not in str(caught.value)
