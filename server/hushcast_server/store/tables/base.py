"""What the tables have in common."""

from datetime import UTC, datetime

from sqlalchemy import (
    Column,
    DateTime,
    Dialect,
    ForeignKey,
    Integer,
    MetaData,
    TypeDecorator,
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


def study_key(*, primary_key: bool = True) -> Column[int]:
    parent = ForeignKey("studies.pk", ondelete="CASCADE")
    return Column("study", Integer, parent, primary_key=primary_key, nullable=False)


def reporter_key(*, primary_key: bool = True) -> Column[int]:
    parent = ForeignKey("members.pk", ondelete="CASCADE")
    return Column("reporter", Integer, parent, primary_key=primary_key, nullable=False)
