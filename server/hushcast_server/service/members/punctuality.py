"""Which hospitals report late, or not at all."""

from collections.abc import Collection

from sqlalchemy import and_, case, func, select

from hushcast_server.service.context import Context
from hushcast_server.service.paging import Window
from hushcast_server.service.rounds.attendance import ACTIVE
from hushcast_server.service.studies.row import reading
from hushcast_server.store.tables.members import seats
from hushcast_server.store.tables.rounds import reports
from hushcast_server.store.tables.studies import experts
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
        first, last = max(0, study.open_round - rounds), study.open_round - 1
        quota = study.terms.reporters_per_expert
        heard = (
            select(seats.c.position, func.count(reports.c.seen_in).label("late"))
            .join_from(reports, seats, seats.c.reporter == reports.c.reporter)
            .where(reports.c.study == study.pk, reports.c.round.between(first, last))
            .add_columns(reports.c.round)
            .group_by(seats.c.position, reports.c.round)
            .having(func.count() >= quota)
            .subquery()
        )
        since = case((experts.c.joined_in > first, experts.c.joined_in), else_=first)
        on_time = func.count(case((heard.c.late == 0, 1)))
        due = study.open_round - since
        query = (
            select(experts.c.name, experts.c.display_name, experts.c.contact)
            .add_columns(due, on_time, func.count(heard.c.round))
            .outerjoin(heard, and_(heard.c.position == experts.c.position, heard.c.round >= since))
            .where(experts.c.study == study.pk, ACTIVE)
            .group_by(experts.c.study, experts.c.position)
            .order_by((due - on_time).desc(), func.count(heard.c.round), experts.c.position)
        )
        if only is not None:
            query = query.where(experts.c.name.in_(only))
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
