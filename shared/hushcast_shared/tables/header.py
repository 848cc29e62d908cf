"""Find a file's table: the sheet or separator, and the header below any title."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import islice

from hushcast_shared.errors import InputError
from hushcast_shared.tables.cells import column_key, number_readings, text_of
from hushcast_shared.tables.grids import Grid, grids
from hushcast_shared.tables.options import FileFormat
from hushcast_shared.tables.sources import Source, open_source
from hushcast_shared.tables.table import Table

_ROWS_SEARCHED = 100


@dataclass(frozen=True)
class _Candidate:
    grid: Grid
    number: int
    cells: list[str] = field(repr=False)

    def lacks(self, layout: Sequence[str]) -> list[str]:
        keys = {column_key(cell) for cell in self.cells}
        return [name for name in layout if column_key(name) not in keys]

    def fits(self, layout: Sequence[str]) -> bool:
        if layout:
            return not self.lacks(layout)
        names = [cell for cell in self.cells if cell]
        return len(names) > 1 and not any(number_readings(name[0]) for name in names)


def open_table(source: Source, *layouts: Sequence[str], form: FileFormat | None = None) -> Table:
    """Open the table whose header has every column of one of the `layouts`.

    Earlier layouts win. An empty layout takes the first row of two or more names.
    """
    form = form or FileFormat()
    name, opener = open_source(source)
    found, notes = grids(name, opener, form)
    candidates = [
        _Candidate(grid, number, [text_of(cell) for cell in cells])
        for grid in found
        for number, cells in islice(grid.records(), _ROWS_SEARCHED)
        if cells
    ]
    for layout in layouts:
        fitting = [candidate for candidate in candidates if candidate.fits(layout)]
        sheets = list(dict.fromkeys(fit.grid.sheet for fit in fitting if fit.grid.sheet))
        if len(sheets) > 1:
            raise InputError(
                f"{name} has such a table on several sheets ({', '.join(sheets)}). "
                "Choose one with --sheet."
            )
        if fitting:
            # A title such as "Week,32" can name a column too, but is narrower than the header.
            header = max(fitting, key=lambda fit: sum(map(bool, fit.cells)))
            return Table(name, header.grid, header.number, header.cells, layout, form, notes)
    raise _no_header(name, candidates, [layout for layout in layouts if layout])


def _no_header(name: str, candidates: list[_Candidate], layouts: list[Sequence[str]]) -> InputError:
    """Say what is wanted and never what was found, which may be a row of true values."""
    if not any(cell.strip(",;|\t ") for candidate in candidates for cell in candidate.cells):
        return InputError(f"{name} is empty: row 1 should name the columns.")
    partial = [
        (len(layout) - len(lacking), candidate.number, lacking)
        for layout in layouts
        for candidate in candidates
        if len(lacking := candidate.lacks(layout)) < len(layout)
    ]
    if partial:
        _, number, lacking = max(partial, key=lambda match: match[0])
        return InputError(f"{name}, row {number}: the header has no column {' or '.join(lacking)}.")
    wanted = "; or ".join(", ".join(layout) for layout in layouts[:2])
    return InputError(f"{name} has no header: row 1 should name the columns ({wanted}).")
