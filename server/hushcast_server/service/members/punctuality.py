"""Which hospitals report late, or not at all."""

import math
from collections import Counter, defaultdict
from collections.abc import Collection
from functools import lru_cache

from sqlalchemy import ColumnElement, Connection, Table, func, select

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
    first = max(0, study.open_round - rounds)
    columns = (
        experts.c[name] for name in ("position", "name", "display_name", "contact", "joined_in")
    )
    query = select(*columns).where(experts.c.study == study.pk, ACTIVE)
    keys = None
    if only is not None:
        query = query.where(experts.c.name.in_(only))
        keys = tokens.seated(connection, study, only)
    rows = connection.execute(query).all()
    since = {row.position: max(first, row.joined_in or 0) for row in rows}
    on_time, sent = _count(connection, study, range(first, study.open_round), since, keys)
    rows = sorted(rows, key=lambda row: (since[row[0]] + on_time[row[0]], sent[row[0]], row[0]))
    offset, items = window.after or 0, []
    for position, name, display_name, contact, _ in rows[offset : offset + window.limit]:
        owed, punctual = study.open_round - since[position], on_time[position]
        items.append(
            Punctuality(
                expert=name,
                display_name=display_name,
                contact=contact,
                on_time=punctual,
                late=sent[position] - punctual,
                missed=owed - sent[position],
                habitual=owed - punctual >= max(2, owed / 3),
            )
        )
    stop = offset + len(items)
    return Page(items=items, next=str(stop) if stop < len(rows) else None)


def _count(
    connection: Connection,
    study: Study,
    numbers: range,
    since: dict[int, int],
    keys: Collection[int] | None,
) -> tuple[Counter[int], Counter[int]]:
    """By position, the rounds whose reports all came on time, and those whose reports all came.

    The tables are joined here, as PostgreSQL plans that join badly for a study that is new to it.
    """

    def whose(table: Table) -> ColumnElement[bool]:
        return table.c.study == study.pk if keys is None else table.c.reporter.in_(keys)

    covered = defaultdict(list)
    for key, position in connection.execute(
        select(seats.c.reporter, seats.c.position).where(whose(seats))
    ):
        covered[key].append(position)
    on_time: Counter[int] = Counter()
    sent: Counter[int] = Counter()
    arrivals = select(reports.c.reporter, reports.c.seen_in).where(whose(reports))
    for number in numbers:
        rows = connection.execute(arrivals.where(reports.c.round == number)).all()
        heard = Counter(position for key, _ in rows for position in covered[key])
        late = {
            position for key, seen_in in rows if seen_in is not None for position in covered[key]
        }
        whole = {
            position
            for position, count in heard.items()
            if count >= study.terms.reporters_per_expert and since.get(position, math.inf) <= number
        }
        sent.update(whole)
        on_time.update(whole - late)
    return on_time, sent
