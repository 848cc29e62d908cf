"""Read a table of cases and beds into a grid of weeks and sites."""

from dataclasses import replace
from datetime import date

import numpy as np

from hushcast_server.backtest.history.entries import Entries, gather
from hushcast_server.backtest.history.layouts import Layout
from hushcast_server.backtest.history.panel import History
from hushcast_server.backtest.history.selection import Selection
from hushcast_server.backtest.history.sites import identify, note_sum, site_columns
from hushcast_server.backtest.history.weekdays import align, drop_strays, into_weeks
from hushcast_server.engine.arrays import Floats, Ints
from hushcast_shared.errors import InputError
from hushcast_shared.tables import Table, listed_rows
from hushcast_shared.tables.cells import name_of, spreadsheet_fault
from hushcast_shared.tables.columns import telling_apart
from hushcast_shared.tables.labels import ROUNDED_ID, is_total, lost_digits

# Twenty times the national HHS file. More means that a column is not what it was taken for.
_MOST_SITE_WEEKS = 20_000_000


def read_census(table: Table, layout: Layout, selection: Selection, min_cases: float) -> History:
    columns = site_columns(table, layout.measure)
    entries = gather(table, layout, columns, selection)
    _drop_nameless(table, entries, columns[0])
    _check_faults(entries)
    sites = identify(table, columns, entries.site_rows, np.unique(entries.sites))
    if len(sites.names) < 2:
        raise table.error(
            entries.site_rows[0].number,
            f"column {columns[0]} names a single site, and a backtest needs two or more",
        )
    entries.sites = sites.of_spelling[entries.sites]
    entries.keep(entries.sites >= 0)
    notes = sites.notes
    drop_strays(table, entries, layout.week or "headings")
    if not table.form.daily:
        notes += align(table, entries, layout.week or "headings")
    notes += _check_faults(entries)
    if entries.totals:
        notes.append(f"Left out as a total: {listed_rows(sorted(set(entries.totals)))}.")
    if coded := np.unique(entries.rows[entries.coded]).tolist():
        notes.append(f"A negative code such as -999 was read as a blank: {listed_rows(coded)}.")

    days, day_of = np.unique(entries.days, return_inverse=True)
    if len(days) * len(sites.names) > _MOST_SITE_WEEKS:
        raise InputError(
            f"{table.name} has {len(sites.names):,} sites and {len(days):,} dates, which is too "
            "many. Check the columns, or choose rows with --state, --from and --to."
        )
    slots = day_of * len(sites.names) + entries.sites
    flat, repeats = _place(table, entries, slots, len(days) * len(sites.names), len(layout.cases))
    grid = flat.reshape(len(days), len(sites.names), 3)
    if repeats:
        notes.append(f"{repeats:,} row(s) repeat an earlier row and are counted once.")
    if table.form.daily:
        days, grid, more = into_weeks(days, grid, table.form.daily, table.form.weeks)
        notes += more
    history = History.from_census(
        grid[..., 0],
        grid[..., 1],
        sites=sites.names,
        weeks=list(map(date.fromordinal, days)),
        min_cases=min_cases,
        suppressed=grid[..., 2] > 0,
    )
    return replace(
        history,
        notes=(*notes, *note_sum(sites.names, grid[..., 0]), *history.notes),
        understood=(
            f"Read {table.name}: hospital from column {columns[0]}, {layout.description}.",
        ),
        display_names=sites.display_names,
        regions=sites.regions,
    )


def _drop_nameless(table: Table, entries: Entries, column: str) -> None:
    causes = {}
    for at, row in enumerate(entries.site_rows):
        if fault := spreadsheet_fault(row.cell(column)) or (
            not name_of(row.cell(column))
            and "blank. Give every row its site, or write Total if it is one"
        ):
            causes[at] = f"is {fault}"
        elif lost_digits(name_of(row.cell(column))):
            raise row.error(column, ROUNDED_ID)
    nameless = np.isin(entries.sites, list(causes))
    totals = [at for at in causes if any(is_total(name_of(c)) for c in entries.site_rows[at].cells)]
    entries.totals += entries.rows[np.isin(entries.sites, totals)].tolist()
    lost = nameless & ~np.isin(entries.sites, totals) & ~np.isnan(entries.figures).all(axis=1)
    for at in np.flatnonzero(lost).tolist():
        entries.faults.append(table.cell_error(entries.rows[at], column, causes[entries.sites[at]]))
    entries.keep(~nameless)


def _check_faults(entries: Entries) -> list[str]:
    """A few bad rows are left out. More mean that the table is not what it was taken for."""
    bad, good = len(entries.faults), len(entries.rows)
    if bad > max(1, good // 50) or 3 * bad > good:
        raise entries.faults[0]
    more = [f"{bad - 5:,} more bad row(s) were left out."] if bad > 5 else []
    return [f"Left out: {fault}" for fault in entries.faults[:5]] + more


def _place(
    table: Table, entries: Entries, slots: Ints, size: int, cases: int
) -> tuple[Floats, int]:
    """Each slot's cases, beds and whether suppressed, and how many rows repeat another.

    Rows for one slot fill each other's blanks, but must not disagree.
    """
    placed = np.zeros((size, 3))
    news = np.zeros(len(slots), bool)
    for at, (figures, hidden) in enumerate(
        zip(entries.figures.T, entries.suppressed.T, strict=True)
    ):
        given = np.flatnonzero(~np.isnan(figures))
        filled, firsts, inverse = np.unique(slots[given], return_index=True, return_inverse=True)
        firsts = given[firsts]
        earlier = firsts[inverse]
        clash = (figures[given] != figures[earlier]) | (hidden[given] != hidden[earlier])
        if clash.any():
            raise _conflict(table, *entries.rows[[given[clash][0], earlier[clash][0]]].tolist())
        news[firsts] = True
        column = np.full(size, np.nan)
        if at < cases:
            column[filled] = figures[firsts]
            placed[filled, 2] += hidden[firsts]
        else:
            column[filled] = np.where(hidden[firsts], np.nan, figures[firsts])
        placed[:, int(at >= cases)] += column
    return placed, int((~news & ~np.isnan(entries.figures).all(axis=1)).sum())


def _conflict(table: Table, row: int, earlier: int) -> InputError:
    column = telling_apart(table, (row, earlier), ())
    differs = f", and column {column} differs" if column else ""
    return table.error(
        row,
        f"this is a duplicate of the site and week in row {earlier}, with conflicting figures"
        f"{differs}. Keep one row for each site and week, or if they are two hospitals, name a "
        "column of ids with --site-column",
    )
