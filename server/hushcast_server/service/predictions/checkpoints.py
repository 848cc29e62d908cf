"""Keep the forecaster as it stood before each round that can still be amended."""

import logging

from sqlalchemy import Connection, delete, insert, select

from hushcast_server.engine import Forecaster, StateError
from hushcast_server.service.predictions.making.track import Track
from hushcast_server.service.predictions.sheets import ESTIMATES
from hushcast_server.service.studies.row import Study
from hushcast_server.store.tables.predictions import checkpoints

log = logging.getLogger(__name__)


def save(connection: Connection, study: Study, track: Track) -> None:
    key = {"study": study.pk, "round": track.round}
    connection.execute(delete(checkpoints).filter_by(**key))
    state = {"reports": track.reports, "state": track.forecaster.dump()}
    connection.execute(insert(checkpoints), key | state)


def load(connection: Connection, study: Study, number: int) -> Track | None:
    """The track before round `number`, which is not the first, if it is kept and can be read."""
    row = connection.execute(select(checkpoints).filter_by(study=study.pk, round=number)).first()
    if row is None:
        return None
    try:
        forecaster = Forecaster.load(row.state)
    except StateError:
        log.warning("a checkpoint could not be read", extra={"study": study.terms.id})
        return None
    return Track(number, forecaster, row.reports, ESTIMATES.whole(connection, study, number - 1))


def kept(connection: Connection, study: Study) -> list[int]:
    return list(connection.scalars(select(checkpoints.c.round).filter_by(study=study.pk)))


def prune(connection: Connection, study: Study, oldest: int) -> None:
    connection.execute(
        delete(checkpoints).where(checkpoints.c.study == study.pk, checkpoints.c.round < oldest)
    )


def forget(connection: Connection, study: Study) -> None:
    """Have the series worked out again when next needed, as they must be if regions change."""
    connection.execute(delete(checkpoints).filter_by(study=study.pk))
