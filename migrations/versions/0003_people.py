"""Names that people know studies and hospitals by, and who did what."""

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
    op.create_index("ix_experts_study_region", "experts", ["study", "region"])
