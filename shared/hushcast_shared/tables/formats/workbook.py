"""A workbook's sheets as rows of cells, with merged cells filled in."""

import io
import zipfile
from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from xml.etree.ElementTree import ParseError

from python_calamine import (
    CalamineError,
    CalamineSheet,
    CalamineWorkbook,
    SheetTypeEnum,
    SheetVisibleEnum,
)

from hushcast_shared.errors import InputError
from hushcast_shared.tables.formats.archives import DAMAGE, ZIP_MARK, check_growth
from hushcast_shared.tables.formats.grid import Grid, Record
from hushcast_shared.tables.formats.xlsx import Markup, Package


def sheets(name: str, content: bytes, wanted: str | None) -> tuple[list[Grid], list[str]]:
    """A grid for each visible sheet, or for the one wanted, and notes."""
    refusal = f"{name} cannot be opened as a workbook: it is damaged, or locked with a password."
    # The libraries' errors can quote the file, so none is chained to ours.
    with suppress(CalamineError, ParseError, LookupError, ValueError, *DAMAGE):
        try:
            return _read(name, content, wanted)
        except InputError as error:
            refusal = str(error)
    raise InputError(refusal)


def _read(name: str, content: bytes, wanted: str | None) -> tuple[list[Grid], list[str]]:
    package = None
    if content.startswith(ZIP_MARK):
        parts = zipfile.ZipFile(io.BytesIO(content)).infolist()
        check_growth(name, len(content), sum(part.file_size for part in parts))
        if any(part.filename == "xl/workbook.xml" for part in parts):
            package = Package(content)
    book = CalamineWorkbook.from_filelike(io.BytesIO(content))
    found = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    if wanted is None:
        names = [sheet.name for sheet in found if sheet.visible == SheetVisibleEnum.Visible]
    else:
        names = [sheet.name for sheet in found if sheet.name.casefold() == wanted.casefold()]
        if not names:
            known = ", ".join(sheet.name for sheet in found)
            raise InputError(f"{name} has no sheet named {wanted}. Its sheets are: {known}.")
    if package is None:
        note = (
            f"{name} is not xlsx, so its hidden rows are read, an error cell reads as blank and "
            "16% as 0.16. If it has any of these, save it as xlsx."
        )
        return [_grid(book.get_sheet_by_name(sheet), Markup()) for sheet in names], [note]
    markups = {sheet: package.markup(sheet) for sheet in names}
    if (closed_up := package.content()) is not content:
        book = CalamineWorkbook.from_filelike(io.BytesIO(closed_up))
    return [_grid(book.get_sheet_by_name(sheet), markups[sheet]) for sheet in names], []


def _grid(sheet: CalamineSheet, markup: Markup) -> Grid:
    cells: list[list[object]] = [list(row) for row in sheet.to_python(skip_empty_area=False)]
    # A formula with no value is outside the rectangle that calamine sees.
    height = max([len(cells), *(row + 1 for row, _ in markup.texts)])
    width = max([len(cells[0]) if cells else 0, *(column + 1 for _, column in markup.texts)])
    rows, columns = markup.rows or range(height), markup.columns or range(width)
    if markup.texts:
        cells += [[] for _ in range(len(rows) - len(cells))]
        for line in cells:
            line += [""] * (len(columns) - len(line))
    for (row, column), text in markup.texts.items():
        cells[bisect_left(rows, row)][bisect_left(columns, column)] = text
    merged, spans = defaultdict(set), {}
    for (top, left), (bottom, right) in sheet.merged_cell_ranges or ():
        first, end = bisect_left(rows, top), min(bisect_right(rows, bottom), len(cells))
        at = bisect_left(columns, left)
        if right > left:
            spans[bottom + 1, at] = bisect_right(columns, right) - 1
        if end - first > 1 and at < len(cells[first]):
            for index in range(first, end):
                cells[index][at] = cells[first][at]
                merged[rows[index] + 1].add(at)

    def records() -> Iterator[Record]:
        return ((row + 1, line) for row, line in zip(rows, cells, strict=False))

    hidden = frozenset(row + 1 for row in markup.hidden_rows)
    return Grid(records, sheet=sheet.name, hidden_rows=hidden, merged=dict(merged), spans=spans)
