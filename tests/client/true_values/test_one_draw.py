"""Against a real server: whatever goes wrong, a figure gets one noise draw and stays at home."""

import json
import logging
import multiprocessing
import os
import signal
import struct
import traceback
import warnings
from concurrent.futures import ThreadPoolExecutor

import httpx
import pytest

from hushcast_client import Client, HushcastError, LimitError, QueuedError, RefusedError
from hushcast_client.true_values import sampler
from tests.servers import ok, week

pytestmark = pytest.mark.filterwarnings("ignore::hushcast_client.HushcastWarning")
FORK = multiprocessing.get_context("fork")


class Wire(httpx.HTTPTransport):
    """The real transport, which records requests and can fail around the sending of a report."""

    def __init__(self, before=None, after=None):
        super().__init__(verify=False)
        self.before, self.after, self.requests = before, after, []

    def handle_request(self, request):
        self.requests.append(request)
        if request.method == "POST" and self.before:
            self.before()
        response = super().handle_request(request)
        if request.method == "POST" and self.after:
            response.close()
            self.after()
        return response


def lose():
    raise httpx.ReadError("connection reset")


def die():
    os.kill(os.getpid(), signal.SIGKILL)


def run_all(*jobs):
    workers = [FORK.Process(target=job, daemon=True) for job in jobs]
    for worker in workers:
        worker.start()
    for worker in workers:
        worker.join(300)
    return [worker.exitcode for worker in workers]


@pytest.fixture
def hospital(sqlite_server, tmp_path):
    """Makes clients of hospital `a`, in a study where it alone closes each round."""
    ok(sqlite_server.create(experts=("a", "z")))
    token = sqlite_server.enrol("a", ["a", "z"])

    def make(**options):
        usual = {"study": "s", "token": token, "ledger": tmp_path / "ledger.db", "retries": 0}
        return Client(sqlite_server.url, **usual | options)

    return make


def report(client, number=0, cases=41, beds=253):
    return client.report_census(week(number), {"a": cases}, {"a": beds})


@pytest.fixture
def drawn(monkeypatch, tmp_path):
    """Every noisy value drawn, in this process or a fork of it."""
    log, real = tmp_path / "draws.txt", sampler.release
    log.touch()

    def release(*arguments):
        result = real(*arguments)
        with log.open("a") as file:
            print(json.dumps(result.values["a"]), file=file)
        return result

    monkeypatch.setattr(sampler, "release", release)
    return lambda: [json.loads(line) for line in log.read_text().splitlines()]


def stored(server):
    return [each["values"]["a"] for each in server.export()["reports"]]


def test_a_lost_response(sqlite_server, hospital, drawn, waits):
    wire = Wire(after=lose)
    with pytest.raises(QueuedError):
        report(hospital(transport=wire, retries=2))
    assert report(hospital()).state == "sent"
    posted = [request.content for request in wire.requests if request.method == "POST"]
    assert (len(posted), len(set(posted))) == (3, 1)
    assert stored(sqlite_server) == drawn() == [json.loads(posted[0])["values"]["a"]]


@pytest.mark.parametrize("moment", ["before", "after"])
def test_a_crash_around_the_send(sqlite_server, hospital, drawn, moment):
    crashing = hospital(transport=Wire(**{moment: die}))
    assert run_all(lambda: report(crashing)) == [-signal.SIGKILL]
    assert [receipt.state for receipt in hospital().receipts()] == ["queued"]
    receipt = report(hospital())
    assert stored(sqlite_server) == drawn() == [receipt.values["a"]]


def test_a_revised_figure(sqlite_server, hospital, drawn):
    first = report(hospital())
    with pytest.warns(match="first report stands"):
        second = report(hospital(), cases=99, beds=300)
    assert (first.repeat, second.repeat, second.body) == (False, True, first.body)
    assert stored(sqlite_server) == drawn() == [first.values["a"]]
    assert hospital().spent() == 1


def test_racing_processes_on_a_new_ledger(sqlite_server, hospital, drawn):
    start = FORK.Barrier(4)

    def race():
        start.wait(60)
        client = hospital()
        for number in range(5):
            start.wait(60)
            report(client, number)

    assert run_all(*[race] * 4) == [0] * 4
    assert stored(sqlite_server) == drawn()
    assert len(drawn()) == 5


def test_racing_threads_cannot_overspend(hospital, drawn):
    client = hospital(budget=3**0.5)
    with ThreadPoolExecutor(8) as pool:
        attempts = [pool.submit(report, client, number % 8) for number in range(16)]
    assert {type(attempt.exception()) for attempt in attempts} == {type(None), LimitError}
    assert len(drawn()) == 3


def test_forks_of_a_connected_client_each_get_their_own_answers(sqlite_server, hospital):
    client = hospital()
    report(client)
    jobs = [lambda n=n: [report(client, n + 3 * i) for i in range(4)] for n in (1, 2, 3)]
    assert run_all(*jobs) == [0] * 3
    assert len(set(stored(sqlite_server))) == 13


def test_a_second_ledger_draws_nothing(hospital, drawn, tmp_path):
    report(hospital())
    with pytest.raises(RefusedError, match="this ledger lacks"):
        report(hospital(ledger=tmp_path / "second.db"))
    assert len(drawn()) == 1


def test_a_round_that_closes_between_check_and_send(sqlite_server, hospital, drawn):
    client = hospital(transport=Wire(before=lambda: sqlite_server.close(0)))
    assert [report(client).late for _ in range(2)] == [True, True]
    assert stored(sqlite_server) == drawn()
    assert (len(drawn()), client.spent(), client.flush()) == (1, 1, [])


def test_a_marked_true_value_appears_nowhere(sqlite_server, hospital, tmp_path, caplog, capfd):
    caplog.set_level(1)
    marked, beds = 7_351_937, 8_000_000
    wires, seen = [Wire(), Wire(after=lose)], []
    attempts = [
        (hospital(transport=wires[0]), 0, marked, beds),
        (hospital(transport=wires[0]), 0, marked, beds),
        (hospital(transport=wires[1]), 1, marked, beds),
        (hospital(transport=wires[0]), 2, marked, 7_000_000),
        (hospital(transport=wires[0]), 3, marked, 100),
        (hospital(max_mu=0.1), 3, marked, beds),
        (hospital(budget=1), 3, marked, beds),
        (hospital(), -1, marked, beds),
        (hospital(), 9999, marked, beds),
        (hospital(), 3, -marked, beds),
        (hospital(), 3, str(marked), beds),
        (hospital(token="wrong"), 3, marked, beds),
    ]
    with warnings.catch_warnings(record=True, action="always") as told:
        for attempt in attempts:
            try:
                seen.append(repr(vars(report(*attempt))))
            except HushcastError as error:
                logging.getLogger().exception("as an application would")
                seen += traceback.format_exception(error)
    requests = [request for wire in wires for request in wire.requests]
    seen += [f"{r.url} {r.headers.raw} {r.content}" for r in requests]
    seen += [caplog.text, *capfd.readouterr(), *map(str, told), json.dumps(sqlite_server.export())]
    files = [path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()]
    everything = "\n".join(seen).encode() + b"".join(files)
    assert len(files) >= 2
    assert len(stored(sqlite_server)) == 3
    gain = marked / beds
    forms = [str(marked).encode(), f"{gain},".encode(), f"{gain}}}".encode(), marked.to_bytes(4)]
    forms += [struct.pack(">d", marked), struct.pack(">d", gain), b"7,351,937"]
    assert [form for form in forms if form in everything] == []
    assert requests[0].headers["Authorization"].split()[1] not in caplog.text
