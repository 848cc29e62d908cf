"""What a study releases. It is worked out once, as a round closes, and stored."""

from sqlalchemy import Connection, delete, insert, select

from hushcast_server.engine import Config, Engine
from hushcast_server.plugins.isolation import Isolation
from hushcast_server.service.context import Context
from hushcast_server.service.predictions.making import forecasting
from hushcast_server.service.predictions.making.messages import Eve
from hushcast_server.service.predictions.making.roster import Rosters
from hushcast_server.service.rounds import stepping
from hushcast_server.service.studies.row import Study
from hushcast_server.store.tables.predictions import engine_states
from hushcast_server.store.tables.rounds import rounds


def publish_first(context: Context, connection: Connection, study: Study) -> None:
    """Publish for a new study's first round."""
    rosters = Rosters(connection, study)
    roster = rosters.at(-1)
    engine = stepping.start(study, _config(context, study), len(roster.names))
    track = (
        forecasting.rebuild(connection, study, rosters) if stepping.has_forecasts(study) else None
    )
    _store(connection, Eve(study, 0, roster, engine, track))


def publish_next(context: Context, connection: Connection, study: Study) -> None:
    """Take in the open round, and publish for the one after it."""
    number, rosters = study.open_round, Rosters(connection, study)
    roster = rosters.at(number)
    state = connection.execute(select(engine_states.c.state).filter_by(study=study.pk)).scalar_one()
    engine = Engine.load(_config(context, study), state)
    if stepping.has_forecasts(study):
        stride = forecasting.take_in(connection, study, rosters)
        track, reports = stride.after, stride.reports
    else:
        track = None
        reports = stepping.round_reports(connection, study, number, roster.names, as_of=number)
    forecaster = track.forecaster if track else None
    stepping.advance(study, engine, number, reports, roster.active, forecaster)
    _store(connection, Eve(study, number + 1, roster, engine, track))


def _config(context: Context, study: Study) -> Config:
    return stepping.engine_config(study, Isolation(context.settings.learner_seconds))


def _store(connection: Connection, eve: Eve) -> None:
    study, card = eve.study.pk, eve.scorecard()
    connection.execute(delete(engine_states).filter_by(study=study))
    connection.execute(
        insert(engine_states),
        {"study": study, "state": eve.engine.dump(), "scorecard": card and card.model_dump_json()},
    )
    connection.execute(
        insert(rounds),
        {
            "study": study,
            "round": eve.round,
            "batch_size": eve.batch_size,
            "pick": eve.pick().model_dump_json(),
            "prediction": eve.prediction(),
        },
    )
