"""Connections and transactions, alike on SQLite and PostgreSQL."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import Any

from sqlalchemy import URL, Connection, create_engine, event, exc, make_url

from hushcast_shared.errors import HushcastError, InputError
from hushcast_shared.private_file import touch_private

_WAIT_SECONDS = 30
_POOL_SIZE = 16
_SQLITE_SETUP = (
    f"PRAGMA busy_timeout = {_WAIT_SECONDS * 1000}",
    "PRAGMA foreign_keys = ON",
    "PRAGMA synchronous = FULL",
    "PRAGMA secure_delete = ON",
)
_POSTGRES_SETUP = (
    f"SET lock_timeout = '{_WAIT_SECONDS}s'",
    # An acknowledged report must be on disk. Stricter settings are left alone.
    "SELECT set_config('synchronous_commit', 'on', false)"
    " WHERE current_setting('synchronous_commit') = 'off'",
)
# A silent network must fail a request, not hang it.
_POSTGRES_TIMEOUTS = {"connect_timeout": "5", "keepalives_idle": "15", "tcp_user_timeout": "30000"}


class DatabaseUnavailableError(HushcastError):
    """The database is down, full or too busy. Trying again later may work."""


class Database:
    """The driver runs in autocommit mode, and each kind of transaction says its own BEGIN."""

    def __init__(self, url: str, *, create: bool = True) -> None:
        self.url = _parse(url)
        self.is_sqlite = self.url.get_backend_name() == "sqlite"
        if self.is_sqlite:
            path = Path(str(self.url.database))
            if create:
                touch_private(path)
            elif not path.exists():
                raise InputError(f"There is no database at {path}. Name yours with --database.")
        try:
            self.engine = create_engine(
                self.url,
                isolation_level="AUTOCOMMIT",
                pool_size=_POOL_SIZE,
                max_overflow=0,
                pool_timeout=_WAIT_SECONDS,
                hide_parameters=True,
            )
        except ImportError:
            raise InputError(
                "PostgreSQL needs the postgres extra, hushcast[postgres]. "
                'In a clone, run: pip install ".[postgres]"'
            ) from None
        event.listen(self.engine, "connect", self._set_up)
        # SQLite's own waiting polls, which starves some threads under load.
        self._write_turn = threading.Lock() if self.is_sqlite else nullcontext()

    def _set_up(self, driver_connection: Any, _record: object) -> None:
        for statement in _SQLITE_SETUP if self.is_sqlite else _POSTGRES_SETUP:
            driver_connection.execute(statement)

    @contextmanager
    def connect(self) -> Iterator[Connection]:
        """No transaction: for a single statement."""
        try:
            with self.engine.connect() as connection:
                yield connection
        except exc.TimeoutError as error:
            raise DatabaseUnavailableError("Every database connection is busy.") from error
        except exc.DBAPIError as error:
            if not (isinstance(error, exc.OperationalError) or error.connection_invalidated):
                raise
            cause = str(error.orig).partition("\n")[0]
            raise DatabaseUnavailableError(f"Cannot use the database: {cause}") from error

    @contextmanager
    def read(self) -> Iterator[Connection]:
        """One consistent snapshot."""
        begin = "BEGIN" if self.is_sqlite else "BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY"
        with self._transaction(begin) as connection:
            yield connection

    @contextmanager
    def write(self) -> Iterator[Connection]:
        """All or nothing, and durable on exit.

        SQLite takes its write lock up front, as upgrading a read lock fails at once when busy.
        """
        begin = "BEGIN IMMEDIATE" if self.is_sqlite else "BEGIN ISOLATION LEVEL READ COMMITTED"
        with self._write_turn, self._transaction(begin) as connection:
            yield connection

    @contextmanager
    def _transaction(self, begin: str) -> Iterator[Connection]:
        with self.connect() as connection:
            connection.exec_driver_sql(begin)
            yield connection
            connection.commit()

    def close(self) -> None:
        self.engine.dispose()


def _parse(text: str) -> URL:
    """Read a URL, or a bare path as a SQLite file. Errors leave it out, for its password."""
    try:
        url = make_url(text) if "://" in text else URL.create("sqlite", database=text)
    except (exc.ArgumentError, ValueError):
        url = URL.create("unreadable")
    backend = url.get_backend_name()
    if backend in ("postgres", "postgresql"):
        return url.set(drivername="postgresql+psycopg", query={**_POSTGRES_TIMEOUTS, **url.query})
    if backend == "sqlite" and url.database not in (None, "", ":memory:"):
        return url.set(drivername="sqlite")
    raise InputError("The database must be sqlite:///FILE or postgresql://USER@HOST/NAME.")
