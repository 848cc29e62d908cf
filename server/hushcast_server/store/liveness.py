"""Free the locks of a replica that has frozen, however long a live one needs them.

PostgreSQL ends a write transaction that has been silent for too long, and a live replica's is
never silent, because a thread speaks up while it computes.
"""

import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from sqlalchemy import Connection, text

_WRITER = "hushcast writing"
_BEATS_PER_LIMIT = 5
# PostgreSQL's own limit does not run while it waits for the rest of a statement or of a pipeline,
# or for a result to be read.
_END_STALLED = text(
    "SELECT pg_terminate_backend(pid) FROM pg_stat_activity"
    " WHERE datname = current_database() AND usename = session_user"
    f" AND application_name = '{_WRITER}' AND wait_event IN ('ClientRead', 'ClientWrite')"
    " AND state_change < clock_timestamp() - make_interval(secs => :seconds)"
)


def limit_silence(seconds: float) -> str:
    """SQL for the start of a write transaction."""
    return (
        f"SET LOCAL idle_in_transaction_session_timeout = {round(seconds * 1000)};"
        f"SET LOCAL application_name = '{_WRITER}'"
    )


@contextmanager
def heartbeat(connection: Connection, seconds: float) -> Iterator[None]:
    # psycopg's connections, unlike SQLAlchemy's, may be shared between threads.
    driver: Any = connection.connection.driver_connection
    done = threading.Event()

    def beat() -> None:
        with suppress(driver.Error):  # The transaction's owner meets the same fault.
            while not done.wait(seconds / _BEATS_PER_LIMIT):
                driver.execute("SELECT")

    thread = threading.Thread(target=beat, daemon=True)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()


def end_stalled_writes(connection: Connection, seconds: float) -> None:
    connection.execute(_END_STALLED, {"seconds": seconds})
