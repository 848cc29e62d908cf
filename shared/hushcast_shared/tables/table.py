"""Stream a table's rows, holding its dates and numbers to one convention throughout."""

import re
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from itertools import islice

from hushcast_shared.errors import InputError
from hushcast_shared.tables import vocabulary
from hushcast_shared.tables.cells import (
    column_key,
    number_readings,
    text_of,
)
from hushcast_shared.tables.dates.column import DateColumn, Dating
from hushcast_shared.tables.dates.days import Period, period_readings
from hushcast_shared.tables.dates.weeks import week_label
from hushcast_shared.tables.formats.grid import Grid
from hushcast_shared.tables.options import FileFormat
from hushcast_shared.tables.row import Row, RowError, listed_rows
from hushcast_shared.tables.titles import Layout, Titles, Wanted

_SAMPLE = 200
_RULE = re.compile(r"[-=_`]{3,}")


class Table:
    """The rows below a header. Each loop over it reads the file again, a row at a time."""

    def __init__(
        self,
        name: str,
        grid: Grid,
        header_row: int,
        titles: Titles,
        layout: Layout,
        form: FileFormat,
        notes: list[str],
    ) -> None:
        self.name, self.header_row, self.form = name, header_row, form
        self.columns, self.layout = titles.columns, tuple(layout)
        self.labels: dict[int, None] = {}
        """The rows passed over so far, as they hold only a heading or a footnote."""
        self._grid, self._titles, self._notes = grid, titles, notes
        self._positions: dict[str, int] = {}
        self._periods: dict[str, dict[Dating, Period | str]] = {}
        # The decimal mark in force, and where it came from.
        self._decimal: tuple[str, str] | None = (
            (form.decimal, "--decimal") if form.decimal else None
        )
        self._looked_ahead = False

    @property
    def notes(self) -> list[str]:
        """What the user should be told, once the rows have been read."""
        notes = list(self._notes)
        if hidden := sorted(row for row in self._grid.hidden_rows if row > self.header_row):
            notes.append(
                f"{len(hidden):,} hidden row(s) were read like the others: {listed_rows(hidden)}. "
                "Delete any that should not count."
            )
        if self.labels:
            notes.append(f"Left out as a heading or a footnote: {listed_rows(list(self.labels))}.")
        return notes

    @cached_property
    def sample(self) -> list[Row]:
        """The first rows, to tell what a column holds."""
        return list(islice(self.rows(faults=[]), _SAMPLE))

    def having(self, wanted: Wanted) -> list[str]:
        return self._titles.having(wanted)

    def find(self, *wanted: Wanted) -> str | None:
        """The title of the first of these columns that the table has."""
        return next((title for each in wanted for title in self.having(each)), None)

    def position(self, column: str) -> int:
        if column not in self._positions:
            found = self._titles.positions(column)
            if len(found) != 1:
                amount = "more than one" if found else "no"
                raise self.error(self.header_row, f"the header has {amount} column {column}")
            self._positions[column] = found[0]
        return self._positions[column]

    def error(self, row: int, cause: str) -> InputError:
        return InputError(f"{self.name}, row {row}: {cause}.")

    def cell_error(self, row: int, column: str, cause: str) -> RowError:
        """An error about one cell: `cause` continues "the cell ..."."""
        return RowError(f"{self.name}, row {row}, column {column}: the cell {cause}.")

    def __iter__(self) -> Iterator[Row]:
        return self.rows()

    def rows(self, faults: list[RowError] | None = None, short: bool = False) -> Iterator[Row]:
        """Rows of the wrong width go to `faults`, if given. `short` keeps short rows too."""
        width, empty = len(self.columns), True
        initials = {key[:2].replace("_", mark) for key in self._keys for mark in "_ "} | {""}
        for number, cells in self._grid.records():
            if number <= self.header_row:
                continue
            if cells is None:
                raise self.error(number, "a quotation mark is never closed")
            # Nearly every row passes this quick test, which keeps a national file fast.
            if not (
                len(cells) == width > 1
                and str(cells[0]).strip()[:2].lower() not in initials
                and str(cells[1]).strip()[:2].lower() not in initials
            ):
                try:
                    cells = self._examine(number, cells, short)
                except RowError as fault:
                    if faults is None:
                        raise
                    faults.append(fault)
                    empty = False
                    continue
            if cells:
                empty = False
                yield Row(self, number, cells)
        if empty:
            raise self.error(self.header_row, "there are no rows below the header")

    def _examine(self, number: int, cells: Sequence[object], short: bool) -> Sequence[object]:
        """The row's cells, or none if it holds no data."""
        width = len(self.columns)
        filled = list(islice(filter(None, map(text_of, cells)), 4))
        if not filled:
            return ()
        if sum(column_key(text) in self._keys for text in filled) >= min(2, width):
            titles = [column_key(cell) for cell in cells]
            same = zip(titles, self._titles.keys, strict=False)
            if all(title in keys or not title for title, keys in same) and not any(titles[width:]):
                return ()
            raise self.error(
                number,
                f"this is a second header, unlike that in row {self.header_row}. Give every row "
                "the same columns",
            )
        stray = len(filled) == 1 and (
            _RULE.fullmatch(filled[0]) or not any(map(text_of, cells[:width]))
        )
        if stray or (not short and _is_label(filled, width)):
            self.labels[number] = None
            return ()
        if (len(cells) < width and not short) or any(map(text_of, cells[width:])):
            raise RowError(
                f"{self.name}, row {number}: the header has {width} columns but this row has "
                f"{len(cells)}. Look for a missing cell, a note, or a separator inside a cell "
                "without quotation marks."
            )
        return [*cells, *[""] * (width - len(cells))] if short else cells

    @cached_property
    def _keys(self) -> set[str]:
        return {key for keys in self._titles.keys for key in keys if not number_readings(key)}

    @cached_property
    def year_column(self) -> str | None:
        for title in self.having(vocabulary.YEAR):
            if any(re.match(r"\d{4}", text_of(row.cell(title))) for row in self.sample):
                return title
        return None

    def read_dates(self, column: str, rows: Mapping[Dating, int]) -> dict[Dating, Period | str]:
        return DateColumn(self.name, column, self.form, self._notes).read(rows)

    def is_merged(self, row: int, column: str) -> bool:
        return self.position(column) in self._grid.merged.get(row, ())

    def period(self, row: Row, column: str) -> Period | str:
        if column not in self._periods:
            rows: dict[Dating, int] = {}
            for each in self.rows(faults=[]):
                rows.setdefault(each.dating(column), each.number)
            self._periods[column] = self.read_dates(column, rows)
        return self._periods[column][row.dating(column)]

    def read_number(
        self, row: Row, column: str, cell: object, alike: Sequence[str], most: float | None = None
    ) -> float | None:
        """A cell's value under the file's decimal mark, or None if it is no number.

        The columns `alike` help to settle the mark. Failing them, a reading over `most` is out.
        """
        readings = number_readings(cell)
        if self._decimal is None and not self._learn(readings, row.number):
            if len(set(readings.values())) < 2:
                return readings.get(".")
            self._look_ahead(alike)
        if self._decimal is None:
            if most is not None and min(readings.values()) <= most < max(readings.values()):
                return min(readings.values())
            doubt = row.error(
                column,
                "has a mark that could be a decimal mark or a thousands separator, and no other "
                "number tells which. Add --decimal . or --decimal , to name the decimal mark",
            )
            raise InputError(str(doubt))
        mark, source = self._decimal
        if readings and mark not in readings:
            clash = row.error(column, f"does not follow the decimal mark set by {source}")
            raise InputError(str(clash))
        return readings.get(mark)

    def _learn(self, readings: Mapping[str, float], row: int) -> bool:
        if len(readings) == 1:
            self._decimal = (next(iter(readings)), f"row {row}")
        return len(readings) == 1

    def _look_ahead(self, columns: Sequence[str]) -> None:
        if self._looked_ahead:
            return
        self._looked_ahead, dotted, whole = True, False, False
        for row in self.rows(faults=[]):
            for cell in map(row.cell, columns):
                if self._learn(number_readings(cell), row.number):
                    return
                dotted |= "." in str(cell)
                whole |= text_of(cell).isdecimal()
        # Programs that separate cells with commas write decimal points. Only 1.234 among whole
        # numbers stays in doubt.
        if self._grid.separator == "," and not (dotted and whole):
            self._decimal = (".", "the commas between cells")


def _is_label(filled: list[str], width: int) -> bool:
    """Whether a row's few cells are words, and not data that lost its shape."""
    text = filled[0]
    if len(filled) > 1:
        sentence = len(text.split()) > 2 and not any(map(str.isdecimal, "".join(filled)))
        return len(filled) < min(width, 4) and (
            sentence or (len(text) > 4 and vocabulary.is_note(text))
        )
    if width < 2 or not any(map(str.isalpha, text)) or period_readings(text) or week_label(text):
        return False
    pieces = max((text.split(mark) for mark in ",;\t|"), key=len)
    return not any(number_readings(piece) for piece in pieces[1:]) or vocabulary.is_note(text)
