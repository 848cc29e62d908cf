"""What a study releases. It is worked out once, as a round closes, and stored."""

from dataclasses import asdict

import numpy as np
from sqlalchemy import Connection, delete, insert

from hushcast_server.engine import Engine, Estimate
from hushcast_server.service.context import Context
from hushcast_server.service.rounds import stepping
from hushcast_server.service.studies.row import Study
from hushcast_server.store.tables.predictions import engine_states
from hushcast_server.store.tables.rounds import rounds
from hushcast_shared.wire import Pick, Prediction, Score, Scorecard, Watch

DECIMALS = 6


def publish_first(context: Context, connection: Connection, study: Study) -> None:
    """Publish for a new study's first round."""
    names = stepping.roster(connection, study, -1)
    publish(connection, study, stepping.start(study, names), 0, names)


def publish(
    connection: Connection, study: Study, engine: Engine, number: int, names: dict[str, bool]
) -> None:
    """Store the engine's state and its prediction for round `number`."""
    card = scorecard(engine, list(names))
    connection.execute(delete(engine_states).where(engine_states.c.study == study.pk))
    connection.execute(
        insert(engine_states),
        {"study": study.pk, "state": engine.dump(), "scorecard": card and card.model_dump_json()},
    )
    made = prediction(study, engine, number, names)
    connection.execute(
        insert(rounds),
        {
            "study": study.pk,
            "round": number,
            "batch_size": batch_size(engine),
            "pick": made.model_dump_json(include=set(Pick.model_fields)),
            "prediction": made.model_dump_json(),
        },
    )


def batch_size(engine: Engine) -> int | None:
    return None if engine.batch_size is None else int(engine.batch_size[0])


def prediction(study: Study, engine: Engine, number: int, names: dict[str, bool]) -> Prediction:
    ordered = list(names)
    choice = int(engine.choice[0])
    watchlist = []
    if outlook := engine.outlook():
        columns = vars(outlook)
        figures = np.concatenate(list(columns.values())).T.round(DECIMALS).tolist()
        watchlist = [
            Watch(expert=name, **dict(zip(columns, row, strict=True)))
            for name, row in zip(ordered, figures, strict=True)
            if names[name]
        ]
        watchlist.sort(key=lambda watch: (-watch.forecast, watch.expert != ordered[choice]))
    return Prediction(
        round=study.calendar.first_day(number),
        expert=ordered[choice],
        learner=engine.followed(),
        set_aside=engine.set_aside,
        watchlist=watchlist,
    )


def scorecard(engine: Engine, names: list[str]) -> Scorecard | None:
    card = engine.scorecard()
    if card is None:
        return None
    return Scorecard(
        rounds=card.rounds,
        earned=_score("earned", card.earned),
        learners=[_score(name, estimate) for name, estimate in card.learners.items()],
        best_fixed_expert=_score(names[card.best_expert], card.best_expert_gain),
        notes=list(card.notes),
    )


def _score(name: str, estimate: Estimate) -> Score:
    return Score(name=name, **{key: round(x, DECIMALS) for key, x in asdict(estimate).items()})
