"""What a study has worked out from its reports."""

from sqlalchemy import (
    Column,
    LargeBinary,
    Table,
    Text,
)

from hushcast_server.store.tables.base import metadata, study_key

engine_states = Table(
    "engine_states",
    metadata,
    study_key(),
    Column("state", LargeBinary, nullable=False),
    Column("scorecard", Text),
)
