"""Keyset paging: a page costs the same wherever it lies."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from sqlalchemy import ColumnElement, Connection, Row, Select

MAX_LIMIT = 1000
AnyRow = Row[*tuple[Any, ...]]


@dataclass(frozen=True)
class Window:
    after: int | None = None
    limit: int = 200

    def fetch(
        self,
        connection: Connection,
        query: Select[*tuple[Any, ...]],
        order: ColumnElement[int],
    ) -> tuple[Sequence[AnyRow], str | None]:
        """This window's rows, and the cursor of the next. `query` must select `order`."""
        if self.after is not None:
            query = query.where(order > self.after)
        rows = connection.execute(query.order_by(order).limit(self.limit + 1)).all()
        more = len(rows) > self.limit
        return rows[: self.limit], str(rows[self.limit - 1]._mapping[order]) if more else None
