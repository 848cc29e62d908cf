"""Late reports, corrections, withdrawals and voids, and the grace after downtime."""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    op.add_column("studies", sa.Column("edition", sa.Integer(), nullable=False, server_default="1"))
    op.add_column(
        "studies", sa.Column("amend_rounds", sa.Integer(), nullable=False, server_default="0")
    )
    op.add_column("studies", sa.Column("grace_until", sa.DateTime()))
    op.add_column("reports", sa.Column("seen_in", sa.Integer()))
    op.add_column("rounds", sa.Column("on_time", sa.Integer()))
    op.execute(
        "UPDATE rounds SET on_time = (SELECT count(*) FROM reports"
        " WHERE reports.study = rounds.study AND reports.round = rounds.round)"
        " WHERE closed_at IS NOT NULL"
    )
    op.create_index("ix_reports_study_seen_in", "reports", ["study", "seen_in"])
    op.create_table(
        "amendments",
        sa.Column("pk", sa.Integer(), nullable=False),
        _parent("study", "studies"),
        _parent("reporter", "members"),
        sa.Column("round", sa.Integer(), nullable=False),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("revision", sa.Integer(), nullable=False),
        sa.Column("entries", sa.JSON()),
        sa.Column("expert", sa.Text()),
        sa.Column("reason", sa.Text()),
        sa.Column("actor", sa.Text()),
        sa.Column("received_at", sa.DateTime(), nullable=False),
        sa.Column("seen_in", sa.Integer(), nullable=False),
        sa.PrimaryKeyConstraint("pk", name="pk_amendments"),
        sa.Index("ix_amendments_study_round", "study", "round"),
        sa.Index("ix_amendments_study_seen_in", "study", "seen_in"),
        sa.Index("ix_amendments_reporter_round", "reporter", "round"),
        sqlite_autoincrement=True,
    )


def _parent(column: str, parent: str) -> sa.Column[int]:
    key = sa.ForeignKey(f"{parent}.pk", name=f"fk_amendments_{column}", ondelete="CASCADE")
    return sa.Column(column, sa.Integer(), key, nullable=False)
