"""The log of who did what. An entry commits with the action that it records."""

from sqlalchemy import ColumnElement, Connection, func, insert, select

from hushcast_server.service.context import Context, actor, request_id
from hushcast_server.service.paging import Window
from hushcast_server.service.studies.row import Study
from hushcast_server.store.tables.studies import audit_log
from hushcast_shared.admin import AuditEntry
from hushcast_shared.wire import Page

CREATED = "study.create"
# Cursors count up, and have at most nine digits.
_LAST_CURSOR = 10**9 - 1


def record(
    context: Context,
    connection: Connection,
    study: Study,
    action: str,
    *,
    by: str | None = None,
    **detail: object,
) -> None:
    connection.execute(
        insert(audit_log),
        {
            "at": context.now(),
            "study": study.terms.id,
            "action": action,
            "detail": detail,
            "request_id": request_id.get(),
            "actor": by or actor.get(),
        },
    )


def entries(context: Context, study_id: str | None, window: Window) -> Page[AuditEntry]:
    """Everything done under one id, or under any. It includes deleted studies."""
    chosen = [] if study_id is None else [audit_log.c.study == study_id]
    return _page(context, chosen, window, newest_first=False)


def of_study(
    context: Context, study_id: str, window: Window, *, newest_first: bool = False
) -> Page[AuditEntry]:
    """What a study's staff may see: nothing of a deleted study that had the same id."""
    created = select(func.max(audit_log.c.pk)).filter_by(study=study_id, action=CREATED)
    since = audit_log.c.pk >= func.coalesce(created.correlate(None).scalar_subquery(), 0)
    return _page(context, [audit_log.c.study == study_id, since], window, newest_first)


def latest_first(key: ColumnElement[int]) -> ColumnElement[int]:
    """An order for paging a log backwards."""
    return (_LAST_CURSOR - key).label("place")


def _page(
    context: Context, chosen: list[ColumnElement[bool]], window: Window, newest_first: bool
) -> Page[AuditEntry]:
    order = latest_first(audit_log.c.pk) if newest_first else audit_log.c.pk.label("place")
    with context.database.connect() as connection:
        rows, cursor = window.fetch(connection, select(audit_log, order).where(*chosen), order)
    return Page(items=[AuditEntry(**row._asdict()) for row in rows], next=cursor)
