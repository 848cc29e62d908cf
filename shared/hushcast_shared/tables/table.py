"""Stream a table's rows, holding its dates and numbers to one convention throughout."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cached_property
from itertools import islice, takewhile

from hushcast_shared.errors import InputError
from hushcast_shared.tables import vocabulary
from hushcast_shared.tables.cells import (
    column_key,
    is_dash,
    number_readings,
    text_of,
)
from hushcast_shared.tables.dates.column import DateColumn, Dating
from hushcast_shared.tables.dates.days import Period, period_readings
from hushcast_shared.tables.dates.weeks import season_start, week_label
from hushcast_shared.tables.formats.grid import Grid
from hushcast_shared.tables.labels import is_note
from hushcast_shared.tables.options import FileFormat
from hushcast_shared.tables.row import Row, RowError, listed_rows
from hushcast_shared.tables.titles import Layout, Titles, Wanted

_SAMPLE = 200
_RULE = re.compile(r":?[-=_`]{3,}:?")
_FAR = 1000  # A lone cell this many rows below the rest is a stray.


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
        self.labels: dict[int, str] = {}
        """The rows passed over so far, as they hold only a heading or a footnote, and its text."""
        self._datings: dict[str, Callable[[Sequence[object]], Dating]] = {}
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

    def titles_above(self) -> list[tuple[int, str]]:
        """The rows above the header, with tabs between their cells."""
        above = takewhile(lambda record: record[0] < self.header_row, self._grid.records())
        return [(row, "\t".join(filter(None, map(text_of, cells or ())))) for row, cells in above]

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
        width, empty, latest = len(self.columns), True, self.header_row
        initials = {key[:2].replace("_", mark) for key in self._keys for mark in "_ "}
        initials |= {"", "--", "==", ":-"}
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
                    cells = self._examine(number, cells, short, far=number > latest + _FAR)
                except RowError as fault:
                    if faults is None:
                        raise
                    faults.append(fault)
                    empty = False
                    continue
            if cells:
                empty, latest = False, number
                yield Row(self, number, cells)
        if empty:
            raise self.error(self.header_row, "there are no rows below the header")

    def _examine(
        self, number: int, cells: Sequence[object], short: bool, far: bool
    ) -> Sequence[object]:
        """The row's cells, or none if it holds no data."""
        width = len(self.columns)
        filled = list(islice(filter(None, map(text_of, cells)), 4))
        if all(map(_RULE.fullmatch, filled)):
            return ()
        if not text_of(cells[0]) and all(is_dash(cell) for cell in cells if text_of(cell)):
            return ()
        if sum(column_key(text) in self._keys for text in filled) >= min(2, width):
            titles = [column_key(cell) for cell in cells]
            same = zip(titles, self._titles.keys, strict=False)
            if all(title in keys or not title for title, keys in same) and not any(titles[width:]):
                return ()
            raise self.second_header(number)
        stray = len(filled) == 1 and (far or not any(map(text_of, cells[:width])))
        if stray or (not short and _is_label(filled, width)):
            self.labels[number] = filled[0]
            return ()
        # No separator can shift a workbook's cells, so what lies past an empty column is a remark.
        if self._grid.sheet and len(cells) > width and not text_of(cells[width]):
            return cells[:width] if any(map(text_of, cells[:width])) else ()
        if (len(cells) < width and not short) or any(map(text_of, cells[width:])):
            raise RowError(
                f"{self.name}, row {number}: the header has {width} columns but this row has "
                f"{len(cells)}. Look for a missing cell, a note, or a separator inside a cell "
                "without quotation marks."
            )
        return [*cells, *[""] * (width - len(cells))] if short else cells

    def second_header(self, row: int) -> InputError:
        return self.error(
            row,
            f"this is a second header, unlike that in row {self.header_row}. Give every row the "
            "same columns",
        )

    @cached_property
    def _keys(self) -> set[str]:
        return {key for keys in self._titles.keys for key in keys if not number_readings(key)}

    @cached_property
    def year_columns(self) -> list[str]:
        """A season called 2025 could have its January in either year, so it is not among them."""

        def holds_years(title: str) -> bool:
            cells = [text_of(row.cell(title)) for row in self.sample]
            years = any(re.match(r"\d{4}", cell) for cell in cells)
            return any(map(season_start, cells)) or (years and not vocabulary.SEASON.knows(title))

        return list(filter(holds_years, self.having(vocabulary.YEAR)))

    def dating(self, column: str) -> Callable[[Sequence[object]], Dating]:
        """How to take from a row's cells all that dates it."""
        if column not in self._datings:
            self._datings[column] = self._dating(column)
        return self._datings[column]

    def _dating(self, column: str) -> Callable[[Sequence[object]], Dating]:
        at = self.position(column)
        if not self.year_columns:
            return lambda cells: (cells[at], None)
        # mmwr_week goes with mmwr_year, where there is an iso_year too.
        own = max(self.year_columns, key=lambda title: title.lower()[:3] == column.lower()[:3])
        year, month = self.position(own), self.find(vocabulary.MONTH)
        numbers = [text_of(row.cells[at]) for row in self.sample]
        if month and all(len(number) <= 2 for number in numbers):
            parts = (year, self.position(month), at)
            if vocabulary.DAY.knows(column):
                return lambda cells: (" ".join(text_of(cells[part]) for part in parts), None)
            for row, number in zip(self.sample, numbers, strict=True):
                # The year's first three weeks lie in January, or start in December.
                if number in ("1", "2", "3") and re.fullmatch("0?[2-9]|1[01]", row.name(month)):
                    raise self.error(row.number, f"column {column} restarts each month. Give dates")
        return lambda cells: (cells[at], cells[year])

    def read_dates(self, column: str, rows: Mapping[Dating, int]) -> dict[Dating, Period | str]:
        return DateColumn(self.name, column, self.form, self._notes).read(rows)

    def is_merged(self, row: int, column: str) -> bool:
        return self.position(column) in self._grid.merged.get(row, ())

    def spanned(self, row: int, column: str) -> range:
        """The positions to the right of a cell that are merged with it."""
        at = self.position(column)
        return range(at + 1, self._grid.spans.get((row, at), at) + 1)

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
        if len(filled) == 2 and (text.endswith(":") or (len(text) > 4 and is_note(text))):
            return True
        sentence = len(text.split()) > 2 and not any(map(str.isdecimal, "".join(filled)))
        return len(filled) < min(width, 4) and (sentence or (len(text) > 4 and is_note(text)))
    if width < 2 or not any(map(str.isalpha, text)) or period_readings(text) or week_label(text):
        return False
    pieces = max((text.split(mark) for mark in ",;\t|"), key=len)
    return not any(number_readings(piece) for piece in pieces[1:]) or is_note(text)
