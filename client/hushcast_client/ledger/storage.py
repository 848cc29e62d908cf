"""The hospital's durable record: pinned terms, noisy reports and their charges, in SQLite.

It holds no true value, and no hash of one, since a small count is easy to find from its hash.
"""

import os
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from datetime import UTC, date, datetime
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter, ValidationError

from hushcast_client.errors import LedgerError
from hushcast_client.ledger.receipt import Receipt
from hushcast_client.limits.pin import Pin
from hushcast_shared.private_file import touch_private
from hushcast_shared.wire import Report

FORMAT = 1
_APPLICATION_ID = int.from_bytes(b"HUSH")
_LOCK_WAIT_SECONDS = 60
_RECEIPT = TypeAdapter(Receipt)
_SCHEMA = (
    "CREATE TABLE pins (study TEXT PRIMARY KEY, pin TEXT NOT NULL)",
    # The key is the hospital's own study id and the pinned calendar's round, so that no change
    # of address, token or server can earn a second draw.
    """CREATE TABLE reports (
        study TEXT NOT NULL,
        round TEXT NOT NULL,
        last_day TEXT NOT NULL,
        mu REAL NOT NULL CHECK (mu > 0),
        state TEXT NOT NULL CHECK (state IN ('queued', 'sent', 'refused')),
        problem TEXT,
        detail TEXT,
        drawn_at TEXT NOT NULL,
        body TEXT NOT NULL,
        PRIMARY KEY (study, round)
    )""",
    "CREATE INDEX queue ON reports (study, round) WHERE state = 'queued'",
    f"PRAGMA application_id = {_APPLICATION_ID}",
    f"PRAGMA user_version = {FORMAT}",
)


@dataclass(frozen=True)
class Transaction:
    _database: sqlite3.Connection

    def pins(self) -> list[Pin]:
        rows = self._database.execute("SELECT pin FROM pins ORDER BY study")
        return [Pin.model_validate_json(row["pin"]) for row in rows]

    def check_pin(self, offered: Pin, *, keep: bool = False) -> None:
        """Refuse terms other than those pinned. With `keep`, pin these if there are none."""
        query = "SELECT pin FROM pins WHERE study = ?"
        if row := self._database.execute(query, [offered.terms.id]).fetchone():
            Pin.model_validate_json(row["pin"]).check(offered)
        elif keep:
            self._database.execute(
                "INSERT INTO pins VALUES (?, ?)", [offered.terms.id, offered.model_dump_json()]
            )

    def receipt(self, study: str, first_day: date) -> Receipt | None:
        found = self._select("study = ? AND round = ?", study, first_day.isoformat())
        return found[0] if found else None

    def receipts(self, study: str) -> list[Receipt]:
        return self._select("study = ?", study)

    def queued(self, study: str) -> list[Receipt]:
        return self._select("study = ? AND state = 'queued'", study)

    def charges(self) -> list[float]:
        """The μ of every report ever drawn, in every study."""
        return [row["mu"] for row in self._database.execute("SELECT mu FROM reports")]

    def add(self, receipt: Receipt) -> None:
        self._database.execute(
            "INSERT INTO reports VALUES "
            "(:study, :round, :last_day, :mu, :state, :problem, :detail, :now, :body)",
            _row(receipt) | {"now": datetime.now(UTC).isoformat(timespec="seconds")},
        )

    def record_delivery(self, receipt: Receipt) -> None:
        """Keep the server's answer. A failed attempt never undoes another process's answer."""
        self._database.execute(
            "UPDATE reports SET state = :state, problem = :problem, detail = :detail "
            "WHERE study = :study AND round = :round AND (state = 'queued' OR :state != 'queued')",
            _row(receipt),
        )

    def _select(self, condition: str, *parameters: str) -> list[Receipt]:
        query = f"SELECT * FROM reports WHERE {condition} ORDER BY round"
        rows = self._database.execute(query, parameters).fetchall()
        for row in rows:
            Report.model_validate_json(row["body"])
        return [_RECEIPT.validate_python(dict(row)) for row in rows]


class Ledger:
    """Each transaction opens its own connection, so threads and forks can share a ledger."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = Path(path).expanduser().absolute()
        try:
            touch_private(self.path)
        except OSError as error:
            raise LedgerError(f"Cannot create the ledger {self.path}: {error.strerror}.") from error
        with self._connect("BEGIN") as database:
            # SQLite takes a file of one byte for an empty database.
            is_new = _is_blank(database) and not self.path.stat().st_size
        if is_new:
            with self._connect("BEGIN IMMEDIATE") as database:
                if _is_blank(database):
                    self.path.chmod(0o600)
                    for statement in _SCHEMA:
                        database.execute(statement)
        with self._connect("BEGIN") as database:
            self._check_format(database)
            # A damaged index could hide a report, and so allow a second draw.
            if database.execute("PRAGMA integrity_check(1)").fetchone()[0] != "ok":
                raise self._damaged()

    @contextmanager
    def transaction(self, *, write: bool = False) -> Iterator[Transaction]:
        """With `write`, hold the only write lock throughout, and be on disk at the end."""
        with self._connect("BEGIN IMMEDIATE" if write else "BEGIN") as database:
            self._check_format(database)
            yield Transaction(database)

    @contextmanager
    def _connect(self, begin: str) -> Iterator[sqlite3.Connection]:
        # mode=rw: a ledger that has vanished is an error, not a fresh budget.
        uri = f"{self.path.as_uri()}?mode=rw"
        try:
            with closing(
                sqlite3.connect(uri, uri=True, timeout=_LOCK_WAIT_SECONDS, isolation_level=None)
            ) as database:
                database.row_factory = sqlite3.Row
                # EXTRA also syncs the journal's removal, without which a power cut undoes a commit.
                database.execute("PRAGMA synchronous = EXTRA")
                database.execute("PRAGMA fullfsync = ON")
                database.execute(begin)
                yield database
                database.execute("COMMIT")
        except sqlite3.OperationalError as error:
            raise LedgerError(f"Cannot use the ledger {self.path}: {error}.") from error
        except (sqlite3.DatabaseError, ValidationError):
            raise self._damaged() from None

    def _check_format(self, database: sqlite3.Connection) -> None:
        if database.execute("PRAGMA application_id").fetchone()[0] != _APPLICATION_ID:
            raise LedgerError(f"{self.path} is not a Hushcast ledger. It was left as it is.")
        version = database.execute("PRAGMA user_version").fetchone()[0]
        if version > FORMAT:
            raise LedgerError(
                f"The ledger {self.path} has format {version}, from a newer Hushcast. Upgrade "
                "this client. The ledger was left as it is."
            )

    def _damaged(self) -> LedgerError:
        return LedgerError(
            f"{self.path} is damaged, or is not a Hushcast ledger. It was left as it is. "
            "Restore it from a backup: a new ledger would forget the budget spent."
        )


def _is_blank(database: sqlite3.Connection) -> bool:
    marks = ("application_id", "user_version", "schema_version")
    return not any(database.execute(f"PRAGMA {mark}").fetchone()[0] for mark in marks)


def _row(receipt: Receipt) -> dict[str, Any]:
    days = {"round": receipt.round.isoformat(), "last_day": receipt.last_day.isoformat()}
    return vars(receipt) | days
