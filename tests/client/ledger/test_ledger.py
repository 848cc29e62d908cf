"""The ledger as a file: private, versioned, and never harmed."""

import json
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from hushcast_client import LedgerError
from tests.client.stub import TOKEN, week


def run_sql(path, script):
    with closing(sqlite3.connect(path)) as database:
        database.executescript(script)


def test_only_its_owner_can_read_it_and_it_holds_no_token(stub):
    stub.client().report_census(week(0), 41, 253)
    assert stub.ledger.stat().st_mode & 0o777 == 0o600
    assert TOKEN.encode() not in stub.ledger.read_bytes()
    assert list(stub.ledger.parent.iterdir()) == [stub.ledger]


def test_any_file_name_works(stub, tmp_path):
    path = tmp_path / "50% of ?ward #3 é.db"
    stub.client(ledger=path).report_census(week(0), 41, 253)
    assert stub.client(ledger=path).spent() == 1


def test_a_format_1_ledger_opens_whole(stub, draws):
    run_sql(stub.ledger, (Path(__file__).parent / "ledger_format_1.sql").read_text())
    client = stub.client()
    receipts = client.receipts()
    assert [(r.round, r.state, r.problem, r.values["a"]) for r in receipts] == [
        (week(0), "sent", None, 0.16),
        (week(1), "refused", "round-closed", 0.17),
        (week(2), "queued", "unavailable", 0.18),
    ]
    assert client.spent() == pytest.approx(3**0.5)
    client.report_census(week(3), 41, 253)
    assert (stub.posted[0], len(draws)) == (receipts[2].body.encode(), 1)


def test_a_pin_from_before_a_field_existed_still_matches(stub):
    stub.client().report_census(week(0), 41, 253)
    terms = {"id": "texas", "mu": 1.0, "start": "2020-08-09"}
    pin = json.dumps({"terms": terms, "reporter": stub.study["reporter"]})
    run_sql(stub.ledger, f"UPDATE pins SET pin = '{pin}'")
    assert stub.client().report_census(week(1), 41, 253).state == "sent"


def foreign(path):
    path.unlink()
    run_sql(path, "CREATE TABLE patients (name)")


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda path: run_sql(path, "PRAGMA user_version = 3"), "newer Hushcast"),
        (foreign, "not a Hushcast ledger"),
        (lambda path: path.write_text("site,week,cases,beds\n" * 20), "not a Hushcast ledger"),
        (lambda path: path.write_text("x"), "not a Hushcast ledger"),
        (lambda path: path.write_bytes(path.read_bytes()[:9000]), "damaged"),
        (lambda path: run_sql(path, "UPDATE pins SET pin = '{'"), "damaged"),
        (lambda path: run_sql(path, "UPDATE reports SET body = '{'"), "damaged"),
        (lambda path: run_sql(path, "UPDATE reports SET last_day = 'x'"), "damaged"),
    ],
)
def test_an_unusable_ledger_is_refused_untouched(stub, draws, spoil, cause):
    stub.client().report_census(week(0), 41, 253)
    spoil(stub.ledger)
    before = stub.ledger.read_bytes()
    with pytest.raises(LedgerError, match=cause):
        stub.client().report_census(week(0), 41, 253)
    assert (stub.ledger.read_bytes(), len(draws)) == (before, 1)


def test_a_ledger_that_vanishes_is_not_a_fresh_budget(stub):
    client = stub.client()
    stub.ledger.unlink()
    with pytest.raises(LedgerError):
        client.report_census(week(0), 41, 253)
    assert not stub.ledger.exists()


def test_a_missing_folder_is_named(stub, tmp_path):
    with pytest.raises(LedgerError, match="nowhere"):
        stub.client(ledger=tmp_path / "nowhere" / "ledger.db")


def test_nothing_is_sent_unless_the_commit_succeeds(stub):
    client = stub.client()
    run_sql(stub.ledger, "CREATE TRIGGER full AFTER INSERT ON reports BEGIN SELECT missing(); END")
    with pytest.raises(LedgerError):
        client.report_census(week(0), 41, 253)
    assert not stub.posted
