"""The ways to see a file as rows of cells: one for each sheet, or for each separator."""

import csv
import io
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial

from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from hushcast_shared.errors import InputError
from hushcast_shared.tables.encoding import settle_encoding
from hushcast_shared.tables.options import FileFormat
from hushcast_shared.tables.sources import Opener

# A row's number and its cells, or None for cells where its quotation marks don't pair up.
Record = tuple[int, Sequence[object] | None]

_WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


@dataclass(frozen=True)
class Grid:
    records: Callable[[], Iterator[Record]]
    """Starts a fresh pass over the file."""
    separator: str | None = None
    sheet: str | None = None


def grids(name: str, opener: Opener, form: FileFormat) -> tuple[list[Grid], list[str]]:
    """The file's possible grids, and notes on how it was read."""
    with opener() as file:
        is_workbook = file.read(4) in _WORKBOOK_MARKS
    if is_workbook:
        return _sheets(name, opener, form.sheet), []
    encoding, notes = settle_encoding(name, opener, form.encoding)
    return [Grid(partial(_text_records, opener, encoding, mark), mark) for mark in ",;\t|"], notes


def _text_records(opener: Opener, encoding: str, separator: str) -> Iterator[Record]:
    parse = partial(csv.reader, delimiter=separator, skipinitialspace=True)
    latest = ""

    def lines() -> Iterator[str]:
        nonlocal latest
        with io.TextIOWrapper(opener(), encoding, newline="") as file:
            for line in file:
                # Joined files have a byte-order mark at each join; DOS ends a file with Ctrl-Z.
                latest = line.lstrip("\ufeff\x1a")
                yield latest

    # Strict, or else a stray quotation mark would silently swallow the rows after it.
    reader = parse(lines(), strict=True)
    while True:
        number = reader.line_num + 1
        cells: list[str] | None = None
        try:
            cells = next(reader)
        except StopIteration:
            return
        except csv.Error:
            if reader.line_num == number and latest.count('"') % 2 == 0:
                with suppress(csv.Error):
                    cells = next(parse([latest]))  # Only padding after a closing mark.
        yield number, cells


def _sheets(name: str, opener: Opener, wanted: str | None) -> list[Grid]:
    # The library's errors can quote the file, so none is chained to ours.
    with suppress(CalamineError, OSError), opener() as file:
        book = CalamineWorkbook.from_filelike(file)
        sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
        if wanted is None:
            names = [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible]
        else:
            names = [sheet.name for sheet in sheets if sheet.name.casefold() == wanted.casefold()]
            if not names:
                known = ", ".join(sheet.name for sheet in sheets)
                raise InputError(f"{name} has no sheet named {wanted}. Its sheets are: {known}.")
        return [_sheet_grid(book, sheet) for sheet in names]
    raise InputError(
        f"{name} cannot be opened as a workbook: it is damaged, locked with a password, or an "
        "archive to unpack first."
    )


def _sheet_grid(book: CalamineWorkbook, name: str) -> Grid:
    sheet = book.get_sheet_by_name(name)
    return Grid(lambda: enumerate(sheet.iter_rows() if sheet.height else (), 1), sheet=name)
