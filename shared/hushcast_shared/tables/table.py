"""Stream a table's rows, holding its dates and numbers to one convention throughout."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from datetime import date
from typing import TypeVar

from hushcast_shared.errors import InputError
from hushcast_shared.tables.cells import (
    column_key,
    date_readings,
    is_missing,
    number_readings,
    text_of,
)
from hushcast_shared.tables.grids import Grid
from hushcast_shared.tables.options import FileFormat

Value = TypeVar("Value")

# The conventions that a file can show by itself. 20/08/09 is year-first only on request.
_RIVALS = {"--date-order": ("dmy", "mdy"), "--decimal": (".", ",")}
_DOUBTS = {
    "--date-order": "could be day first or month first, and no date in the column tells which. "
    "Add --date-order dmy or --date-order mdy",
    "--decimal": "has a mark that could be a decimal mark or a thousands separator, and no "
    "other number tells which. Add --decimal . or --decimal , to name the decimal mark",
}


class Table:
    """The rows below a header. Each loop over it reads the file again, a row at a time."""

    def __init__(
        self,
        name: str,
        grid: Grid,
        header_row: int,
        header: Sequence[str],
        layout: Sequence[str],
        form: FileFormat,
        notes: list[str],
    ) -> None:
        width = max(index for index, title in enumerate(header) if title) + 1
        self.name = name
        self.header_row = header_row
        self.columns = tuple(header[:width])
        self.layout = tuple(layout)
        self.notes = notes
        self._grid = grid
        self._keys = [column_key(title) for title in self.columns]
        self._positions: dict[str, int] = {}
        given = {"--date-order": form.date_order, "--decimal": form.decimal}
        # For each option, the convention in force and where it came from.
        self._settled: dict[str, tuple[str, str]] = {
            option: (choice, option) for option, choice in given.items() if choice
        }

    def find(self, *names: str) -> str | None:
        """The first of these columns that the table has."""
        return next((name for name in names if column_key(name) in self._keys), None)

    def position(self, column: str) -> int:
        if column not in self._positions:
            count = self._keys.count(column_key(column))
            if count != 1:
                amount = "more than one" if count else "no"
                raise self.error(self.header_row, f"the header has {amount} column {column}")
            self._positions[column] = self._keys.index(column_key(column))
        return self._positions[column]

    def error(self, row: int, cause: str) -> InputError:
        return InputError(f"{self.name}, row {row}: {cause}.")

    def __iter__(self) -> Iterator["Row"]:
        width, empty = len(self.columns), True
        for number, cells in self._grid.records():
            if number <= self.header_row:
                continue
            if cells is None:
                raise self.error(number, "a quotation mark is never closed")
            if not any(map(text_of, cells)) or self._repeats_header(cells):
                continue
            if len(cells) < width or any(map(text_of, cells[width:])):
                raise self.error(
                    number,
                    f"the header has {width} columns but this row has {len(cells)}. Look for a "
                    "missing cell, a note, or a separator inside a cell without quotation marks",
                )
            empty = False
            yield Row(self, number, cells)
        if empty:
            raise self.error(self.header_row, "there are no rows below the header")

    def _repeats_header(self, cells: Sequence[object]) -> bool:
        return all(column_key(cell) == key for cell, key in zip(cells, self._keys, strict=False))

    def _choose(
        self,
        option: str,
        read: Callable[[object], Mapping[str, Value]],
        row: "Row",
        column: str,
        alike: Sequence[str],
    ) -> Value | None:
        """A cell's value under the file's convention, or None if no convention can read it."""
        readings = read(row._cell(column))
        if option not in self._settled:
            values = {readings[rival] for rival in _RIVALS[option] if rival in readings}
            if not values:
                return None
            if len(values) > 1:
                self._look_ahead(option, read, alike)
            elif not self._learn(option, readings, row.number):
                return values.pop()
            if option not in self._settled:
                raise row.error(column, _DOUBTS[option])
        convention, source = self._settled[option]
        if readings and convention not in readings:
            what = "decimal mark" if option == "--decimal" else "order of day and month"
            raise row.error(column, f"does not follow the {what} set by {source}")
        return readings.get(convention)

    def _learn(self, option: str, readings: Mapping[str, object], row: int) -> bool:
        possible = [rival for rival in _RIVALS[option] if rival in readings]
        if len(possible) == 1:
            self._settled[option] = (possible[0], f"row {row}")
        return len(possible) == 1

    def _look_ahead(
        self, option: str, read: Callable[[object], Mapping[str, object]], columns: Sequence[str]
    ) -> None:
        dotted = whole = False
        for row in self:
            for cell in map(row._cell, columns):
                if self._learn(option, read(cell), row.number):
                    return
                dotted |= "." in str(cell)
                whole |= text_of(cell).isdecimal()
        # Programs that separate cells with commas write decimal points. Only 1.234 among whole
        # numbers stays in doubt.
        if option == "--decimal" and self._grid.separator == "," and not (dotted and whole):
            self._settled[option] = (".", "the commas between cells")


class Row:
    """One row. It has no repr of its cells, so that a log line cannot show them."""

    __slots__ = ("_cells", "_table", "number")

    def __init__(self, table: Table, number: int, cells: Sequence[object]) -> None:
        self._table, self._cells = table, cells
        self.number = number
        """Counted from 1 at the top of the file, as an editor or a spreadsheet shows it."""

    def error(self, column: str, cause: str) -> InputError:
        """An error to raise about one cell: `cause` continues "the cell ..."."""
        where = f"{self._table.name}, row {self.number}, column {column}"
        return InputError(f"{where}: the cell {cause}.")

    def is_blank(self, column: str) -> bool:
        return not text_of(self._cell(column))

    def is_number(self, column: str) -> bool:
        return bool(number_readings(self._cell(column)))

    def text(self, column: str) -> str:
        """The cell as text, which must not be blank."""
        if text := text_of(self._cell(column)):
            return text
        raise self.error(column, "is blank")

    def date(self, column: str) -> date:
        day = self._table._choose("--date-order", date_readings, self, column, [column])
        if day is None:
            blank = is_missing(self._cell(column))
            raise self.error(column, "is blank" if blank else "is not a date such as 2020-08-09")
        return day

    def numbers(self, *columns: str) -> list[float | None]:
        """Finite numbers, with None for a blank or NA, and SUPPRESSED for any form of -999999.

        Ask for a row's numbers together: each column helps to settle the others' decimal mark.
        """
        values = []
        for column in columns:
            value = self._table._choose("--decimal", number_readings, self, column, columns)
            if value is None and not is_missing(self._cell(column)):
                raise self.error(column, "is not a plain number")
            values.append(value)
        return values

    def _cell(self, column: str) -> object:
        return self._cells[self._table.position(column)]
