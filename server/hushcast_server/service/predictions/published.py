"""Read what a study has published: its predictions and its scorecard."""

import hashlib
from dataclasses import dataclass
from datetime import date, datetime
from functools import lru_cache

from sqlalchemy import Column, and_, bindparam, func, select

from hushcast_server.service.context import Context
from hushcast_server.service.paging import Window
from hushcast_server.service.predictions.looking_up import pick_alone
from hushcast_server.service.refusals import RefusalError
from hushcast_server.service.studies.row import no_such_study, reading
from hushcast_server.store.tables.predictions import engine_states
from hushcast_server.store.tables.rounds import rounds
from hushcast_server.store.tables.studies import studies
from hushcast_shared.wire import Page, Pick, Prediction, Scorecard

# A quotation mark inside a JSON string is escaped, so no name can hold either of these.
_LIST_START, _NEXT_WATCH = '"watchlist":[', ',{"expert":'

# The time of the close tells it from one of the same round that a restored backup has lost.
_CLOSED = rounds.alias("closed")
_VERSION = (
    select(
        studies.c.pk, studies.c.open_round, func.coalesce(_CLOSED.c.closed_at, studies.c.created_at)
    )
    .outerjoin(
        _CLOSED, and_(_CLOSED.c.study == studies.c.pk, _CLOSED.c.round == studies.c.open_round - 1)
    )
    .where(studies.c.id == bindparam("id"))
)
_WHOLE = _VERSION.add_columns(rounds.c.prediction).join(
    rounds, and_(rounds.c.study == studies.c.pk, rounds.c.round == studies.c.open_round)
)


@dataclass(frozen=True)
class Served:
    """A prediction as JSON, and a tag that changes whenever that does."""

    body: bytes
    tag: str


def current(context: Context, study_id: str, window: Window | None) -> Served:
    """The open round's prediction, whole or with a page of its watchlist. The busiest read."""
    with context.database.connect() as connection:
        row = connection.execute(_VERSION if window else _WHOLE, {"id": study_id}).first()
    if row is None:
        raise no_such_study(study_id)
    if window:
        return _served_page(context, study_id, *row, window)
    return Served(row.prediction.encode(), _tag(*row[:3]))


def prediction(
    context: Context, study_id: str, day: date | None, window: Window | None = None
) -> Prediction:
    """One round's prediction, or the latest. With a window, only that page is parsed."""
    return Prediction.model_validate_json(prediction_text(context, study_id, day, window))


def prediction_text(
    context: Context, study_id: str, day: date | None, window: Window | None = None
) -> str:
    text = _stored(context, study_id, day, rounds.c.prediction)
    return _cut(text, window) if window else text


def pick(context: Context, study_id: str, day: date | None = None) -> Pick:
    return Pick.model_validate_json(_stored(context, study_id, day, rounds.c.pick))


def picks(context: Context, study_id: str, window: Window) -> Page[Pick]:
    """The pick of every round so far, oldest first, the open round included."""
    with reading(context, study_id) as (connection, study):
        query = select(rounds.c.round, rounds.c.pick).filter_by(study=study.pk)
        rows, cursor = window.fetch(connection, query, rounds.c.round)
    return Page(items=[Pick.model_validate_json(row.pick) for row in rows], next=cursor)


def scorecard(context: Context, study_id: str) -> Scorecard:
    with reading(context, study_id) as (connection, study):
        stored = connection.scalar(select(engine_states.c.scorecard).filter_by(study=study.pk))
    if stored is None:
        raise pick_alone()
    return Scorecard.model_validate_json(stored)


def _stored(context: Context, study_id: str, day: date | None, column: Column[str]) -> str:
    with reading(context, study_id) as (connection, study):
        number = study.round_number(day) if day else study.open_round
        stored = connection.scalar(select(column).filter_by(study=study.pk, round=number))
    if stored is None:
        raise RefusalError(
            "not-found", f"{day} gets its prediction when the round before it closes."
        )
    return stored


@lru_cache(maxsize=64)
def _served_page(
    context: Context, study_id: str, key: int, number: int, made_at: datetime, window: Window
) -> Served:
    """What was published never changes, so a page is cut once."""
    with context.database.connect() as connection:
        text = connection.scalar(select(rounds.c.prediction).filter_by(study=key, round=number))
    if text is None:
        raise no_such_study(study_id)
    return Served(_cut(text, window).encode(), _tag(key, number, made_at, window))


def _cut(text: str, window: Window) -> str:
    """Skip `window.after` rows of the watchlist and keep a page, without parsing any of it."""
    opening = text.index(_LIST_START) + len(_LIST_START)
    end, skip = text.rindex("]"), window.after or 0

    def after_rows(start: int, count: int) -> int:
        for _ in range(count):
            if not (start := text.find(_NEXT_WATCH, start) + 1):
                return end + 1
        return start

    start = after_rows(opening, skip)
    stop = after_rows(start, window.limit)
    more = f',"next":"{skip + window.limit}"' if stop < end else ""
    return f"{text[:opening]}{text[start : stop - 1]}]{more}}}"


def _tag(*version: object) -> str:
    return f'"{hashlib.blake2s(repr(version).encode(), digest_size=12).hexdigest()}"'
