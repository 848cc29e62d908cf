"""Read a history file: tell its layout, and choose its rows."""

from dataclasses import replace
from datetime import date

from hushcast_server.backtest.history.long_table import Columns, read_census
from hushcast_server.backtest.history.panel import MIN_CASES, History
from hushcast_server.backtest.history.selection import Selection
from hushcast_server.backtest.history.wide_table import ROUND_COLUMNS, read_gains
from hushcast_shared.errors import InputError
from hushcast_shared.tables import FileFormat, Source, open_table

TIDY = Columns("site", "week", "cases", "beds")
HHS = Columns(
    "hospital_pk",
    "collection_week",
    "inpatient_beds_used_covid_7_day_avg",
    "inpatient_beds_7_day_avg",
)


def read_history(
    path: Source,
    *,
    state: str | None = None,
    first: date | None = None,
    last: date | None = None,
    site_column: str | None = None,
    week_column: str | None = None,
    cases_column: str | None = None,
    beds_column: str | None = None,
    min_cases: float = MIN_CASES,
    form: FileFormat | None = None,
) -> History:
    """Read a long table of cases and beds, the HHS facility file, or a wide table of gains.

    `state`, `first` and `last` choose rows, and both dates are included.
    """
    if first and last and first > last:
        raise InputError("--from is later than --to.")
    selection = Selection(state, first, last)
    if form:
        site_column, week_column = site_column or form.site_column, week_column or form.week_column
        cases_column = cases_column or next(iter(form.cases_column), None)
        beds_column = beds_column or next(iter(form.beds_column), None)
    given = (site_column, week_column, cases_column, beds_column)
    long_layouts = [
        Columns(*(name or usual for name, usual in zip(given, layout, strict=True)))
        for layout in (TIDY, TIDY._replace(week="date"), HHS)
    ]
    wide_layouts: list[tuple[str, ...]] = []
    if not (site_column or cases_column or beds_column):
        wide_layouts = [(week_column,)] if week_column else [*((n,) for n in ROUND_COLUMNS), ()]
    table = open_table(path, *long_layouts, *wide_layouts, form=form)
    if table.layout in long_layouts:
        history = read_census(table, Columns(*table.layout), selection, min_cases)
    else:
        for site, week, cases, beds in (long_layouts[0], long_layouts[-1]):
            if table.find(site, cases, beds):
                lacking = [name for name in (site, week, cases, beds) if not table.find(name)]
                raise table.error(
                    table.header_row,
                    f"the header has no column {' or '.join(lacking)}. Name other columns with "
                    "--site-column, --week-column, --cases-column and --beds-column",
                )
        history = read_gains(table, selection)
    return replace(history, notes=(*table.notes, *history.notes))
