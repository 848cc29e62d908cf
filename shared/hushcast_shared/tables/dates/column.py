"""Read a whole column of dates at once, since each cell helps to settle the others."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from datetime import UTC, date, datetime
from itertools import pairwise

from hushcast_shared.errors import InputError
from hushcast_shared.tables import vocabulary
from hushcast_shared.tables.cells import is_missing, plain, spreadsheet_fault
from hushcast_shared.tables.dates.days import Period, is_excel_date, lacks_year, period_readings
from hushcast_shared.tables.dates.weeks import (
    ASK_CALENDAR,
    WeekLabel,
    is_iso_notation,
    week_label,
    year_of,
)
from hushcast_shared.tables.options import FileFormat, Weeks

# A date's cell, and the cell of its year where that has a column of its own.
Dating = tuple[object, object]


@dataclass(frozen=True)
class DateColumn:
    file: str
    title: str
    form: FileFormat
    notes: list[str]

    def read(self, rows: Mapping[Dating, int]) -> dict[Dating, Period | str]:
        """Each distinct cell's period, or else why it has none, to follow "the cell".

        `rows` gives the first row of each. A doubt about the whole column is raised.
        """
        dated = {key: row for key, row in rows.items() if period_readings(key[0])}
        labels = {key: label for key in rows if key not in dated and (label := _label(key))}
        if vocabulary.DAY.knows(self.title):
            # There, a bare number beside a year is a day of the month.
            labels = {key: label for key, label in labels.items() if len(plain(key[0])) > 2}
        found: dict[Dating, Period | str] = {**self._dates(dated), **self._weeks(labels, rows)}
        return {key: found.get(key) or _why_no_date(key[0]) for key in rows}

    def _error(self, row: int, cause: str) -> InputError:
        return InputError(f"{self.file}, row {row}, column {self.title}: the cell {cause}.")

    def _dates(self, rows: Mapping[Dating, int]) -> dict[Dating, Period]:
        order, source = self._order(rows)
        found = {}
        for key, row in rows.items():
            if order not in (readings := period_readings(key[0])):
                raise self._error(
                    row, f"does not follow the order of day and month set by {source}"
                )
            found[key] = readings[order]
        self._check_conversion(rows, found)
        if self.form.daily or not (edge := vocabulary.week_edge(self.title)):
            return found
        week = Period.week_to if edge == "last" else Period.week_from
        return {key: week(each.first) if each.days == 1 else each for key, each in found.items()}

    def _order(self, rows: Mapping[Dating, int]) -> tuple[str, str]:
        """The order of day, month and year, and what settled it."""
        if self.form.date_order:
            return self.form.date_order, "--date-order"
        readings = [(row, period_readings(cell)) for (cell, _), row in rows.items()]
        telling = [(row, each) for row, each in readings if ("dmy" in each) != ("mdy" in each)]
        order = "mdy" if telling and "mdy" in telling[0][1] else "dmy"
        short = [(row, each) for row, each in readings if each.get("ymd") != each.get(order)]
        if short and all("ymd" in each for _, each in short) and _year_first(short, order):
            raise self._error(
                short[0][0],
                "could have its two-digit year first or last. Add --date-order ymd, dmy or mdy",
            )
        if telling:
            return order, f"row {telling[0][0]}"
        for row, each in readings:
            if each.get("dmy") != each.get("mdy"):
                raise self._error(
                    row,
                    "could be day first or month first, and no date in the column tells which. "
                    "Add --date-order dmy or --date-order mdy",
                )
        return order, "the other rows"

    def _check_conversion(self, rows: Mapping[Dating, int], found: Mapping[Dating, Period]) -> None:
        """Excel turns 04/01 into 1 April where it expects the month first, and leaves 18/01."""
        converted = {key: found[key].first for key in rows if is_excel_date(key[0])}
        # Saved again as CSV, the converted dates are written with the year first.
        resaved = {key: found[key].first for key in rows if re.match(r"\d{4}-", plain(key[0]))}
        mixed = converted or (resaved if all(day.day <= 12 for day in resaved.values()) else {})
        doubtful = [key for key, day in mixed.items() if day.month != day.day <= 12]
        days = sorted({period.first for period in found.values()})
        if not doubtful or all((later - day).days <= 14 for day, later in pairwise(days)):
            return
        typed = [key for key in rows if re.match(r"\d\d?[-/.]\d\d?[-/.]", plain(key[0]))]
        if typed := [key for key in typed if key not in converted]:
            raise self._error(
                rows[doubtful[0]],
                f"is an Excel date, but row {rows[typed[0]]} has a text date. A column that mixes "
                "the two is half converted, with day and month swapped. Type them as 2026-01-04",
            )
        if len(converted) == len(rows) and all(day.day <= 12 for day in days):
            swapped = [date(day.year, day.day, day.month) for day in days]
            if _weekdays(swapped) == 1 and _span(swapped) < _span(days) - 14 * len(days):
                raise self._error(
                    rows[doubtful[0]],
                    "is one of several Excel dates that are weeks apart only with day and month "
                    "swapped. Type them as text, such as '2026-01-04",
                )

    def _weeks(
        self, labels: Mapping[Dating, WeekLabel], rows: Mapping[Dating, int]
    ) -> dict[Dating, Period | str]:
        if not labels:
            return {}
        for (_, before), (key, label) in pairwise(labels.items()):
            wraps = before.year == label.year and before.number >= 52 and label.number == 1
            if wraps and sum(other.year == label.year for other in labels.values()) < 52:
                raise self._error(
                    rows[key],
                    "follows week 52 or 53 of the same year. If the year is the season's, give "
                    "each week its own year, or write the season as 2025-26",
                )
        calendar = self._calendar(labels, rows)
        lacking = f"is a week that its year lacks on the {calendar.upper()} calendar. Check --weeks"
        return {key: label.period(calendar) or lacking for key, label in labels.items()}

    def _calendar(self, labels: Collection[Dating], rows: Mapping[Dating, int]) -> Weeks:
        if calendar := self.form.weeks or vocabulary.week_calendar(self.title):
            return calendar
        if "epi" in self.title.lower() or not all(is_iso_notation(cell) for cell, _ in labels):
            raise self._error(rows[next(iter(labels))], ASK_CALENDAR)
        self.notes.append(
            f"Column {self.title} is in ISO's notation, so its weeks were read as ISO weeks, from "
            "Monday. If they are the CDC's, which can lie a week away, add --weeks mmwr."
        )
        return "iso"


def _label(key: Dating) -> WeekLabel | None:
    label = week_label(key[0])
    if label and label.year is None:
        label = label._replace(year=year_of(key[1], label.number))
    return label if label and label.year else None


def _year_first(readings: list[tuple[int, dict[str, Period]]], order: str) -> bool:
    """Whether dates such as 26-01-04 make as much sense with the year first."""
    if not all(order in each for _, each in readings):
        return not any("dmy" in each or "mdy" in each for _, each in readings)
    first, usual = ([each[name].first for _, each in readings] for name in ("ymd", order))
    if _span(first) != _span(usual):
        return _span(first) < _span(usual) - 31
    return usual[0].year < first[0].year <= datetime.now(UTC).year


def _span(days: list[date]) -> int:
    return (max(days) - min(days)).days


def _weekdays(days: list[date]) -> int:
    return len({day.weekday() for day in days})


def _why_no_date(cell: object) -> str:
    if is_missing(cell):
        return "is blank"
    if fault := spreadsheet_fault(cell):
        return f"is {fault}"
    if (label := week_label(cell)) and not label.year:
        return (
            "is not a date, and as a week number it has no year. Add a column of years, write it "
            "as 2026-W02, or name a column of dates with --week-column"
        )
    if lacks_year(cell):
        return "has no year. Write it as a date such as 2020-08-09"
    return "is not a date such as 2020-08-09"
