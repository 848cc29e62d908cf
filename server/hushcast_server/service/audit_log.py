"""The log of the coordinator's actions. An entry commits with the action that it records."""

from sqlalchemy import Connection, insert, select

from hushcast_server.service.context import Context, actor, request_id
from hushcast_server.service.paging import Window
from hushcast_server.service.studies.row import Study
from hushcast_server.store.tables.studies import audit_log
from hushcast_shared.admin import AuditEntry
from hushcast_shared.wire import Page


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
    query = select(audit_log)
    if study_id is not None:
        query = query.where(audit_log.c.study == study_id)
    with context.database.connect() as connection:
        rows, cursor = window.fetch(connection, query, audit_log.c.pk)
    return Page(items=[AuditEntry(**row._asdict()) for row in rows], next=cursor)
