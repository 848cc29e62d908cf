"""Read a table with a row for each round and a column of gains for each expert."""

import re
from dataclasses import replace
from datetime import date

import numpy as np

from hushcast_server.backtest.history.panel import History
from hushcast_server.backtest.history.selection import Selection
from hushcast_server.engine.arrays import Floats
from hushcast_shared.errors import InputError
from hushcast_shared.tables import Row, Table

ROUND_COLUMNS = ("week", "date", "day", "round")
_HINT = (
    "The file was read as a wide table of gains, since it has no columns site, week, cases and "
    "beds. If it has them under other names, use --site-column, --week-column, --cases-column "
    "and --beds-column."
)


def read_gains(table: Table, selection: Selection) -> History:
    """Rounds are ordered by their date or number, or else as the file has them."""
    # Pandas and R save the rows' labels in a first column with no name.
    label = table.layout[0] if table.layout else table.find("")
    experts, ignored = _expert_columns(table, label)
    if len(experts) < 2:
        error = table.error(table.header_row, "fewer than two columns hold gains")
        raise InputError(f"{error} {_HINT}")
    rounds: dict[date | int, tuple[int, Floats]] = {}
    for row in filter(selection.in_state, table):
        key = row.number if label is None else _label(row, label)
        if type(key) is not type(next(iter(rounds), key)):
            raise table.error(row.number, "the rounds are named by both dates and numbers")
        if isinstance(key, date):
            if not selection.in_dates(key):
                continue
        elif selection.first or selection.last:
            raise InputError(f"--from and --to need dates, and the rows of {table.name} have none.")
        try:
            gains = _gains(row, experts)
        except InputError as fault:
            # A file that fails at once is probably no table of gains at all.
            raise InputError(str(fault) if rounds else f"{fault} {_HINT}") from None
        first_row, first_gains = rounds.setdefault(key, (row.number, gains))
        if not np.array_equal(gains, first_gains, equal_nan=True):
            raise table.error(
                row.number,
                f"this is a duplicate of the round in row {first_row}, with conflicting gains",
            )
    if not rounds:
        raise selection.nothing_left(table)
    keys = sorted(rounds)
    weeks = [key for key in keys if isinstance(key, date)]
    history = History.from_gains([rounds[key][1] for key in keys], sites=experts, weeks=weeks)
    notes = [f"Dropped: the column {name}, which holds no number." for name in ignored]
    return replace(history, notes=(*notes, *history.notes))


def _expert_columns(table: Table, label: str | None) -> tuple[list[str], list[str]]:
    """The columns that hold a number somewhere, and those that don't, such as remarks."""
    labels = None if label is None else table.position(label)
    names = [name for at, name in enumerate(table.columns) if name and at != labels]
    ignored = names
    for row in table:
        if not (ignored := [name for name in ignored if not row.is_number(name)]):
            break
    return sorted(set(names) - set(ignored), key=str.casefold), ignored


def _label(row: Row, column: str) -> date | int:
    # Longer numbers are Excel's dates, or dates such as 20200809.
    text = row.text(column)
    return int(text) if re.fullmatch(r"\d{1,4}|1\d{4}", text) else row.date(column)


def _gains(row: Row, experts: list[str]) -> Floats:
    gains = np.array(row.numbers(*experts), dtype=np.float64)
    outside = (gains < 0) | (gains > 1)
    if outside.any():
        raise row.error(experts[outside.argmax()], "is not a gain between 0 and 1")
    return gains
