"""The schema. A change here needs a migration in `migrations/versions/`.

Rounds are stored by number, counted from 0 at the study's start.
"""

from datetime import UTC, datetime

from sqlalchemy import (
    JSON,
    Boolean,
    Column,
    DateTime,
    Dialect,
    ForeignKey,
    Index,
    Integer,
    LargeBinary,
    MetaData,
    Table,
    Text,
    TypeDecorator,
    UniqueConstraint,
)


class Instant(TypeDecorator[datetime]):
    """An aware datetime, stored as UTC without a zone, which both databases can do."""

    impl = DateTime
    cache_ok = True

    def process_bind_param(self, value: datetime | None, dialect: Dialect) -> datetime | None:
        return value and value.astimezone(UTC).replace(tzinfo=None)

    def process_result_value(self, value: datetime | None, dialect: Dialect) -> datetime | None:
        return value and value.replace(tzinfo=UTC)


metadata = MetaData(
    naming_convention={
        "pk": "pk_%(table_name)s",
        "fk": "fk_%(table_name)s_%(column_0_name)s",
        "uq": "uq_%(table_name)s_%(column_0_N_name)s",
        "ix": "ix_%(table_name)s_%(column_0_N_name)s",
    }
)


def _study(*, primary_key: bool = True) -> Column[int]:
    parent = ForeignKey("studies.pk", ondelete="CASCADE")
    return Column("study", Integer, parent, primary_key=primary_key, nullable=False)


def _reporter() -> Column[int]:
    parent = ForeignKey("members.pk", ondelete="CASCADE")
    return Column("reporter", Integer, parent, primary_key=True)


# Every writer of a study locks its row here first.
studies = Table(
    "studies",
    metadata,
    Column("pk", Integer, primary_key=True),
    Column("id", Text, nullable=False, unique=True),
    Column("terms", JSON, nullable=False),
    Column("options", JSON, nullable=False),
    Column("seed", LargeBinary, nullable=False),
    Column("public", Boolean, nullable=False),
    Column("deadline", JSON(none_as_null=True)),
    Column("open_round", Integer, nullable=False),
    Column("closes_at", Instant),
    # Seats that the open round has not heard from, so that a report need not count the others.
    Column("awaited", Integer, nullable=False),
    Column("created_at", Instant, nullable=False),
    Column("ended_at", Instant),
    sqlite_autoincrement=True,
)

engine_states = Table(
    "engine_states",
    metadata,
    _study(),
    Column("state", LargeBinary, nullable=False),
    Column("scorecard", Text),
)

experts = Table(
    "experts",
    metadata,
    _study(),
    Column("position", Integer, primary_key=True),
    Column("name", Text, nullable=False),
    Column("joined_in", Integer),
    Column("retired_in", Integer),
    UniqueConstraint("study", "name"),
)

# Reporters and readers. A revoked token leaves a null digest.
members = Table(
    "members",
    metadata,
    Column("pk", Integer, primary_key=True),
    _study(primary_key=False),
    Column("role", Text, nullable=False),
    Column("id", Text, nullable=False),
    Column("token_digest", LargeBinary, unique=True),
    # A successor may not report a round that its predecessor did: that would be a second draw.
    Column("first_round", Integer, nullable=False),
    Column("enrolled_at", Instant, nullable=False),
    Column("retired_at", Instant),
    UniqueConstraint("study", "role", "id"),
    sqlite_autoincrement=True,
)

# A seat is one reporter covering one expert.
seats = Table(
    "seats",
    metadata,
    _reporter(),
    Column("position", Integer, primary_key=True),
    _study(primary_key=False),
    Index(None, "study", "position"),
)

reports = Table(
    "reports",
    metadata,
    _reporter(),
    Column("round", Integer, primary_key=True),
    _study(primary_key=False),
    # {expert: [noisy value, sigma]}
    Column("entries", JSON, nullable=False),
    Column("received_at", Instant, nullable=False),
    Index(None, "study", "round"),
)

# One row for each closed round and the open one. `pick` and `prediction` are JSON, as served.
rounds = Table(
    "rounds",
    metadata,
    _study(),
    Column("round", Integer, primary_key=True),
    # The planned size of the RW-AdaBatch batch that the round falls in.
    Column("batch_size", Integer),
    Column("closed_at", Instant),
    Column("closed_by", Text),
    Column("pick", Text, nullable=False),
    Column("prediction", Text, nullable=False),
)

extensions = Table(
    "extensions",
    metadata,
    _study(),
    Column("round", Integer, primary_key=True),
    Column("closes_at", Instant, nullable=False),
)

# Names its study by id, so that it outlives a deletion.
audit_log = Table(
    "audit_log",
    metadata,
    Column("pk", Integer, primary_key=True),
    Column("at", Instant, nullable=False),
    Column("study", Text, nullable=False, index=True),
    Column("action", Text, nullable=False),
    Column("detail", JSON, nullable=False),
    Column("request_id", Text),
)
