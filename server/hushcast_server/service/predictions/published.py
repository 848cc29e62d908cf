"""Read what a study has published: its predictions and its scorecard."""

from datetime import date

from sqlalchemy import select

from hushcast_server.service.context import Context
from hushcast_server.service.paging import Window
from hushcast_server.service.refusals import RefusalError
from hushcast_server.service.studies.row import reading
from hushcast_server.store.tables.predictions import engine_states
from hushcast_server.store.tables.rounds import rounds
from hushcast_shared.wire import Page, Pick, Prediction, Scorecard


def picks(context: Context, study_id: str, window: Window) -> Page[Pick]:
    """The pick of every round so far, oldest first, the open round included."""
    with reading(context, study_id) as (connection, study):
        query = select(rounds.c.round, rounds.c.pick).filter_by(study=study.pk)
        rows, cursor = window.fetch(connection, query, rounds.c.round)
    return Page(items=[Pick.model_validate_json(row.pick) for row in rows], next=cursor)


def pick_count(context: Context, study_id: str) -> int:
    with reading(context, study_id) as (_, study):
        return study.open_round + 1


def prediction(context: Context, study_id: str, day: date | None) -> Prediction:
    """One round's prediction, or the latest."""
    with reading(context, study_id) as (connection, study):
        number = study.round_number(day) if day else study.open_round
        query = select(rounds.c.prediction).filter_by(study=study.pk, round=number)
        stored = connection.scalar(query)
    if stored is None:
        raise RefusalError(
            "not-found", f"{day} gets its prediction when the round before it closes."
        )
    return Prediction.model_validate_json(stored)


def scorecard(context: Context, study_id: str) -> Scorecard:
    with reading(context, study_id) as (connection, study):
        stored = connection.scalar(select(engine_states.c.scorecard).filter_by(study=study.pk))
    if stored is None:
        raise RefusalError(
            "not-released",
            "An RW-AdaBatch study releases its pick alone, so that single rounds stay hidden in "
            "their batch. Read the prediction instead.",
        )
    return Scorecard.model_validate_json(stored)
