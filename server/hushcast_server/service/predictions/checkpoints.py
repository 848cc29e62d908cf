"""Keep the forecaster as it stood before each round that can still be amended."""

from sqlalchemy import Connection, delete

from hushcast_server.service.studies.row import Study
from hushcast_server.store.tables.predictions import checkpoints


def forget(connection: Connection, study: Study) -> None:
    """Have the series worked out again when next needed, as they must be if regions change."""
    connection.execute(delete(checkpoints).filter_by(study=study.pk))
