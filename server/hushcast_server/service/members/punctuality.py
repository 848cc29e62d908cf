"""Which hospitals report late, or not at all."""

from collections.abc import Collection
from functools import lru_cache

from sqlalchemy import Connection, and_, case, func, select

from hushcast_server.service.context import Context
from hushcast_server.service.members import tokens
from hushcast_server.service.paging import Window
from hushcast_server.service.rounds.attendance import ACTIVE
from hushcast_server.service.studies.row import Study, load, reading
from hushcast_server.store.database import Database
from hushcast_server.store.tables.members import seats
from hushcast_server.store.tables.rounds import reports
from hushcast_server.store.tables.studies import audit_log, experts
from hushcast_shared.hospitals import RECENT_ROUNDS, Punctuality
from hushcast_shared.wire import Page


def listing(
    context: Context,
    study_id: str,
    window: Window,
    rounds: int = RECENT_ROUNDS,
    only: Collection[str] | None = None,
) -> Page[Punctuality]:
    """The active hospitals over the latest closed rounds, the least punctual first."""
    with reading(context, study_id) as (connection, study):
        if only is not None:
            return _ranked(connection, study, window, rounds, only)
        late = select(func.count()).where(
            reports.c.study == study.pk, reports.c.seen_in == study.open_round
        )
        acted = select(func.max(audit_log.c.pk)).filter_by(study=study_id)
        version = study.open_round, connection.scalar(late), connection.scalar(acted)
    return _remembered(context.database, study_id, window, rounds, version)


@lru_cache(maxsize=32)
def _remembered(
    database: Database, study_id: str, window: Window, rounds: int, _version: object
) -> Page[Punctuality]:
    """A ranking reads every recent report. Only a close, a late report or staff can change it."""
    with database.read() as connection:
        return _ranked(connection, load(connection, study_id), window, rounds, None)


def _ranked(
    connection: Connection, study: Study, window: Window, rounds: int, only: Collection[str] | None
) -> Page[Punctuality]:
    first, last = max(0, study.open_round - rounds), study.open_round - 1
    chosen = [experts.c.study == study.pk, ACTIVE]
    whose = reports.c.study == study.pk
    if only is not None:
        chosen.append(experts.c.name.in_(only))
        whose = reports.c.reporter.in_(tokens.seated(connection, study, only))
    heard = (
        select(seats.c.position, reports.c.round, func.count(reports.c.seen_in).label("late"))
        .join_from(reports, seats, seats.c.reporter == reports.c.reporter)
        .where(whose, reports.c.round.between(first, last))
        .group_by(seats.c.position, reports.c.round)
        .having(func.count() >= study.terms.reporters_per_expert)
        .subquery()
    )
    since = case((experts.c.joined_in > first, experts.c.joined_in), else_=first)
    on_time, due = func.count(case((heard.c.late == 0, 1))), study.open_round - since
    query = (
        select(experts.c.name, experts.c.display_name, experts.c.contact)
        .add_columns(due, on_time, func.count(heard.c.round))
        .outerjoin(heard, and_(heard.c.position == experts.c.position, heard.c.round >= since))
        .where(*chosen)
        .group_by(experts.c.study, experts.c.name, experts.c.position)
        .order_by((due - on_time).desc(), func.count(heard.c.round), experts.c.position)
    )
    offset = window.after or 0
    rows = connection.execute(query.offset(offset).limit(window.limit + 1)).all()
    items = [
        Punctuality(
            expert=name,
            display_name=display_name,
            contact=contact,
            on_time=punctual,
            late=sent - punctual,
            missed=owed - sent,
            habitual=owed - punctual >= max(2, owed / 3),
        )
        for name, display_name, contact, owed, punctual, sent in rows[: window.limit]
    ]
    return Page(items=items, next=str(offset + len(items)) if len(rows) > len(items) else None)
