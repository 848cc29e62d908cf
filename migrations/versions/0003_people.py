"""Names that people know studies and hospitals by, who did what, and alerts."""

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    op.add_column("studies", sa.Column("title", sa.Text()))
    op.add_column("studies", sa.Column("threshold", sa.Float()))
    for column in ("display_name", "region", "contact"):
        op.add_column("experts", sa.Column(column, sa.Text()))
    op.add_column("audit_log", sa.Column("actor", sa.Text()))
    op.create_table(
        "alert_occasions",
        _study(primary_key=True),
        sa.Column("round", sa.Integer(), primary_key=True),
        sa.Column("occasion", sa.Text(), primary_key=True),
    )
    op.create_table(
        "outbox",
        sa.Column("pk", sa.Integer(), primary_key=True),
        _study(primary_key=False),
        sa.Column("round", sa.Integer(), nullable=False),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("destination", sa.Integer()),
        sa.Column("recipient", sa.Text()),
        sa.Column("title", sa.Text(), nullable=False),
        sa.Column("body", sa.Text(), nullable=False),
        sa.Column("created_at", sa.DateTime(), nullable=False),
        sa.Column("expires_at", sa.DateTime(), nullable=False),
        sa.Column("due_at", sa.DateTime()),
        sa.Column("attempts", sa.Integer(), nullable=False),
        sa.Column("sent_at", sa.DateTime()),
        sqlite_autoincrement=True,
    )
    op.create_index("ix_outbox_study", "outbox", ["study"])
    op.create_index("ix_outbox_due_at", "outbox", ["due_at"])


def _study(*, primary_key: bool) -> sa.Column[int]:
    parent = sa.ForeignKey("studies.pk", ondelete="CASCADE")
    return sa.Column("study", sa.Integer(), parent, primary_key=primary_key, nullable=False)
