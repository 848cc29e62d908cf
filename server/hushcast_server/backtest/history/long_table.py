"""Read a table with a row for each site and week."""

import math
from array import array
from collections import Counter, defaultdict
from dataclasses import replace
from datetime import date
from typing import NamedTuple

import numpy as np

from hushcast_server.backtest.history.panel import History
from hushcast_server.backtest.history.selection import Selection
from hushcast_server.engine.arrays import Floats, Ints
from hushcast_shared.calibration import MAX_BEDS
from hushcast_shared.errors import InputError
from hushcast_shared.tables import Table, id_key

# Twenty times the national HHS file. More means that a column is not what it was taken for.
_MOST_SITE_WEEKS = 20_000_000


class Columns(NamedTuple):
    site: str
    week: str
    cases: str
    beds: str


def read_census(table: Table, columns: Columns, selection: Selection, min_cases: float) -> History:
    # Each spelling of a site and each week, with the first row that has it.
    spellings: dict[str, int] = {}
    days: dict[date, int] = {}
    places, figures = array("q"), array("d")
    for row in table:
        if not (selection.in_state(row) and selection.in_dates(day := row.date(columns.week))):
            continue
        cases, beds = row.numbers(columns.cases, columns.beds)
        if beds is not None and beds > MAX_BEDS:
            raise row.error(columns.beds, f"is over {MAX_BEDS:,.0f}")
        site = spellings.setdefault(row.text(columns.site), row.number)
        places.extend((row.number, days.setdefault(day, row.number), site))
        figures.extend(math.nan if figure is None else figure for figure in (cases, beds))
    if not places:
        raise selection.nothing_left(table)

    rows, week_rows, site_rows = np.asarray(places).reshape(-1, 3).T
    sites, site_of, notes = _merge_spellings(spellings)
    if len(sites) < 2:
        raise table.error(
            rows[0], f"column {columns.site} names a single site, and a backtest needs two or more"
        )
    notes += _check_weekdays(table, days, columns.week)
    weeks = sorted(days)
    if len(weeks) * len(sites) > _MOST_SITE_WEEKS:
        raise InputError(
            f"{table.name} has {len(sites):,} sites and {len(weeks):,} dates, which is too many. "
            "Check the columns, or choose rows with --state, --from and --to."
        )
    week_of = {days[week]: index for index, week in enumerate(weeks)}
    slots = _look_up(week_of, week_rows) * len(sites) + _look_up(site_of, site_rows)
    pairs = np.asarray(figures).reshape(-1, 2)
    notes += _check_duplicates(table, rows, slots, pairs)

    grid = np.full((len(weeks), len(sites), 2), np.nan)
    grid.reshape(-1, 2)[slots] = pairs
    history = History.from_census(
        grid[..., 0], grid[..., 1], sites=sites, weeks=weeks, min_cases=min_cases
    )
    return replace(history, notes=(*notes, *history.notes))


def _look_up(indices: dict[int, int], keys: Ints) -> Ints:
    return np.fromiter((indices[key] for key in keys), np.int64, len(keys))


def _merge_spellings(spellings: dict[str, int]) -> tuple[list[str], dict[int, int], list[str]]:
    """The sites in an order that no order of rows changes, and the site of each spelling's row."""
    groups: dict[str, list[str]] = defaultdict(list)
    for spelling in spellings:
        groups[id_key(spelling)].append(spelling)
    sites: list[str] = []
    site_of: dict[int, int] = {}
    respelled: dict[bool, list[tuple[int, str]]] = defaultdict(list)
    for index, (_, group) in enumerate(sorted(groups.items())):
        name, *others = sorted(group, key=lambda text: (len(text.lstrip("0")) - len(text), text))
        sites.append(name)
        site_of.update((spellings[spelling], index) for spelling in group)
        if others:
            respelled[name.startswith("0")].append((min(map(spellings.__getitem__, others)), name))
    notes = []
    for lost_zero, found in respelled.items():
        row, name = min(found)
        how = "lose a leading zero" if lost_zero else "are spelled in more than one way"
        notes.append(
            f"{len(found):,} site id(s) {how}, such as {name} in row {row}. "
            "Each is read as one site."
        )
    return sites, site_of, notes


def _check_weekdays(table: Table, days: dict[date, int], column: str) -> list[str]:
    """Refuse weeks that overlap, but let daily or monthly rounds pass."""
    weekdays = Counter(f"{day:%A}" for day in days).most_common()
    if len(weekdays) == 1:
        return []
    consecutive = (max(days) - min(days)).days < len(days)
    if consecutive or weekdays[0][1] + weekdays[1][1] < 0.75 * len(days):
        return ["The dates are not a week apart. Each date is taken as one round."]
    usual = next(day for day in days if f"{day:%A}" == weekdays[0][0])
    odd = next(day for day in days if day.weekday() != usual.weekday())
    raise table.error(
        days[odd],
        f"column {column} has a {odd:%A}, but row {days[usual]} has a {usual:%A}. Weeks must "
        "start on one weekday. HHS moved from Friday to Sunday, so don't join its downloads",
    )


def _check_duplicates(table: Table, rows: Ints, slots: Ints, pairs: Floats) -> list[str]:
    _, firsts, inverse = np.unique(slots, return_index=True, return_inverse=True)
    earlier = firsts[inverse]
    same = np.isclose(pairs, pairs[earlier], rtol=0, atol=0, equal_nan=True).all(axis=1)
    if not same.all():
        clash = int(same.argmin())
        raise table.error(
            rows[clash],
            f"this is a duplicate of the site and week in row {rows[earlier[clash]]}, with "
            "conflicting figures. Keep one of the two",
        )
    repeats = len(slots) - len(firsts)
    return [f"{repeats:,} row(s) repeat an earlier row and are counted once."] if repeats else []
