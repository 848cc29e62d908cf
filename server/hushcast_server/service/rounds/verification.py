"""Replay a study's stored reports, and compare the result with all that it stored and published."""

import json
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from sqlalchemy import Connection, select

from hushcast_server.engine import Engine
from hushcast_server.service.context import Context
from hushcast_server.service.predictions import publishing
from hushcast_server.service.rounds import stepping
from hushcast_server.service.rounds.attendance import count_awaited
from hushcast_server.service.studies.row import Study, reading
from hushcast_server.store.tables.predictions import engine_states
from hushcast_server.store.tables.rounds import rounds
from hushcast_server.store.tables.studies import studies
from hushcast_shared.errors import HushcastError

# Another processor may round the last published decimal the other way.
_PUBLISHED_TOLERANCE = 1.5 * 10**-publishing.DECIMALS
_STATE_TOLERANCE = 1e-9


@dataclass(frozen=True)
class Verdict:
    study: str
    rounds_closed: int
    problems: list[str]


def study_ids(context: Context) -> list[str]:
    with context.database.connect() as connection:
        return list(connection.scalars(select(studies.c.id).order_by(studies.c.pk)))


def verify(context: Context, study_id: str) -> Verdict:
    with reading(context, study_id) as (connection, study):
        problems: list[str] = []
        try:
            problems.extend(_differences(connection, study))
        except (HushcastError, LookupError, TypeError, ValueError) as error:
            problems.append(f"The stored data is too damaged to replay ({type(error).__name__}).")
    return Verdict(study_id, study.open_round, problems)


def _differences(connection: Connection, study: Study) -> Iterator[str]:
    names = stepping.roster(connection, study, -1)
    engine = stepping.start(study, names)
    for number in range(study.open_round + 1):
        if number:
            names = stepping.roster(connection, study, number - 1)
            stepping.advance(connection, study, engine, number - 1, names)
        if not _round_agrees(connection, study, engine, number, names):
            day = study.calendar.first_day(number)
            yield f"The prediction for {day} does not follow from the stored reports."
    stored = connection.execute(select(engine_states).filter_by(study=study.pk)).first()
    if stored is None or not _same_state(Engine.load(engine.config, stored.state), engine):
        yield "The engine's state does not follow from the stored reports."
    card = publishing.scorecard(engine, list(names))
    if stored and not _alike(json.loads(stored.scorecard or "null"), card and card.model_dump()):
        yield "The scorecard does not follow from the stored reports."
    if study.awaited != count_awaited(connection, study, study.open_round):
        yield "The count of awaited reports does not match the open round's reports."


def _round_agrees(
    connection: Connection, study: Study, engine: Engine, number: int, names: dict[str, bool]
) -> bool:
    row = connection.execute(select(rounds).filter_by(study=study.pk, round=number)).first()
    if row is None or row.batch_size != publishing.batch_size(engine):
        return False
    made = publishing.prediction(study, engine, number, names).model_dump(mode="json")
    stored = json.loads(row.prediction)
    listed, watchlist = stored.pop("watchlist"), made.pop("watchlist")
    forecasts = [watch["forecast"] for watch in listed]
    return (
        json.loads(row.pick) == stored == made
        and forecasts == sorted(forecasts, reverse=True)
        and _alike(*(sorted(one, key=lambda watch: watch["expert"]) for one in (listed, watchlist)))
    )


def _same_state(stored: Engine, replayed: Engine) -> bool:
    return stored.state.keys() == replayed.state.keys() and all(
        array.shape == replayed.state[name].shape
        and np.allclose(array, replayed.state[name], _STATE_TOLERANCE, _STATE_TOLERANCE, True)
        for name, array in stored.state.items()
    )


def _alike(one: Any, other: Any) -> bool:
    if isinstance(one, dict) and isinstance(other, dict):
        return one.keys() == other.keys() and all(_alike(one[key], other[key]) for key in one)
    if isinstance(one, list) and isinstance(other, list):
        return len(one) == len(other) and all(map(_alike, one, other))
    if isinstance(one, float) and isinstance(other, float):
        return math.isclose(one, other, abs_tol=_PUBLISHED_TOLERANCE)
    return bool(one == other)
