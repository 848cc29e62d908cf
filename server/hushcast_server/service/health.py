"""Whether this replica can serve, and whether rounds are closing on time."""

from sqlalchemy import func, select

from hushcast_server.service.context import Context
from hushcast_server.service.refusals import RefusalError
from hushcast_server.store.schema import SchemaError, require_current
from hushcast_server.store.tables.studies import studies


def require_ready(context: Context) -> None:
    try:
        require_current(context.database)
    except SchemaError as error:
        raise RefusalError("unavailable", str(error), retry_after=30) from None
    context.database.require_writable()


def seconds_overdue(context: Context) -> float:
    """How long the most overdue open round has been past its deadline."""
    with context.database.connect() as connection:
        earliest = connection.scalar(select(func.min(studies.c.closes_at)))
    return max(0.0, (context.now() - earliest).total_seconds()) if earliest else 0.0
