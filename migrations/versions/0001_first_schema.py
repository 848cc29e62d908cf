"""The schema of release 1.0."""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None


def upgrade() -> None:
    op.create_table(
        "studies",
        _required("pk", sa.Integer()),
        _required("id", sa.Text()),
        _required("terms", sa.JSON()),
        _required("options", sa.JSON()),
        _required("seed", sa.LargeBinary()),
        _required("public", sa.Boolean()),
        sa.Column("deadline", sa.JSON()),
        _required("open_round", sa.Integer()),
        sa.Column("closes_at", sa.DateTime()),
        _required("awaited", sa.Integer()),
        _required("created_at", sa.DateTime()),
        sa.Column("ended_at", sa.DateTime()),
        sa.PrimaryKeyConstraint("pk", name="pk_studies"),
        sa.UniqueConstraint("id", name="uq_studies_id"),
        sqlite_autoincrement=True,
    )
    _create_study_table(
        "engine_states",
        ["study"],
        _required("state", sa.LargeBinary()),
        sa.Column("scorecard", sa.Text()),
    )
    _create_study_table(
        "experts",
        ["study", "position"],
        _required("position", sa.Integer()),
        _required("name", sa.Text()),
        sa.Column("joined_in", sa.Integer()),
        sa.Column("retired_in", sa.Integer()),
        sa.UniqueConstraint("study", "name", name="uq_experts_study_name"),
    )
    _create_study_table(
        "members",
        ["pk"],
        _required("pk", sa.Integer()),
        _required("role", sa.Text()),
        _required("id", sa.Text()),
        sa.Column("token_digest", sa.LargeBinary()),
        _required("first_round", sa.Integer()),
        _required("enrolled_at", sa.DateTime()),
        sa.Column("retired_at", sa.DateTime()),
        sa.UniqueConstraint("token_digest", name="uq_members_token_digest"),
        sa.UniqueConstraint("study", "role", "id", name="uq_members_study_role_id"),
    )
    _create_study_table(
        "seats",
        ["reporter", "position"],
        _parent("seats", "reporter", "members"),
        _required("position", sa.Integer()),
        sa.Index("ix_seats_study_position", "study", "position"),
    )
    _create_study_table(
        "reports",
        ["reporter", "round"],
        _parent("reports", "reporter", "members"),
        _required("round", sa.Integer()),
        _required("entries", sa.JSON()),
        _required("received_at", sa.DateTime()),
        sa.Index("ix_reports_study_round", "study", "round"),
    )
    _create_study_table(
        "rounds",
        ["study", "round"],
        _required("round", sa.Integer()),
        sa.Column("batch_size", sa.Integer()),
        sa.Column("closed_at", sa.DateTime()),
        sa.Column("closed_by", sa.Text()),
        _required("pick", sa.Text()),
        _required("prediction", sa.Text()),
    )
    _create_study_table(
        "extensions",
        ["study", "round"],
        _required("round", sa.Integer()),
        _required("closes_at", sa.DateTime()),
    )
    op.create_table(
        "audit_log",
        _required("pk", sa.Integer()),
        _required("at", sa.DateTime()),
        _required("study", sa.Text()),
        _required("action", sa.Text()),
        _required("detail", sa.JSON()),
        sa.Column("request_id", sa.Text()),
        sa.PrimaryKeyConstraint("pk", name="pk_audit_log"),
        sa.Index("ix_audit_log_study", "study"),
    )


def _required(name: str, kind: sa.types.TypeEngine[Any]) -> sa.Column[Any]:
    return sa.Column(name, kind, nullable=False)


def _parent(table: str, column: str, parent: str) -> sa.Column[int]:
    key = sa.ForeignKey(f"{parent}.pk", name=f"fk_{table}_{column}", ondelete="CASCADE")
    return sa.Column(column, sa.Integer(), key, nullable=False)


def _create_study_table(name: str, key: list[str], *items: sa.schema.SchemaItem) -> None:
    op.create_table(
        name,
        _parent(name, "study", "studies"),
        *items,
        sa.PrimaryKeyConstraint(*key, name=f"pk_{name}"),
        sqlite_autoincrement=key == ["pk"],
    )
