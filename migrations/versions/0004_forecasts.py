"""Forecasts, series and flags. A stored study fills them in when they are first needed."""

import sqlalchemy as sa
from alembic import op

revision = "0004"
down_revision = "0003"


def upgrade() -> None:
    op.create_table(
        "checkpoints",
        _study("checkpoints"),
        sa.Column("round", sa.Integer(), nullable=False),
        sa.Column("reports", sa.Integer(), nullable=False),
        sa.Column("state", sa.LargeBinary(), nullable=False),
        sa.PrimaryKeyConstraint("study", "round", name="pk_checkpoints"),
    )
    if op.get_bind().dialect.name == "postgresql":
        # Compressing megabytes of numbers saves little, and would be much of a close.
        op.execute("ALTER TABLE checkpoints ALTER COLUMN state SET STORAGE EXTERNAL")
    op.create_table(
        "sheets",
        _study("sheets"),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("round", sa.Integer(), nullable=False),
        sa.Column("block", sa.Integer(), nullable=False),
        sa.Column("data", sa.LargeBinary(), nullable=False),
        sa.PrimaryKeyConstraint("study", "kind", "round", "block", name="pk_sheets"),
    )
    op.create_table(
        "summaries",
        _study("summaries"),
        sa.Column("round", sa.Integer(), nullable=False),
        sa.Column("evidence", sa.JSON(), nullable=False),
        sa.Column("skill", sa.JSON(), nullable=False),
        sa.Column("groups", sa.JSON(), nullable=False),
        sa.Column("regions_digest", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("study", "round", name="pk_summaries"),
    )
    op.create_table(
        "flags",
        sa.Column("pk", sa.Integer(), nullable=False),
        _study("flags"),
        sa.Column("round", sa.Integer(), nullable=False),
        sa.Column("position", sa.Integer(), nullable=False),
        sa.Column("value", sa.Float(), nullable=False),
        sa.Column("expected", sa.Float()),
        sa.Column("beds", sa.Float()),
        sa.Column("raised_in", sa.Integer(), nullable=False),
        sa.Column("state", sa.Text(), nullable=False),
        sa.Column("settled_by", sa.Text()),
        sa.Column("settled_at", sa.DateTime()),
        sa.Column("note", sa.Text()),
        sa.PrimaryKeyConstraint("pk", name="pk_flags"),
        sa.UniqueConstraint(
            "study", "round", "position", "value", name="uq_flags_study_round_position_value"
        ),
        sa.Index("ix_flags_study_state", "study", "state"),
        sqlite_autoincrement=True,
    )


def _study(table: str) -> sa.Column[int]:
    key = sa.ForeignKey("studies.pk", name=f"fk_{table}_study", ondelete="CASCADE")
    return sa.Column("study", sa.Integer(), key, nullable=False)
