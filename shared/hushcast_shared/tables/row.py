"""One row of a table, and the errors that name it."""

from collections.abc import Sequence
from datetime import date
from typing import TYPE_CHECKING

from hushcast_shared.errors import InputError
from hushcast_shared.tables.cells import (
    is_missing,
    name_of,
    spreadsheet_fault,
    why_no_number,
)
from hushcast_shared.tables.dates.column import Dating
from hushcast_shared.tables.dates.days import Period

if TYPE_CHECKING:
    from hushcast_shared.tables.table import Table


class RowError(InputError):
    """A fault in one row, which casts no doubt on the others."""


def listed_rows(numbers: Sequence[int]) -> str:
    more = f" and {len(numbers) - 8:,} more" if len(numbers) > 8 else ""
    return f"row{'s' * (len(numbers) > 1)} {', '.join(map(str, numbers[:8]))}{more}"


class Row:
    """One row. It has no repr of its cells, so that a log line cannot show them."""

    __slots__ = ("_table", "cells", "number")

    def __init__(self, table: "Table", number: int, cells: Sequence[object]) -> None:
        self._table, self.cells = table, cells
        self.number = number
        """Counted from 1 at the top of the file, as an editor or a spreadsheet shows it."""

    def cell(self, column: str) -> object:
        return self.cells[self._table.position(column)]

    def error(self, column: str, cause: str) -> RowError:
        return self._table.cell_error(self.number, column, cause)

    def is_merged(self, column: str) -> bool:
        return self._table.is_merged(self.number, column)

    def name(self, column: str) -> str:
        """The cell as a name, which may be blank."""
        if fault := spreadsheet_fault(self.cell(column)):
            raise self.error(column, f"is {fault}")
        return name_of(self.cell(column))

    def text(self, column: str) -> str:
        """The same, but it must not be blank."""
        if text := self.name(column):
            return text
        raise self.error(column, "is blank")

    def dating(self, column: str) -> Dating:
        return self._table.dating(column)(self.cells)

    def period(self, column: str) -> Period:
        found = self._table.period(self, column)
        if isinstance(found, str):
            raise self.error(column, found)
        return found

    def date(self, column: str) -> date:
        return self.period(column).first

    def figure(self, column: str, alike: Sequence[str], most: float | None = None) -> float | None:
        """A finite number, with None for a blank or NA, and SUPPRESSED for any form of -999999."""
        cell = self.cell(column)
        value = self._table.read_number(self, column, cell, alike, most)
        if value is None and not is_missing(cell):
            raise self.error(column, why_no_number(cell))
        return value

    def numbers(self, *columns: str) -> list[float | None]:
        """Several figures, whose columns help to settle each other's decimal mark."""
        return [self.figure(column, columns) for column in columns]
